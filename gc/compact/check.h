/* ROOST_CHECK_TYPES: finds the pointer fields that types leave out. */
#pragma once

#include "gc/heap/precise.h"
#include "gc/mark/mark.h"

/* Reports each undeclared word that refers to a block, once for its type and offset. That block is
 * kept and pinned, so the program goes on unharmed. Any marker may call it. */
void check_element(marker *m, char *element, const roost_type *type);
