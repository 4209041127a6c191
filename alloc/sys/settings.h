/* The ROOST_* settings in force. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "alloc/sys/mode.h"
#include "alloc/sys/parse.h"

typedef enum { PAGE_HOME_NODE, PAGE_HOME_THREAD, PAGE_HOME_SHARED } page_home_mode;
typedef enum { HUGE_PAGES_AUTO, HUGE_PAGES_ON, HUGE_PAGES_OFF } huge_pages_mode;
typedef enum { STATS_OFF, STATS_TEXT, STATS_JSON } stats_format;
typedef enum { LEAK_STACKS_AUTO, LEAK_STACKS_SAMPLED, LEAK_STACKS_ALL } leak_stacks_mode;
typedef enum { LEAK_FORMAT_TEXT, LEAK_FORMAT_JSON } leak_format;

/* The rest are the values of roost_order, plus one. */
typedef enum { COMPACT_OFF } compact_mode;

#define K_AUTO             0.0
#define PURGE_NEVER        UINT64_MAX
#define CLUSTER_LEVELS_MAX 8

/* A cluster grows to `size` bytes past the last multiple of `alignment` at or before its start. */
typedef struct {
    size_t size, alignment;
} cluster_level;

typedef struct {
    size_t count;
    cluster_level level[CLUSTER_LEVELS_MAX]; /* rising in size */
} cluster_levels;

/* Written by settings_load, before the first block is handed out. Only `purge_ms` changes later;
 * see below. */
typedef struct {
    double k; /* or K_AUTO; INFINITY is the paper's AL */
    page_home_mode page_home;
    uint64_t purge_ms; /* or PURGE_NEVER */
    bool background;
    huge_pages_mode huge_pages;
    size_t max_heap; /* 0: none */
    gc_mode gc;
    bool ignore_free;
    size_t gc_every;   /* 0: none */
    unsigned markers;  /* 0: one for each usable CPU */
    uint64_t pause_ms; /* 0: none */
    unsigned loops;    /* 0: as many as usual */
    bool pause_check;
    compact_mode compact;
    bool check_types;
    leak_stacks_mode leak_stacks;
    leak_format leak_format;
    text_span leak_suppressions; /* empty: none */
    unsigned leak_exit_status;   /* 0: the program's own */
    uint64_t leak_interval_ms;   /* 0: never */
    bool leak_requests;
    text_span check_file; /* empty: each process reports for itself */
    text_span profile;    /* empty: none */
    size_t profile_sample;
    uint64_t profile_interval_ms; /* 0: never */
    bool profile_requests;
    stats_format stats;
    text_span log; /* empty: standard error. Points into the environment, so read it at once. */
    cluster_levels cluster_levels; /* none: from the machine */
} roost_settings;

extern roost_settings settings;

/* ROOST_PURGE_MS, unless the program has changed it: a time, or PURGE_NEVER. It orders nothing. */
static inline uint64_t purge_period_ms(void)
{
    return __atomic_load_n(&settings.purge_ms, __ATOMIC_RELAXED);
}
