/* The C functions of gperftools' MallocExtension. An int is a truth value unless it is a length. */
#pragma once

#include "alloc/sys/base.h"

#define HISTOGRAM_BUCKETS 64 /* bucket i is for blocks of 2^i bytes, up to twice that */

typedef enum { OWNERSHIP_UNKNOWN, OWNED, NOT_OWNED } ownership;

/* Our own calls go to the short name, and so need no relocation. */
#define EXTENSION(name, function) ALIAS(MallocExtension_##name, function)

int extension_get_property(const char *name, size_t *value);
int extension_set_property(const char *name, size_t value);
void extension_describe(char *text, int capacity);
int extension_count_blocks(int *blocks, size_t *bytes, int histogram[HISTOGRAM_BUCKETS]);

int extension_verify_heap(void);
int extension_verify_block(const void *address);
size_t extension_size_for(size_t size);
size_t extension_size_of(const void *address);
ownership extension_owns(const void *address);

size_t extension_cache_size(void);
void extension_mark_idle(void);
void extension_mark_busy(void);
void extension_release(size_t bytes);
void extension_release_all(void);
double extension_release_rate(void);
void extension_set_release_rate(double rate);
