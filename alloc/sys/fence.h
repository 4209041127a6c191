/* The heavy side of an asymmetric fence. One thread stores a flag and then reads what others have
 * stored, while each of them stores and then reads the flag, with only a compiler barrier between.
 * Once the fence has passed, either it sees their stores or they see its flag. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Follows the stores of flags, and gives the moment that the others take. */
uint64_t fence_begin(void);

bool fence_has_passed(uint64_t began_ns);
void fence_await(uint64_t began_ns);
