/* Memory that is purged so that it comes back on another node must be faulted in again. This says
 * how much of that the process can afford, and moves k under ROOST_K=auto. */
#pragma once

#include "numa/lps.h"

bool refaults_are_affordable(void);
void refaults_charge(size_t bytes);

/* Raises k so that `bytes` more fit within these figures. False if k is fixed, or if memory is too
 * short for that. */
bool auto_k_raise(const lps_ledger *figures, size_t bytes);

/* Lowers it to what is in fact held, after idle memory has been purged. */
void auto_k_settle(void);
