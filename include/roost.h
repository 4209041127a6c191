/* Roost's own interface: placement, tuning, statistics and precise objects. Every function is
 * thread-safe. */
#ifndef ROOST_H
#define ROOST_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/* Like malloc, from memory placed on a NUMA node; release it with free. Gives NULL and EINVAL for
 * a node whose memory this process may not use. A full node overflows to its neighbours. */
void *roost_malloc_on_node(size_t size, int node);

/* The node that holds an address inside a Roost block: where the kernel has it, or, before its
 * first use, the one that it was allocated on or for. Gives -1 and EINVAL for other addresses. */
int roost_node_of(const void *address);

/* Fixes LPS's factor, as ROOST_K does: at least 1, or INFINITY. Gives 0, or -1 and EINVAL. */
int roost_set_k(double k);

typedef struct roost_stats {
    size_t resident_bytes; /* held from the OS: pages in use and pooled ones not yet purged */
    size_t peak_bytes;     /* the most that resident_bytes has been */
    size_t live_bytes;     /* in blocks not yet freed or collected, at their rounded sizes */
    size_t page_bytes;     /* in pages in use */
    size_t remote_bytes;   /* the part of page_bytes on another node than its thread's */
    size_t mapped_bytes;   /* address space, without Roost's own tables */
    uint64_t purged_bytes; /* given back to the OS so far */
    uint64_t collections;
    uint64_t reclaimed_bytes; /* found unreachable so far */
    uint64_t pause_total_ns;
    uint64_t pause_max_ns;
    double k;                   /* in force, also under `auto` */
    uint64_t compactions;       /* collections that have moved objects */
    uint64_t moved_bytes;       /* by all of them */
    uint64_t copy_total_ns;     /* the part of pause_total_ns that went on moving */
    uint64_t minor_collections; /* those of `collections` that took only a part of the heap */
    uint64_t major_collections; /* of old loops, each done in slices during minor ones */
    uint64_t whole_heap_marks;  /* the major ones that took every loop */
    uint64_t reserved[14];      /* zero; later fields go here */
} roost_stats;

/* Takes a snapshot. Its cost grows with the number of pages. */
void roost_get_stats(roost_stats *out);

/* ---- Precise objects, which compaction moves. One stays where it is while a stack, a register,
 * static data or a conservative object refers to it. Memory that the collector does not scan must
 * not, unless the object is pinned. */

typedef struct roost_type roost_type;

typedef enum {
    ROOST_ORDER_CCHC,        /* cache-conscious hierarchical clustering, by ROOST_CLUSTER_LEVELS */
    ROOST_ORDER_COHC,        /* cache-oblivious hierarchical clustering */
    ROOST_ORDER_DFS_LINK,    /* depth-first, by links through from-space */
    ROOST_ORDER_DFS_RESERVE, /* depth-first, by a reservation stack */
    ROOST_ORDER_BFS,         /* Cheney's */
    ROOST_ORDER_CC_CL,       /* clusters of one cache line */
    ROOST_ORDER_PC_CL,       /* clusters of one OS page */
    ROOST_ORDER_CO_CL        /* clusters of an object and its children */
} roost_order;

/* Describes objects of `size` bytes with a pointer at each offset. Such a field holds NULL or any
 * address, up to one past an object's end. The type lasts for ever. Gives NULL and EINVAL for a
 * size of 0 or an offset that is misaligned or outside the size, or NULL and ENOMEM. */
const roost_type *roost_type_new(size_t size, const size_t *pointer_offsets, size_t count);

/* The same with a name, which is copied, for ROOST_CHECK_TYPES to report. */
const roost_type *roost_type_new_named(const char *name, size_t size, const size_t *pointer_offsets,
                                       size_t count);

/* Makes the type of a struct with up to 16 pointer fields: ROOST_TYPE(struct node, left, right). */
#define ROOST_TYPE(...)                                                                            \
    __extension__({                                                                                \
        const size_t roost_offsets[] = {ROOST_FIELDS(__VA_ARGS__) 0};                              \
        roost_type_new_named(ROOST_NAME(__VA_ARGS__, ), ROOST_SIZE(__VA_ARGS__, ), roost_offsets,  \
                             sizeof roost_offsets / sizeof *roost_offsets - 1);                    \
    })

/* A zeroed, collected object, aligned to 16 bytes. Gives NULL and ENOMEM, or EINVAL for no type. */
void *roost_new(const roost_type *type);

/* The same for an array. EINVAL also if the element's size would misalign its pointers. */
void *roost_new_array(const roost_type *element, size_t length);

