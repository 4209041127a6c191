/* The scavenger's look at what the kernel says: at the room that cgroups leave, and at the memory
 * that has been filled since it was taken. That means opening files, whose numbers a program may
 * count on, so it is for the program's own threads and not for the background one. */
#pragma once

#include <stdint.h>

/* Does a little of it, if that is due. */
void survey_by_clock(uint64_t now_ms);
