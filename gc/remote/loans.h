/* An entry's RC, split by the rank that owes it. IRCM does not need this. It keeps a rank that has
 * imported a wire too often from giving back more than it was sent, and so from releasing an object
 * that other ranks hold. */
#pragma once

#include "gc/remote/index.h"

/* Notes one more reference sent to a rank. `lender` is a key for the entry. False without memory.
 */
bool loans_lend(hash_index *loans, uint64_t lender, int rank);

/* Cancels up to `weight` of what the rank owes, and gives how much that was. */
uint64_t loans_repay(hash_index *loans, uint64_t lender, int rank, uint64_t weight);

void loans_end(hash_index *loans);
