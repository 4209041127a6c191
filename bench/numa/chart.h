/* A parallel CKY parser. */
#pragma once

#include "bench/numa/grammar.h"

/* Builds the packed forest of all parses, counts them modulo 2^64, and drops the forest. Every
 * thread of the team calls it with the same sentence, and gets the same count. */
uint64_t chart_count_parses(const grammar *language, const sentence *text, size_t thread,
                            size_t threads);
