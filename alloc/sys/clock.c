/* Calls the vDSO, which is mapped whole, section headers and all. */
#include "alloc/sys/clock.h"

#include <errno.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
#include <time.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/seccomp.h"
#include "alloc/sys/tally.h"

#define COARSE_LAG_MS 30

#ifdef __aarch64__
#define VDSO_NAME "__kernel_clock_gettime"
#else
#define VDSO_NAME "__vdso_clock_gettime"
#endif

typedef int clock_reader(clockid_t clock, struct timespec *now);

static int read_by_system_call(clockid_t clock, struct timespec *now)
{
    return (int)KERNEL(clock_gettime, clock, now);
}

static clock_reader *find_in(const char *image, const ElfW(Shdr) * sections, size_t table)
{
    const ElfW(Sym) *symbols = (const void *)(image + sections[table].sh_offset);
    const char *names = image + sections[sections[table].sh_link].sh_offset;
    for (size_t i = 0; i < sections[table].sh_size / sizeof *symbols; i++) {
        if (strcmp(names + symbols[i].st_name, VDSO_NAME) == 0) {
            const ElfW(Shdr) *code = &sections[symbols[i].st_shndx];
            return (clock_reader *)(image + code->sh_offset +
                                    (symbols[i].st_value - code->sh_addr));
        }
    }
    return read_by_system_call;
}

NOINLINE static clock_reader *find_reader(void)
{
    int saved = errno;
    const ElfW(Ehdr) *header = (const void *)getauxval(AT_SYSINFO_EHDR);
    errno = saved;
    const char *image = (const char *)header;
    for (size_t i = 0; header && i < header->e_shnum; i++) {
        const ElfW(Shdr) *sections = (const void *)(image + header->e_shoff);
        if (sections[i].sh_type == SHT_DYNSYM)
            return find_in(image, sections, i);
    }
    return read_by_system_call;
}

static uint64_t read_clock(clockid_t clock)
{
    static _Atomic(clock_reader *) reader; /* threads that race here find the same */
    if (unlikely(!LOAD_RELAXED(reader)))
        STORE_RELAXED(reader, find_reader());
    struct timespec now = {0};
    LOAD_RELAXED(reader)(clock, &now);
    return tally_time((uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec);
}

/* On some machines it takes a system call, and strict mode turns the cycle counter off. */
static bool fine_clock_is_safe(void)
{
    return likely(!seccomp_newest) || KERNEL_ALLOWS(clock_gettime, CLOCK_MONOTONIC);
}

uint64_t clock_ns(void)
{
    return read_clock(fine_clock_is_safe() ? CLOCK_MONOTONIC : CLOCK_MONOTONIC_COARSE);
}

uint64_t clock_lag_ns(void)
{
    return fine_clock_is_safe() ? 0 : COARSE_LAG_MS * NS_PER_MS;
}

uint64_t clock_coarse_ms(void)
{
    return read_clock(CLOCK_MONOTONIC_COARSE) / NS_PER_MS;
}
