/* One record for each entry and each rank that owes it a decrement. */
#include "gc/remote/loans.h"

#include <stdlib.h>

#include "gc/remote/memory.h"

typedef struct {
    index_node node;
    uint64_t owed;
} loan;

bool loans_lend(hash_index *loans, uint64_t lender, int rank)
{
    loan *l = (loan *)index_find(loans, lender, rank);
    if (!l) {
        if (!(l = memory_alloc(1, sizeof *l)))
            return false;
        index_add(loans, &l->node, lender, rank);
    }
    l->owed++;
    return true;
}

static void cancel(index_node *node, void *loans)
{
    index_remove(loans, node);
    free(node);
}

uint64_t loans_repay(hash_index *loans, uint64_t lender, int rank, uint64_t weight)
{
    loan *l = (loan *)index_find(loans, lender, rank);
    if (!l)
        return 0;
    uint64_t repaid = weight < l->owed ? weight : l->owed;
    l->owed -= repaid;
    if (l->owed == 0)
        cancel(&l->node, loans);
    return repaid;
}

void loans_end(hash_index *loans)
{
    index_visit(loans, cancel, loans);
    index_end(loans);
}