/* Keeps the collected object that holds this address alive and in place, until it has been
 * unpinned as often. Any other address is ignored. */
void roost_pin(void *object);
void roost_unpin(void *object);

/* Collects, and copies the live precise objects in this order. Gives 0, or -1 with nothing moved:
 * EINVAL for an unknown order, ENOMEM without room for the copies, EAGAIN if no collection can run
 * now, and ENOTSUP under ROOST_GC=leaks. */
int roost_compact(roost_order order);

/* The workings of ROOST_TYPE. An array's size is negative if a field is not of a pointer's size, or
 * if the struct needs more alignment than objects have. */
#define ROOST_NAME(t, ...) #t
#define ROOST_SIZE(t, ...) sizeof(char[__alignof__(t) <= 16 ? 1 : -1][sizeof(t)])
#define ROOST_FIELDS_0(t)
#define ROOST_FIELDS_1(t, f)                                                                       \
    offsetof(t, f) * sizeof(char[sizeof(__typeof__(((t *)0)->f)) == sizeof(void *) ? 1 : -1]),
#define ROOST_FIELDS_2(t, f, ...)  ROOST_FIELDS_1(t, f) ROOST_FIELDS_1(t, __VA_ARGS__)
#define ROOST_FIELDS_3(t, f, ...)  ROOST_FIELDS_1(t, f) ROOST_FIELDS_2(t, __VA_ARGS__)
#define ROOST_FIELDS_4(t, f, ...)  ROOST_FIELDS_1(t, f) ROOST_FIELDS_3(t, __VA_ARGS__)
#define ROOST_FIELDS_5(t, f, ...)  ROOST_FIELDS_1(t, f) ROOST_FIELDS_4(t, __VA_ARGS__)
#define ROOST_FIELDS_6(t, f, ...)  ROOST_FIELDS_1(t, f) ROOST_FIELDS_5(t, __VA_ARGS__)
#define ROOST_FIELDS_7(t, f, ...)  ROOST_FIELDS_1(t, f) ROOST_FIELDS_6(t, __VA_ARGS__)
#define ROOST_FIELDS_8(t, f, ...)  ROOST_FIELDS_1(t, f) ROOST_FIELDS_7(t, __VA_ARGS__)
#define ROOST_FIELDS_9(t, f, ...)  ROOST_FIELDS_1(t, f) ROOST_FIELDS_8(t, __VA_ARGS__)
#define ROOST_FIELDS_10(t, f, ...) ROOST_FIELDS_1(t, f) ROOST_FIELDS_9(t, __VA_ARGS__)
#define ROOST_FIELDS_11(t, f, ...) ROOST_FIELDS_1(t, f) ROOST_FIELDS_10(t, __VA_ARGS__)
#define ROOST_FIELDS_12(t, f, ...) ROOST_FIELDS_1(t, f) ROOST_FIELDS_11(t, __VA_ARGS__)
#define ROOST_FIELDS_13(t, f, ...) ROOST_FIELDS_1(t, f) ROOST_FIELDS_12(t, __VA_ARGS__)
#define ROOST_FIELDS_14(t, f, ...) ROOST_FIELDS_1(t, f) ROOST_FIELDS_13(t, __VA_ARGS__)
#define ROOST_FIELDS_15(t, f, ...) ROOST_FIELDS_1(t, f) ROOST_FIELDS_14(t, __VA_ARGS__)
#define ROOST_FIELDS_16(t, f, ...) ROOST_FIELDS_1(t, f) ROOST_FIELDS_15(t, __VA_ARGS__)
#define ROOST_PICK(t, _1, _2, _3, _4, _5, _6, _7, _8, _9, _10, _11, _12, _13, _14, _15, _16,       \
                   chosen, ...)                                                                    \
    chosen
#define ROOST_FIELDS(...)                                                                          \
    ROOST_PICK(__VA_ARGS__, ROOST_FIELDS_16, ROOST_FIELDS_15, ROOST_FIELDS_14, ROOST_FIELDS_13,    \
               ROOST_FIELDS_12, ROOST_FIELDS_11, ROOST_FIELDS_10, ROOST_FIELDS_9, ROOST_FIELDS_8,  \
               ROOST_FIELDS_7, ROOST_FIELDS_6, ROOST_FIELDS_5, ROOST_FIELDS_4, ROOST_FIELDS_3,     \
               ROOST_FIELDS_2, ROOST_FIELDS_1, ROOST_FIELDS_0, )                                   \
    (__VA_ARGS__)

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif
