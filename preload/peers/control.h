/* What mallctl's names mean. A value of any type travels as 64 bits. */
#pragma once

#include "preload/peers/names.h"

/* For a name that can be read. */
uint64_t control_read(const control *c);

/* Starts a new epoch: the statistics are those of this moment until the next. */
void control_refresh(void);

/* Sets the value or does what the name says, and gives 0 or an error number. A name that creates or
 * looks up something leaves its answer in `value`. */
int control_write(const control *c, uint64_t *value);
