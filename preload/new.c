/* C++'s operators new and delete, under their mangled names, so that we need no C++ runtime.
 *
 * A program may replace the plain operators and count on the array, sized and nothrow forms
 * calling them, so those forms call them here too, through the dynamic linker. */
#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>

#include "alloc/sys/output.h"
#include "preload/dispatch.h"
#include "preload/rivals.h"

#define NAMED(symbol) __asm__(#symbol)
#define IGNORED       __attribute__((unused))

typedef const void *nothrow_tag;

/* ---- Failure is left to the program's own C++ runtime, whose operator of the same name calls
 * malloc again, runs the new-handler and throws or catches bad_alloc. */

typedef enum {
    PLAIN,
    ALIGNED,
    PLAIN_NOTHROW,
    ARRAY_NOTHROW,
    ALIGNED_NOTHROW,
    ARRAY_ALIGNED_NOTHROW,
    FORM_COUNT,
} new_form;

static const char form_names[FORM_COUNT][40] = {
    [PLAIN] = "_Znwm",
    [ALIGNED] = "_ZnwmSt11align_val_t",
    [PLAIN_NOTHROW] = "_ZnwmRKSt9nothrow_t",
    [ARRAY_NOTHROW] = "_ZnamRKSt9nothrow_t",
    [ALIGNED_NOTHROW] = "_ZnwmSt11align_val_tRKSt9nothrow_t",
    [ARRAY_ALIGNED_NOTHROW] = "_ZnamSt11align_val_tRKSt9nothrow_t",
};

/* Every form takes at most these three words, and ignores those that it does not declare. */
typedef void *any_new(size_t size, uintptr_t second, nothrow_tag third);

/* Found at start-up or not at all, since a runtime that comes later may be unloaded. */
static _Atomic(any_new *) forms_of_runtime[FORM_COUNT];

typedef struct {
    unsigned skip;
    char path[PATH_MAX];
} object_search;

static int copy_nth_path(struct dl_phdr_info *object, size_t size IGNORED, void *context)
{
    object_search *search = context;
    if (search->skip-- > 0)
        return 0;
    *stpncpy(search->path, object->dlpi_name, sizeof search->path - 1) = '\0';
    return 1;
}

static bool are_in_one_library(const void *function, const void *other)
{
    Dl_info first;
    Dl_info second;
    return dladdr(function, &first) && dladdr(other, &second) &&
           first.dli_fbase == second.dli_fbase;
}

/* As the library at `path` sees it, if that is loaded. */
static void *look_up_from(const char *path, const char *name)
{
    void *object = dlopen(path, RTLD_LAZY | RTLD_NOLOAD);
    void *function = object ? dlsym(object, name) : NULL;
    if (object)
        dlclose(object);
    return function;
}

/* A runtime that came with a plugin is in no scope of ours. */
NOINLINE static void *search_loaded_objects(const char *name)
{
    object_search search;
    for (unsigned nth = 1; search.skip = nth, dl_iterate_phdr(copy_nth_path, &search); nth++) {
        void *function = look_up_from(search.path, name);
        if (function && !are_in_one_library(function, search_loaded_objects) &&
            !are_in_one_library(function, look_up_from(search.path, "roost_instance")))
            return function;
    }
    return NULL;
}

/* That of an allocator which we displace leads back to ours. */
static void *next_operator(const char *name)
{
    void *next = dlsym(RTLD_NEXT, name);
    if (next && are_in_one_library(next, dlsym(RTLD_NEXT, "roost_instance")))
        next = object_function(object_after_roost_with(name), name);
    return next == object_function(object_of_roost(), name) ? NULL : next;
}

__attribute__((cold)) static void *ask_runtime(new_form form, size_t size, uintptr_t second,
                                               nothrow_tag third)
{
    const char *name = form_names[form];
    any_new *its_new = atomic_load(&forms_of_runtime[form]) ?: (any_new *)next_operator(name);
    if (!its_new)
        its_new = search_loaded_objects(name);
    /* libstdc++ rounds the size up to the alignment, which would turn the largest into 0. */
    if (its_new)
        return its_new(min_size(size, PTRDIFF_MAX), second, third);
    if (form < PLAIN_NOTHROW)
        output_fatal("operator new failed for %zu bytes, with no C++ runtime to throw", size);
    return NULL;
}

/* ---- When new is not ours to serve.
 *
 * libgccpp's new gives blocks that the collector scans. Its programs keep their objects alive
 * through them, so if it is the one that we displace, we pass every call on to it. Our delete can
 * free what it gives. And if the program has a malloc of its own, new must call that. */

typedef void *plain_new(size_t size);

