/* The distances between picked bytes are exponential. The arithmetic is done here because linking
 * libm would slow every program's start. */
#include "gc/inspect/sampler.h"

#include "alloc/sys/clock.h"

#define LN_2         0.6931471805599453
#define SERIES_TERMS 12

THREAD_LOCAL sampler thread_sampler;

static size_t mean_distance;

void sampler_start(size_t mean_bytes)
{
    mean_distance = mean_bytes;
}

static uint64_t next_random(void)
{
    uint64_t mixed = thread_sampler.random += 0x9e3779b97f4a7c16U; /* even, so it stays odd */
    mixed = (mixed ^ mixed >> 32) * 0xd6e8feb86659fd93U;
    mixed = (mixed ^ mixed >> 32) * 0xd6e8feb86659fd93U;
    return mixed ^ mixed >> 32;
}

/* -ln(bits / 2^64), from ln m = 2 atanh((m - 1) / (m + 1)). */
static double exponential(uint64_t bits)
{
    int halvings = __builtin_clzll(bits | 1);
    double mantissa = (double)((bits | 1) << halvings) * 0x1p-64;
    double ratio = (1 - mantissa) / (1 + mantissa);
    double sum = 0;
    for (int term = SERIES_TERMS; term > 0; term--)
        sum = sum * ratio * ratio + 1.0 / (2 * term - 1);
    return halvings * LN_2 + 2 * ratio * sum;
}

static size_t next_distance(void)
{
    double distance = exponential(next_random()) * (double)mean_distance;
    return distance < 0x1p63 ? (size_t)distance : SIZE_MAX / 2;
}

bool sampler_decide(size_t size)
{
    if (mean_distance <= 1) {
        thread_sampler.bytes_left = 0;
        return mean_distance == 1;
    }
    if (!thread_sampler.random) {
        thread_sampler.random = (clock_ns() << 20 ^ (uintptr_t)&thread_sampler) | 1;
        thread_sampler.bytes_left = next_distance();
        if (sampler_skips(size))
            return false;
    }
    thread_sampler.bytes_left = next_distance();
    return true;
}

/* 1 - e^-x: by its series for x / 256, then doubled eight times. */
static double chance_of_any(double x)
{
    double chance = 0;
    for (int term = SERIES_TERMS; term > 0; term--)
        chance = x / 256 / term * (1 - chance);
    for (int i = 0; i < 8; i++)
        chance *= 2 - chance;
    return chance;
}

double sampler_weight(size_t size)
{
    if (mean_distance <= 1 || size / 64 > mean_distance)
        return 1;
    return 1 / chance_of_any((double)max_size(size, 1) / (double)mean_distance);
}
