/* Depth-first order by the link method: section 3.1 of Nakashima and Chikayama. The objects whose
 * fields are not all done are chained through their originals, which are of no more use. The paper
 * finds an object's end by a tagged sentinel; here the chain holds a place in the type's layout. */
#include "gc/compact/evacuate.h"

typedef struct __attribute__((may_alias)) unfinished {
    struct unfinished *parent;
    char *element; /* in the copy */
    uint32_t next;
    uint32_t bytes_to_end;
} unfinished;

static_assert(sizeof(unfinished) + TYPE_WORD <= 2 * BLOCK_ALIGNMENT,
              "it fits beside the forwarding word of any block with two fields");

static void copy_depth_first(evacuation *e, pointer_field *link, original object)
{
    unfinished *chain = NULL;
    unfinished *current = (unfinished *)object.start;
    field_walk walk = fields_of_copy(move_through(e, link, object), object);
    for (;;) {
        if (!fields_remain(&walk)) {
            if (!(current = chain))
                return;
            walk = fields_of(current->element, current->element + current->bytes_to_end);
            walk.next = current->next;
            chain = current->parent;
        }
        link = fields_take(&walk);
        if (!needs_copy(e, link, &object))
            continue;
        if (fields_remain(&walk)) { /* a last field needs no way back */
            size_t rest = (size_t)(walk.last - walk.element) + walk.type->stride + TYPE_WORD;
            *current = (unfinished){chain, walk.element, (uint32_t)walk.next, (uint32_t)rest};
            chain = current;
        }
        current = (unfinished *)object.start;
        walk = fields_of_copy(move_through(e, link, object), object);
    }
}

const copy_order order_dfs_link = {.copy = copy_depth_first};
