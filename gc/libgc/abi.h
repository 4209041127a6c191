/* All that libgc 8.2 exports: what our public headers declare, and here the rest, which clients
 * know from the system's other headers or from none.
 *
 * A program may have its own copy of any variable, so each is read afresh and through the GOT. */
#pragma once

#define GC_THREADS
#define GC_NO_THREAD_REDIRECTS
#include "gc.h"
#include "gc_typed.h"

#include "gc/heap/kind.h"

/* The client's "mark stack pointer" is our marker. */
typedef struct marker GC_mark_state;
typedef void (*GC_hook)(void);
typedef void (*GC_describe_type_fn)(void *object, char *text);
typedef void (*GC_reachable_object_proc)(void *object, size_t size, void *data);
typedef int (*GC_disclaim_proc)(void *object);

struct GC_finalizer_closure {
    GC_finalization_proc function;
    void *data;
};

#define GC_TYPE_DESCR_LEN 40
#define GC_FREE_LISTS     129 /* in an array of them: one for each 16 bytes up to 2 KiB */

#pragma GCC visibility push(default)

/* Kinds, and allocation by kind. */
void **GC_new_free_list(void);
void **GC_new_free_list_inner(void);
unsigned GC_new_kind(void **free_lists, GC_word descriptor, int add_size, int cleared);
unsigned GC_new_kind_inner(void **free_lists, GC_word descriptor, int add_size, int cleared);
unsigned GC_new_proc(mark_procedure *procedure);
unsigned GC_new_proc_inner(mark_procedure *procedure);
void *GC_malloc_kind(size_t size, int kind_index) GC_ATTR_ALLOCATOR(1);
void *GC_malloc_kind_global(size_t size, int kind_index) GC_ATTR_ALLOCATOR(1);
void *GC_generic_malloc(size_t size, int kind_index) GC_ATTR_ALLOCATOR(1);
void *GC_generic_malloc_ignore_off_page(size_t size, int kind_index) GC_ATTR_ALLOCATOR(1);
void *GC_generic_malloc_uncollectable(size_t size, int kind_index) GC_ATTR_ALLOCATOR(1);
void *GC_generic_or_special_malloc(size_t size, int kind_index) GC_ATTR_ALLOCATOR(1);
void GC_generic_malloc_many(size_t size, int kind_index, void **first);
int GC_get_kind_and_size(const void *object, size_t *size);
extern void **const GC_objfreelist_ptr, **const GC_aobjfreelist_ptr;
extern void **const GC_uobjfreelist_ptr, **const GC_auobjfreelist_ptr;
extern GC_word GC_arrays;

/* Objects that begin with a pointer to a table whose second word is their descriptor. */
void GC_init_gcj_malloc(int procedure_index, void *procedure);
void *GC_gcj_malloc(size_t size, void *vtable);
void *GC_gcj_malloc_ignore_off_page(size_t size, void *vtable);
void *GC_debug_gcj_malloc(size_t size, void *vtable, GC_EXTRA_PARAMS);
extern int GC_gcj_kind, GC_gcj_debug_kind;

/* Taking part in marking. */
GC_mark_state *GC_mark_and_push(void *object, GC_mark_state *m, GC_mark_state *limit, void **from);
void GC_push_all(void *start, void *end);
void GC_push_all_eager(void *start, void *end);
void GC_push_conditional(void *start, void *end, int all);
void GC_push_finalizer_structures(void);
void GC_set_push_other_roots(GC_hook hook);
GC_hook GC_get_push_other_roots(void);
void GC_set_start_callback(GC_hook hook);
GC_hook GC_get_start_callback(void);
int GC_is_marked(const void *object);
void GC_set_mark_bit(const void *object);
void GC_clear_mark_bit(const void *object);
void GC_enumerate_reachable_objects_inner(GC_reachable_object_proc visit, void *data);
int GC_is_tmp_root(void *address);
void *GC_clear_stack(void *result);
void GC_noop1(GC_word kept);
extern GC_hook GC_push_other_roots;
extern void *GC_least_plausible_heap_addr, *GC_greatest_plausible_heap_addr;

/* Finalization. */
void GC_register_disclaim_proc(int kind_index, GC_disclaim_proc disclaim, int mark_from_all);
void GC_init_finalized_malloc(void);
void *GC_finalized_malloc(size_t size, const struct GC_finalizer_closure *closure);
void GC_finalize_all(void);

/* Holding one thread still. */
void GC_suspend_thread(pthread_t thread);
void GC_resume_thread(pthread_t thread);
int GC_is_thread_suspended(pthread_t thread);

/* Debugging and accounts. */
void *GC_debug_generic_or_special_malloc(size_t size, int kind_index, GC_EXTRA_PARAMS);
size_t GC_get_debug_header_size(void);
void GC_register_describe_type_fn(int kind_index, GC_describe_type_fn describe);
void GC_print_free_list(int kind_index, size_t granules);
void GC_incr_bytes_allocd(size_t size);
void GC_incr_bytes_freed(size_t size);
__attribute__((format(printf, 1, 2))) void GC_printf(const char *format, ...);
__attribute__((format(printf, 1, 2))) void GC_err_printf(const char *format, ...);
__attribute__((format(printf, 1, 2))) void GC_log_printf(const char *format, ...);
extern const size_t GC_debug_header_size;
extern GC_abort_func GC_on_abort;

#pragma GCC visibility pop