__attribute__((weak)) PUBLIC void gc_throw_bad_alloc(void) NAMED(_Z18GC_throw_bad_allocv);

static struct {
    size_t fast_below; /* 0 until we know that new is ours to serve */
    _Atomic(plain_new *) substitute;
    bool deletes_directly; /* once we know that delete, delete[] and free are all ours */
} plain;

/* libgctba has that function too, so the library itself must be asked. */
static bool is_in_libgccpp(const void *function)
{
    Dl_info library;
    return dladdr(function, &library) &&
           are_in_one_library(function, look_up_from(library.dli_fname, "_Z18GC_throw_bad_allocv"));
}

static void *new_by_malloc(size_t size)
{
    return malloc(size ?: 1) ?: ask_runtime(PLAIN, size, 0, NULL);
}

__attribute__((cold)) static plain_new *find_substitute(void)
{
    plain_new *next = gc_throw_bad_alloc ? next_operator(form_names[PLAIN]) : NULL;
    if (!next || !is_in_libgccpp(next))
        next = rival_ahead() ? new_by_malloc : NULL;
    if (next)
        plain.substitute = next;
    else
        __atomic_store_n(&plain.fast_below, SMALL_MAX + 1, __ATOMIC_RELAXED); /* orders nothing */
    return next;
}

ALWAYS_INLINE plain_new *substitute_new(void)
{
    return likely(plain.fast_below) ? NULL : atomic_load(&plain.substitute) ?: find_substitute();
}

/* The bound is a variable, so the choice adds no instruction to what malloc has. */
ALWAYS_INLINE void *try_fast_new(size_t size)
{
    return likely(size < plain.fast_below) ? cache_try_allocate(thread_fast_heap, class_of(size))
                                           : NULL;
}

ALWAYS_INLINE void *try_new(size_t size)
{
    void *b = try_fast_new(size);
    if (likely(b))
        return b;
    plain_new *substitute = substitute_new();
    if (likely(!substitute))
        return dispatch_allocate(size, 0, UNCLEARED);
    return substitute == new_by_malloc ? malloc(size ?: 1) : NULL;
}

/* ---- The plain forms */

NOINLINE static void *new_slowly(size_t size)
{
    plain_new *substitute = substitute_new();
    if (unlikely(substitute))
        return substitute(size);
    void *b = dispatch_allocate(size, 0, UNCLEARED);
    return likely(b) ? b : ask_runtime(PLAIN, size, 0, NULL);
}

FAST_PATH static void *our_new(size_t size)
{
    void *b = try_fast_new(size);
    return likely(b) ? b : new_slowly(size);
}

static void *try_aligned(size_t size, size_t alignment)
{
    if (unlikely(!is_power_of_two(alignment)))
        return NULL;
    if (unlikely(substitute_new()))
        return aligned_alloc(alignment, max_size(size, round_up(size ?: 1, alignment)));
    return dispatch_allocate(size, alignment, UNCLEARED);
}

static void *our_new_aligned(size_t size, size_t alignment)
{
    void *b = try_aligned(size, alignment);
    return likely(b) ? b : ask_runtime(ALIGNED, size, alignment, NULL);
}

FAST_PATH static void our_delete(void *address)
{
    if (likely(plain.deletes_directly))
        fast_free(address);
    else
        free(address); /* the program's, if it has one */
}

static void our_delete_aligned(void *address, size_t alignment IGNORED)
{
    free(address);
}

