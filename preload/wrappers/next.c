/* Searches the objects loaded after us, and asks the loader only if that does not tell. */
#include "preload/wrappers/next.h"

#include <dlfcn.h>
#include <errno.h>
#include <sys/syscall.h>

#include "preload/wrappers/link_map.h"

static long unavailable(void)
{
    errno = ENOSYS;
    return -1;
}

NOINLINE static void *look_up(const char *name)
{
    void *found = object_function(object_after_roost_with(name), name);
    if (!found)
        found = dlsym(RTLD_NEXT, name);
    return found ? found : (void *)unavailable;
}

/* ---- Before we are relocated. Nothing here may call libc or set errno. */

const volatile void *volatile own_address = &own_address;

static long bare_call(long number, long a, long b, long c)
{
    long result = -1;
#if defined(__x86_64__)
    __asm__ volatile("syscall"
                     : "=a"(result)
                     : "0"(number), "D"(a), "S"(b), "d"(c)
                     : "rcx", "r11", "memory");
#elif defined(__aarch64__)
    __asm__ volatile("mov x8, %1; mov x0, %2; mov x1, %3; mov x2, %4; svc 0; mov %0, x0"
                     : "=r"(result)
                     : "r"(number), "r"(a), "r"(b), "r"(c)
                     : "x0", "x1", "x2", "x8", "memory");
#endif
    return result < 0 ? -1 : result;
}

static long bare_read(int file, void *bytes, size_t size)
{
    return bare_call(SYS_read, file, (long)bytes, (long)size);
}

static long bare_read_checked(int file, void *bytes, size_t size, size_t room)
{
    if (size > room)
        __builtin_trap();
    return bare_read(file, bytes, size);
}

static long bare_write(int file, const void *bytes, size_t size)
{
    return bare_call(SYS_write, file, (long)bytes, (long)size);
}

static long bare_close(int file)
{
    return bare_call(SYS_close, file, 0, 0);
}

static long bare_failure(void)
{
    return -1;
}

/* Not a table, whose pointers would need relocating. */
static void *bare_definition(const char *name)
{
    if (name_is(name, "read"))
        return bare_read;
    if (name_is(name, "__read_chk"))
        return bare_read_checked;
    if (name_is(name, "write"))
        return bare_write;
    return name_is(name, "close") ? (void *)bare_close : (void *)bare_failure;
}

void *next_definition(const char *name, void *_Atomic *cache)
{
    if (!is_relocated())
        return bare_definition(name);
    void *found = look_up(name);
    STORE_RELAXED(*cache, found);
    return found;
}
