/* Memory that began on small pages gets huge ones afterwards, where it has been filled. It is
 * looked at in rounds, by one thread at a time that holds no home's lock. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

void collapse_start_round(void);

/* False if the deadline came before the end of the round. */
bool collapse_continue(uint64_t deadline_ns);
