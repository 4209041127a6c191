/* Checks of every form of operator new and delete, for a C program to load. */
#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <malloc.h>
#include <new>

extern "C" {
#include "tests/support/test.h"
}

namespace
{
using std::nothrow;
using std::size_t;

constexpr size_t mib = 1 << 20;
constexpr size_t wide_bytes = 4096;
constexpr std::align_val_t wide{wide_bytes};

struct form {
    void *(*make)(size_t);
    void (*drop)(void *, size_t);
    size_t alignment;
    bool throws;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments complete the name of a function */
#define FORM(make, drop, alignment, throws)                                                        \
    {                                                                                              \
        [](size_t n) { return operator make; },                                                    \
            [](void *p, [[maybe_unused]] size_t n) { operator drop; }, alignment, throws           \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

constexpr form forms[] = {
    FORM(new (n), delete (p), 16, true),
    FORM(new (n), delete (p, n), 16, true),
    FORM(new (n, nothrow), delete (p, nothrow), 16, false),
    FORM(new (n, wide), delete (p, wide), wide_bytes, true),
    FORM(new (n, wide), delete (p, n, wide), wide_bytes, true),
    FORM(new (n, wide, nothrow), delete (p, wide, nothrow), wide_bytes, false),
    FORM(new[](n), delete[](p), 16, true),
    FORM(new[](n), delete[](p, n), 16, true),
    FORM(new[](n, nothrow), delete[](p, nothrow), 16, false),
    FORM(new[](n, wide), delete[](p, wide), wide_bytes, true),
    FORM(new[](n, wide), delete[](p, n, wide), wide_bytes, true),
    FORM(new[](n, wide, nothrow), delete[](p, wide, nothrow), wide_bytes, false),
};

int handler_calls;
void *reserve;

void assert_every_form_fails(std::new_handler handler, int expected_calls)
{
    for (const form &each : forms) {
        for (size_t size : {SIZE_MAX / 4, SIZE_MAX - wide_bytes, SIZE_MAX}) {
            handler_calls = 0;
            std::set_new_handler(handler);
            bool threw = false;
            try {
                assert_null(each.make(size));
            } catch (const std::bad_alloc &) {
                threw = true;
            }
            assert_int_equal(threw, each.throws);
            assert_int_equal(handler_calls, expected_calls);
        }
    }
}

void give_up_at_third_call()
{
    if (++handler_calls == 3)
        std::set_new_handler(nullptr);
}

void throw_at_once()
{
    handler_calls++;
    throw std::bad_alloc();
}

void release_reserve()
{
    operator delete(reserve);
    reserve = nullptr;
    std::set_new_handler(nullptr);
}
} // namespace

extern "C" void blocks_are_aligned_and_released()
{
    for (const form &each : forms) {
        size_t before = mallinfo2().uordblks + mallinfo2().hblkhd;
        for (size_t size : {size_t{0}, size_t{24}, size_t{5000}, 2 * mib}) {
            void *made = each.make(size);
            assert_non_null(made);
            assert_int_equal(reinterpret_cast<uintptr_t>(made) % each.alignment, 0);
            assert_true(malloc_usable_size(made) >= size);
            std::memset(made, 1, size);
            each.drop(made, size);
        }
        each.drop(nullptr, 0);
        assert_true(mallinfo2().uordblks + mallinfo2().hblkhd < before + mib);
    }
}

extern "C" void failure_is_bad_alloc_or_null()
{
    assert_every_form_fails(nullptr, 0);
}

extern "C" void handler_runs_until_it_gives_up()
{
    assert_every_form_fails(give_up_at_third_call, 3);
}

extern "C" void handler_may_throw()
{
    assert_every_form_fails(throw_at_once, 1);
}

/* Under a cap of 64 MiB. */
extern "C" void handler_may_make_room()
{
    for (const form &each : forms) {
        reserve = operator new(40 * mib);
        std::set_new_handler(release_reserve);
        void *made = each.make(40 * mib);
        assert_non_null(made);
        assert_null(reserve);
        each.drop(made, 40 * mib);
    }
}
