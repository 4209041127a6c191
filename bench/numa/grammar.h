/* An ambiguous grammar in Chomsky normal form, and sentences of its language. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum { SYMBOLS = 16, START_SYMBOL = 0, RULES = 64, WORDS = 256, MAX_SENTENCE = 97 };

typedef struct {
    uint8_t parent, left, right;
} rule;

typedef struct {
    size_t rule_count; /* a generated grammar has them all */
    rule rules[RULES];
    uint16_t readings[WORDS]; /* for each word, a bit for each symbol that it can stand for */
} grammar;

typedef struct {
    size_t length;
    uint8_t words[MAX_SENTENCE];
} sentence;

grammar grammar_generate(uint64_t *seed);

/* A sentence that has at least one parse. The grammar must be a generated one. */
sentence grammar_derive(const grammar *self, size_t length, uint64_t *seed);
