/* Words that every layer uses: units, branch hints, rounding and spans. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define KIB        ((size_t)1 << 10)
#define MIB        ((size_t)1 << 20)
#define CACHE_LINE 64
#define SCATTER    0x9e3779b97f4a7c15U /* a product with it has well-mixed high bits */

#define likely(condition)   __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)

#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define NOINLINE      __attribute__((noinline))
#define FAST_PATH     __attribute__((hot, aligned(CACHE_LINE))) /* together, and in few lines each */
#define PUBLIC        __attribute__((visibility("default")))
/* On the declaration of a variable, this saves a load through the GOT. */
#define INTERNAL     __attribute__((visibility("hidden")))
#define THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))

/* Puts a large zeroed variable after the small ones, which then share the few pages that start-up
 * touches. */
#define BULKY __attribute__((section(".bss.bulky")))

#define COUNT_OF(array)                 (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(part, type, field) ((type *)((char *)(part)-offsetof(type, field)))

/* For hints and counters that order nothing, and for fields whose writers hold a lock. */
#define LOAD_RELAXED(field)         atomic_load_explicit(&(field), memory_order_relaxed)
#define STORE_RELAXED(field, value) atomic_store_explicit(&(field), (value), memory_order_relaxed)

typedef struct {
    char *start, *end;
} span;

typedef void span_visitor(span range, void *context);

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}

static inline size_t clamp_size(size_t value, size_t low, size_t high)
{
    return min_size(max_size(value, low), high);
}

/* a - b, or 0. */
static inline size_t excess(size_t a, size_t b)
{
    return a > b ? a - b : 0;
}

static inline bool is_power_of_two(size_t value)
{
    return value && !(value & (value - 1));
}

static inline size_t round_down(size_t value, size_t power_of_two)
{
    return value & ~(power_of_two - 1);
}

static inline size_t round_up(size_t value, size_t power_of_two)
{
    return round_down(value + power_of_two - 1, power_of_two);
}

static inline char *align_down(const void *address, size_t power_of_two)
{
    return (char *)round_down((uintptr_t)address, power_of_two);
}

static inline char *align_up(const void *address, size_t power_of_two)
{
    return (char *)round_up((uintptr_t)address, power_of_two);
}

static inline size_t span_bytes(span range)
{
    return (size_t)((uintptr_t)range.end - (uintptr_t)range.start);
}

static inline bool span_holds(span range, const void *address)
{
    return (uintptr_t)address - (uintptr_t)range.start < span_bytes(range);
}

/* Its end is not above its start if the two do not meet. */
static inline span span_overlap(span a, span b)
{
    return (span){a.start > b.start ? a.start : b.start, a.end < b.end ? a.end : b.end};
}

static inline void spin_pause(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#endif
}
