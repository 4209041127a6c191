/* The heap's invariants. A debug build checks them at exit, if only one thread ever ran. */
#pragma once

/* Aborts with the invariant that is broken. No other thread may be using the heap. */
void alloc_check(void);
