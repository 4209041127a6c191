/* Stands in for the type of a block whose type word is yet to be stored. */
#include "gc/heap/precise.h"

const roost_type type_of_untyped = {.stride = sizeof(pointer_field)};
