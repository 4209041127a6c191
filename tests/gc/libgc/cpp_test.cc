// The system's C++ layer: gc_cpp.h, gc_allocator.h and libgccpp.
#include <gc.h>
#include <gc/gc_allocator.h>
#include <gc/gc_cpp.h>

#include <map>
#include <new>
#include <vector>

extern "C" {
#include "tests/gc/support/fates.h"
}

namespace
{

struct collected : gc {
    void *part = survivor();
};

size_t destroyed;

struct cleaned : gc_cleanup {
    cleaned *self = this;
    ~cleaned() override
    {
        destroyed++;
    }
};

struct ordinary {
    void *part;
};

template <typename T> using collected_vector = std::vector<T, gc_allocator<T>>;

} // namespace

FRESH_TEST(a_class_derived_from_gc_is_scanned_and_collected)
{
    fill(roots, []() -> void * { return must_live(new collected); });
    check_fates();
    wipe(roots);
    check_all_die();
}

FRESH_TEST(a_cleanup_class_is_destroyed_once_whether_dropped_or_deleted)
{
    for (size_t i = 0; i < BATCH; i++)
        delete new cleaned;
    assert_int_equal(destroyed, BATCH);
    fill(roots, []() -> void * { return new cleaned; });
    wipe(roots);
    collect();
    assert_nearly_all(destroyed - BATCH);
}

FRESH_TEST(placement_chooses_the_kind)
{
    for (size_t i = 0; i < BATCH; i++) {
        roots[i] = new (UseGC) ordinary{new (PointerFreeGC) ordinary{victim()}};
        GC_reachable_here(new (NoGC) ordinary{survivor()});
    }
    check_fates();
}

FRESH_TEST(with_libgccpp_plain_new_gives_a_root_until_deleted)
{
    for (auto &root : roots)
        root = reinterpret_cast<void *>(GC_HIDE_POINTER(new ordinary{survivor()}));
    check_fates();
    for (auto *root : roots)
        delete static_cast<ordinary *>(GC_REVEAL_POINTER(root));
    check_all_die();
}

FRESH_TEST(containers_keep_their_pointers_and_not_their_numbers)
{
    collected_vector<void *> pointers;
    collected_vector<unsigned long> numbers;
    std::map<size_t, void *, std::less<>, traceable_allocator<std::pair<const size_t, void *>>> map;
    for (size_t i = 0; i < BATCH; i++) {
        pointers.push_back(survivor());
        numbers.push_back(reinterpret_cast<unsigned long>(victim()));
        map[i] = survivor();
    }
    check_fates();
    GC_reachable_here(pointers.data());
    GC_reachable_here(numbers.data());
}

static bool throws_bad_alloc()
{
    try {
        collected_vector<char> too_big(64 * MIB);
        GC_reachable_here(too_big.data());
    } catch (const std::bad_alloc &) {
        return true;
    }
    return false;
}

FRESH_TEST(exhaustion_throws_bad_alloc, .may_print = true)
{
    GC_set_max_heap_size(16 * MIB);
    assert_true(throws_bad_alloc());
}

FRESH_TEST(an_exception_from_the_handler_passes_through_the_collector_as_in_nix, .may_print = true)
{
    static size_t calls;
    GC_set_max_heap_size(16 * MIB);
    GC_set_oom_fn([](size_t) -> void * {
        calls++;
        throw std::bad_alloc();
    });
    assert_true(throws_bad_alloc());
    assert_int_equal(calls, 1);
    fill(roots, survivor);
    check_fates();
}
