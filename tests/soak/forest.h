/* Trees whose nodes show whether they have been lost or overwritten: each reference knows its
 * node's id, from which all of the node's contents follow. */
#pragma once

#include "tests/soak/stress.h"

typedef struct {
    struct node *node;
    uint64_t id;
} tree;

/* One thread's at a time. */
typedef struct {
    tree trees[16];
} forest;

void forest_start(void);

/* Makes, replaces, moves, resizes and drops nodes, checking those on the way. */
void forest_change(forest *f, int steps);

void forest_check(const forest *f);
void forest_drop(forest *f);

/* It may come out smaller if memory is refused. */
tree tree_make(int depth);

/* Safe in a signal handler. */
void tree_check(tree t);

void tree_drop(tree t);
