/* Fates are watched through disappearing links, which hold hidden pointers. */
#include "tests/gc/support/fates.h"

#include <stdatomic.h>
#include <string.h>

#include "tests/support/stale.h"

enum { MAX_WATCHED = 1 << 17, STAMP = 0x5a, SCRIBBLE = 0xdb };

typedef enum { DIES, LIVES, LIVES_STAMPED } fate;

void *roots[BATCH];

static struct {
    GC_hidden_pointer links[MAX_WATCHED];
    unsigned char fates[MAX_WATCHED];
    atomic_size_t count;
} watched;

static void *watch(void *object, fate expected)
{
    size_t i = watched.count++;
    assert_non_null(object);
    assert_true(i < MAX_WATCHED);
    watched.links[i] = GC_HIDE_POINTER(object);
    watched.fates[i] = expected;
    assert_int_equal(GC_general_register_disappearing_link((void **)&watched.links[i], object),
                     GC_SUCCESS);
    return object;
}

void *must_live(void *object)
{
    return watch(object, LIVES);
}

void *must_die(void *object)
{
    return watch(object, DIES);
}

void *survivor(void)
{
    return memset(watch(GC_malloc(SPECIMEN_BYTES), LIVES_STAMPED), STAMP, SPECIMEN_BYTES);
}

void *victim(void)
{
    return must_die(GC_malloc(SPECIMEN_BYTES));
}

void fill(void **slots, void *(*make)(void))
{
    for (size_t i = 0; i < BATCH; i++)
        slots[i] = make();
}

void wipe(void **slots)
{
    explicit_bzero(slots, BATCH * sizeof *slots);
}

void fill_holders(void *(*make)(void), size_t words, const char *layout)
{
    fill(roots, make);
    for (size_t i = 0; i < BATCH; i++) {
        void **holder = roots[i];
        for (size_t word = 0; word < words; word++) {
            char role = layout[word % strlen(layout)];
            if (role != '.')
                holder[word] = role == 'P' ? survivor() : victim();
        }
    }
}

void collect(void)
{
    for (int round = 0; round < 3; round++) {
        wipe_stale_pointers(SHALLOW_CALLS);
        GC_gcollect();
        GC_invoke_finalizers();
    }
}

void churn(size_t total, size_t size)
{
    for (size_t done = 0; done < total; done += size) {
        void *garbage = GC_malloc(size);
        assert_non_null(garbage);
        memset(garbage, SCRIBBLE, size);
        GC_reachable_here(garbage);
    }
}

bool all_bytes_are(const void *block, int value, size_t size)
{
    const unsigned char *bytes = block;
    return size == 0 || (bytes[0] == value && memcmp(bytes, bytes + 1, size - 1) == 0);
}

void count_call(void *object, void *counter)
{
    assert_non_null(object);
    ++*(size_t *)counter;
}

void check_fates(void)
{
    assert_true(watched.count >= BATCH);
    collect();
    churn(MIB, SPECIMEN_BYTES); /* overwrites a survivor that was freed behind its link's back */

    size_t lost = 0;
    size_t retained = 0;
    for (size_t i = 0; i < watched.count; i++) {
        GC_hidden_pointer link = watched.links[i];
        if (watched.fates[i] == DIES)
            retained += link != 0;
        else if (!link)
            lost++;
        else if (watched.fates[i] == LIVES_STAMPED)
            assert_true(all_bytes_are(GC_REVEAL_POINTER(link), STAMP, SPECIMEN_BYTES));
    }
    assert_int_equal(lost, 0);
    assert_in_range(retained, 0, STRAGGLERS);
}

void check_all_die(void)
{
    memset(watched.fates, DIES, watched.count);
    check_fates();
}
