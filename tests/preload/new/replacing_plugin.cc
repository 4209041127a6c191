/* Replaces the plain operators new, as a program may, and checks the forms that call them. */
#include <cstdlib>
#include <dlfcn.h>
#include <new>

extern "C" {
#include "tests/support/test.h"
}

namespace
{
int calls;
}

/* NOLINTBEGIN(misc-new-delete-overloads,cert-dcl54-cpp): the allocator's delete frees these */
void *operator new(std::size_t size)
{
    calls++;
    return std::malloc(size);
}

void *operator new(std::size_t size, std::align_val_t alignment)
{
    calls++;
    return std::aligned_alloc(static_cast<std::size_t>(alignment), size);
}
/* NOLINTEND(misc-new-delete-overloads,cert-dcl54-cpp) */

/* Any call to the loader would clear its error. */
extern "C" void nothrow_forms_leave_the_loader_alone()
{
    constexpr std::size_t size = 64;
    constexpr std::align_val_t wide{size};
    calls = 0;
    assert_null(dlsym(RTLD_DEFAULT, "no_such_function"));
    operator delete(operator new(size, std::nothrow));
    operator delete[](operator new[](size, std::nothrow));
    operator delete(operator new(size, wide, std::nothrow), wide);
    operator delete[](operator new[](size, wide, std::nothrow), wide);
    assert_non_null(dlerror());
    assert_int_equal(calls, 4);
}
