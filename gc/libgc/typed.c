/* Objects with a declared layout. The descriptor is in the block's last word, which also serves
 * as the extra byte; until it is stored, the block is all zeros and so is not scanned. */
#include "gc/libgc/compat.h"

#define WORD         sizeof(GC_word)
#define SHORT_LAYOUT (GC_WORDSZ - 2) /* that a descriptor has bits for */

/* Its address is the argument of its descriptor's procedure. */
typedef struct {
    size_t words;
    GC_word bits[];
} long_layout;

/* Ends the block of an array. */
typedef struct {
    size_t count, element_size;
    GC_descr element;
    GC_descr whole;
} array_trailer;

static void *end_of(void *b)
{
    return (char *)b + GC_size(b);
}

static marker *mark_long_layout(void *b, marker *m, marker *unused, uintptr_t argument)
{
    (void)unused;
    const long_layout *layout = (const long_layout *)argument;
    for (size_t i = 0; i < layout->words; i += GC_WORDSZ)
        for (GC_word bits = layout->bits[i / GC_WORDSZ]; bits; bits &= bits - 1)
            mark_word(m, ((void **)b)[i + (size_t)__builtin_ctzl(bits)], INTERIOR_BY_RULES);
    return m;
}

static void mark_element(marker *m, void **element, GC_descr type)
{
    if ((type & DESCRIPTOR_TAGS) == DESCRIPTOR_LENGTH)
        mark_range(m, (span){(char *)element, (char *)element + type}, INTERIOR_BY_RULES);
    else if ((type & DESCRIPTOR_TAGS) == DESCRIPTOR_PROCEDURE)
        kind_registry.procedures[(type >> 2) % PROCEDURE_MAX](element, m, m,
                                                              (type >> 2) / PROCEDURE_MAX);
    else
        for (GC_word bits = type - DESCRIPTOR_BITMAP; bits; bits &= bits - 1)
            mark_word(m, element[GC_WORDSZ - 1 - (size_t)__builtin_ctzl(bits)], INTERIOR_BY_RULES);
}

static marker *mark_array(void *b, marker *m, marker *unused, uintptr_t no_argument)
{
    (void)unused, (void)no_argument;
    const array_trailer *array = (array_trailer *)end_of(b) - 1;
    for (size_t i = 0; i < array->count; i++)
        mark_element(m, (void **)((char *)b + i * array->element_size), array->element);
    return m;
}

static GC_descr descriptor_calling(mark_procedure *procedure, atomic_uint *index, void *argument)
{
    if (unlikely(!*index)) {
        collector_lock();
        *index = *index ?: GC_new_proc(procedure);
        collector_unlock();
    }
    return procedure_descriptor(*index, (uintptr_t)argument);
}

static GC_descr describe_long_layout(const GC_word *bitmap, size_t words)
{
    static atomic_uint index;
    compat_start();
    size_t bitmap_bytes = round_up(words, GC_WORDSZ) / GC_WORDSZ * WORD;
    long_layout *layout = metadata_alloc_zeroed(sizeof *layout + bitmap_bytes);
    if (!layout)
        return words * WORD;
    layout->words = words;
    for (size_t i = 0; i < words; i++)
        if (GC_get_bit(bitmap, i))
            GC_set_bit(layout->bits, i);
    return descriptor_calling(mark_long_layout, &index, layout);
}

GC_descr GC_make_descriptor(const GC_word *bitmap, size_t words)
{
    while (words > 0 && !GC_get_bit(bitmap, words - 1))
        words--;
    size_t leading_pointers = 0;
    while (leading_pointers < words && GC_get_bit(bitmap, leading_pointers))
        leading_pointers++;
    if (leading_pointers == words)
        return words * WORD;
    if (words > SHORT_LAYOUT)
        return describe_long_layout(bitmap, words);
    GC_descr type = DESCRIPTOR_BITMAP;
    for (size_t i = 0; i < words; i++)
        type |= GC_get_bit(bitmap, i) << (GC_WORDSZ - 1 - i);
    return type;
}

/* The out-of-memory function may give any block, which then has no room for a layout. */
static bool is_typed(const void *b)
{
    const page *p = traced_find(b).page;
    return p && p->kind == KIND_TYPED;
}

NOINLINE static void *allocate_typed_slowly(size_t size, GC_descr type)
{
    compat_start();
    void *b = compat_allocate_slowly(size_with(size, WORD - compat.extra_byte), KIND_TYPED);
    if (is_typed(b))
        ((GC_descr *)end_of(b))[-1] = type;
    return b;
}

void *GC_malloc_explicitly_typed(size_t size, GC_descr type)
{
    cursor *c = likely(size < SMALL_MAX - WORD) ? gc_ready_cursor(KIND_TYPED, size + WORD) : NULL;
    if (unlikely(!c))
        return allocate_typed_slowly(size, type);
    char *b = cursor_pop(c);
    ((GC_descr *)(b + c->block_size))[-1] = type;
    return b;
}

SAME_AS(GC_malloc_explicitly_typed_ignore_off_page, GC_malloc_explicitly_typed);

void *GC_calloc_explicitly_typed(size_t count, size_t size, GC_descr type)
{
    static atomic_uint index;
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes))
        bytes = SIZE_MAX;
    if (count == 1 || type == 0)
        return GC_malloc_explicitly_typed(bytes, type);
    if (type == size) /* every word is a pointer */
        return GC_malloc(bytes);
    GC_descr whole = descriptor_calling(mark_array, &index, NULL);
    void *b = GC_malloc_explicitly_typed(size_with(bytes, offsetof(array_trailer, whole)), 0);
    if (is_typed(b)) {
        array_trailer *trailer = (array_trailer *)end_of(b) - 1;
        *trailer = (array_trailer){count, size, type, 0};
        atomic_signal_fence(memory_order_seq_cst); /* a collection may stop us here */
        trailer->whole = whole;
    }
    return b;
}
