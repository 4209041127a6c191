/* What must be done while it still can be, before the program gives up some of its rights. */
#pragma once

#include "alloc/sys/output.h"

/* Leaves errno alone. */
void sandbox_prepare(file_creation creation);
