#include "tests/gc/caterpillar/aging.h"

enum { TOKEN_WORDS = 5, GARBAGE_BATCH = 4096 };

roost_stats stats(void)
{
    roost_stats now;
    roost_get_stats(&now);
    return now;
}

uint64_t whole_collections(void)
{
    roost_stats now = stats();
    return now.collections - now.minor_collections;
}

void *token_new(size_t number)
{
    size_t *token = GC_malloc(TOKEN_WORDS * sizeof *token);
    assert_non_null(token);
    for (size_t i = 0; i < TOKEN_WORDS; i++)
        token[i] = number + 1;
    return token;
}

bool token_is_intact(const void *token, size_t number)
{
    const size_t *words = token;
    return GC_base((void *)token) == token && words[0] == number + 1 &&
           words[TOKEN_WORDS - 1] == number + 1;
}

static void make_garbage(void)
{
    for (size_t i = 0; i < GARBAGE_BATCH; i++)
        token_new(SIZE_MAX - 1);
}

void outlast_collections(unsigned count)
{
    for (GC_word end = GC_get_gc_no() + count; GC_get_gc_no() < end;)
        make_garbage();
    make_garbage();
}

void outlast_whole_heap_marks(unsigned count)
{
    for (uint64_t end = stats().whole_heap_marks + count; stats().whole_heap_marks < end;)
        outlast_collections(1);
}

void **old_array_new(size_t length)
{
    void **array = GC_malloc(length * sizeof *array);
    assert_non_null(array);
    memset(array, 0, length * sizeof *array);
    outlast_collections(5);
    return array;
}

static void *call(void *function)
{
    struct GC_stack_base base;
    GC_get_stack_base(&base);
    GC_register_my_thread(&base);
    ((void (*)(void))function)();
    GC_unregister_my_thread();
    return NULL;
}

void apart(void (*function)(void))
{
    GC_INIT();
    thread_join(thread_start(call, (void *)function));
}
