/* The scavenger's pass as time goes by. A round begins twice in each purge period, and takes back
 * what has been idle for a whole one. It works in slices, so that no call waits for long. */
#pragma once

#include <stdint.h>

/* Does a little of what is due. */
void scavenge_by_clock(uint64_t now_ms);

uint64_t round_ms(void);

/* How long until a round has more to do. */
uint64_t rounds_rest_ms(uint64_t now_ms);
