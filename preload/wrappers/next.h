/* Finding the function that one of ours stands in front of. */
#pragma once

#include "alloc/sys/base.h"
#include "alloc/sys/mode.h"

/* The loader relocates us after the program's libraries, whose ifunc resolvers may call a wrapper.
 * Until then we cannot reach libc, errno or anything else through the GOT. */
static inline bool is_relocated(void)
{
    extern INTERNAL const volatile void *volatile own_address;
    return own_address == &own_address;
}

static inline bool collector_is_on(void)
{
    return is_relocated() && active_mode.traces_malloc;
}

/* As dlsym with RTLD_NEXT, but safe in a signal handler, or while another thread is in dlopen. If
 * there is no such function, it gives one that fails with ENOSYS. An answer that will stay right is
 * also put in `cache`. */
INTERNAL void *next_definition(const char *name, void *_Atomic *cache);

/* The function that follows `wrapper`, looked up at its first use. */
#define NEXT(wrapper, name)                                                                        \
    ({                                                                                             \
        static void *_Atomic cache;                                                                \
        void *found = LOAD_RELAXED(cache);                                                         \
        (__typeof__(&(wrapper)))(likely(found) ? found : next_definition(#name, &cache));          \
    })

#define UNPACK(...) __VA_ARGS__

/* Defines libc's function `name`, to be followed by its body for when the collector is on. That
 * is given the function that it wraps as `next`. With the collector off, the call goes straight
 * there. The parameters and arguments are lists in brackets. */
#define WRAPPER(type, name, parameters, arguments)                                                 \
    PUBLIC type wrapper_##name parameters __asm__(#name);                                          \
    NOINLINE static type collected_##name(UNPACK parameters, __typeof__(wrapper_##name) *next);    \
    type wrapper_##name parameters                                                                 \
    {                                                                                              \
        __typeof__(wrapper_##name) *next = NEXT(wrapper_##name, name);                             \
        return collector_is_on() ? collected_##name(UNPACK arguments, next) : next arguments;      \
    }                                                                                              \
    static type collected_##name(UNPACK parameters, __typeof__(wrapper_##name) *next)
