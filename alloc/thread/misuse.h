/* A program that frees what it must not is stopped before it corrupts the heap. */
#pragma once

#include <stddef.h>

__attribute__((cold, noreturn)) void misuse_double_free(const void *address);
__attribute__((cold, noreturn)) void misuse_write_after_free(size_t size);
__attribute__((cold, noreturn)) void misuse_interior_pointer(const void *address);
__attribute__((cold, noreturn)) void misuse_unknown_pointer(const void *address);