#define REPLACEABLE(name, symbol)                                                                  \
    PUBLIC __typeof__(our_##name) operator_##name NAMED(symbol)                                    \
        __attribute__((weak, alias("our_" #name)))

REPLACEABLE(new, _Znwm);
REPLACEABLE(new_aligned, _ZnwmSt11align_val_t);
REPLACEABLE(delete, _ZdlPv);
REPLACEABLE(delete_aligned, _ZdlPvSt11align_val_t);

/* ---- The forms that call them */

/* NOLINTBEGIN(bugprone-macro-parentheses): these make declarations */
#define OPERATOR(result, name, symbol, parameters)                                                 \
    PUBLIC result operator_##name parameters NAMED(symbol);                                        \
    __attribute__((weak)) result operator_##name parameters

#define DELETE_FORM(name, symbol, call, ...)                                                       \
    OPERATOR(void, name, symbol, (void *address, ##__VA_ARGS__))                                   \
    {                                                                                              \
        call;                                                                                      \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

static void *our_new_array(size_t size)
{
    return operator_new(size);
}

static void *our_new_array_aligned(size_t size, size_t alignment)
{
    return operator_new_aligned(size, alignment);
}

REPLACEABLE(new_array, _Znam);
REPLACEABLE(new_array_aligned, _ZnamSt11align_val_t);

static void our_delete_array(void *address)
{
    if (likely(plain.deletes_directly))
        our_delete(address);
    else
        operator_delete(address);
}

REPLACEABLE(delete_array, _ZdaPv);

#define IS_OURS(name) (operator_##name == our_##name)

/* Saves up to three jumps through the dynamic linker's table. */
__attribute__((constructor)) static void shorten_way_to_free(void)
{
    __atomic_store_n(&plain.deletes_directly,
                     IS_OURS(delete) && IS_OURS(delete_array) && free == our_free,
                     __ATOMIC_RELAXED);
}

/* The size would save nothing, since the checks for misuse need the page. */
FAST_PATH OPERATOR(void, delete_sized, _ZdlPvm, (void *address, size_t size IGNORED))
{
    if (likely(plain.deletes_directly))
        fast_free(address);
    else
        operator_delete(address);
}

/* Once a plain form is replaced, the nothrow forms ask the runtime at every call. dlsym would then
 * clear the program's dlerror, and wait for any dlopen, whose constructors may be waiting for us.
 */
__attribute__((constructor)) static void find_runtime_if_replaced(void)
{
    if (IS_OURS(new) && IS_OURS(new_array) && IS_OURS(new_aligned) && IS_OURS(new_array_aligned) &&
        !(gc_throw_bad_alloc && substitute_new()))
        return;
    for (new_form form = 0; form < FORM_COUNT; form++)
        forms_of_runtime[form] = next_operator(form_names[form]);
    dlerror(); /* a C program has none of them, and must not hear of that */
}

OPERATOR(void *, new_nothrow, _ZnwmRKSt9nothrow_t, (size_t size, nothrow_tag tag))
{
    void *b = IS_OURS(new) ? try_new(size) : NULL;
    return b ? b : ask_runtime(PLAIN_NOTHROW, size, (uintptr_t)tag, NULL);
}

OPERATOR(void *, new_array_nothrow, _ZnamRKSt9nothrow_t, (size_t size, nothrow_tag tag))
{
    void *b = IS_OURS(new) && IS_OURS(new_array) ? try_new(size) : NULL;
    return b ? b : ask_runtime(ARRAY_NOTHROW, size, (uintptr_t)tag, NULL);
}

OPERATOR(void *, new_aligned_nothrow, _ZnwmSt11align_val_tRKSt9nothrow_t,
         (size_t size, size_t alignment, nothrow_tag tag))
{
    void *b = IS_OURS(new_aligned) ? try_aligned(size, alignment) : NULL;
    return b ? b : ask_runtime(ALIGNED_NOTHROW, size, alignment, tag);
}

OPERATOR(void *, new_array_aligned_nothrow, _ZnamSt11align_val_tRKSt9nothrow_t,
         (size_t size, size_t alignment, nothrow_tag tag))
{
    void *b =
        IS_OURS(new_aligned) && IS_OURS(new_array_aligned) ? try_aligned(size, alignment) : NULL;
    return b ? b : ask_runtime(ARRAY_ALIGNED_NOTHROW, size, alignment, tag);
}

#define SIZE      size_t size IGNORED
#define ALIGNMENT size_t alignment
#define NOTHROW   nothrow_tag tag IGNORED

/* clang-format off */
DELETE_FORM(delete_nothrow, _ZdlPvRKSt9nothrow_t, operator_delete(address), NOTHROW)
DELETE_FORM(delete_array_sized, _ZdaPvm, operator_delete_array(address), SIZE)
DELETE_FORM(delete_array_nothrow, _ZdaPvRKSt9nothrow_t, operator_delete_array(address), NOTHROW)
DELETE_FORM(delete_aligned_sized, _ZdlPvmSt11align_val_t,
            operator_delete_aligned(address, alignment), SIZE, ALIGNMENT)
DELETE_FORM(delete_aligned_nothrow, _ZdlPvSt11align_val_tRKSt9nothrow_t,
            operator_delete_aligned(address, alignment), ALIGNMENT, NOTHROW)
DELETE_FORM(delete_array_aligned, _ZdaPvSt11align_val_t,
            operator_delete_aligned(address, alignment), ALIGNMENT)
DELETE_FORM(delete_array_aligned_sized, _ZdaPvmSt11align_val_t,
            operator_delete_array_aligned(address, alignment), SIZE, ALIGNMENT)
DELETE_FORM(delete_array_aligned_nothrow, _ZdaPvSt11align_val_tRKSt9nothrow_t,
            operator_delete_array_aligned(address, alignment), ALIGNMENT, NOTHROW)
/* clang-format on */
