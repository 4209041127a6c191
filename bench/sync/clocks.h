/* While threads take turns, the heap's clock shows the time that each would have taken on a core of
 * its own. Else they would all seem idle to it. */
#pragma once

#include <stdint.h>

uint64_t real_ns(void);

/* From now on, the heap's clock moves only by the function below. */
void heap_clock_take_over(void);
void heap_clock_advance(double nanoseconds);
