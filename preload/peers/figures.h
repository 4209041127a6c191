/* The heap's figures, for programs that ask many times a second. No cache is disturbed. */
#pragma once

#include "alloc/thread/heap_walk.h"

/* In bytes. Each of the first four includes the one before it. */
typedef struct {
    size_t allocated; /* blocks in use */
    size_t active;    /* their pages */
    size_t resident;  /* with the dirty pages and the metadata */
    size_t reserved;  /* with address space that is purged or was never used */
    size_t dirty;     /* empty pages that are not yet purged */
    size_t metadata;
    size_t large_allocated;        /* the part of `allocated` in blocks that have a page each */
    size_t in_caches, cache_quota; /* as in heap_usage */
    size_t purged;                 /* so far */
    size_t blocks, threads;        /* counts */
} heap_totals;

typedef struct {
    size_t blocks, capacity;
} class_figures;

/* Fills in a row for each size class too, unless `classes` is NULL. */
heap_totals figures_take(class_figures classes[CLASS_COUNT]);
