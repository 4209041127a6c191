/* Rule r rewrites symbol r % SYMBOLS, and word w can stand for symbol w % SYMBOLS. So every symbol
 * derives phrases of every length. All else is drawn at random. */
#include "bench/numa/grammar.h"

#include "bench/numa/application.h"

enum { ONE_AMBIGUOUS_WORD_IN = 2 };

grammar grammar_generate(uint64_t *seed)
{
    grammar self = {.rule_count = RULES};
    for (size_t i = 0; i < RULES; i++) {
        self.rules[i].parent = i % SYMBOLS;
        self.rules[i].left = draw_below(seed, SYMBOLS);
        self.rules[i].right = draw_below(seed, SYMBOLS);
    }
    for (size_t word = 0; word < WORDS; word++) {
        self.readings[word] = 1U << word % SYMBOLS;
        if (draw_below(seed, ONE_AMBIGUOUS_WORD_IN) == 0)
            self.readings[word] |= 1U << draw_below(seed, SYMBOLS);
    }
    return self;
}

/* One of the rules or words, of `count` in all, that belong to the symbol. */
static size_t draw_for(size_t symbol, size_t count, uint64_t *seed)
{
    return symbol + SYMBOLS * draw_below(seed, count / SYMBOLS);
}

static void derive(const grammar *self, size_t symbol, uint8_t *words, size_t length,
                   uint64_t *seed)
{
    if (length == 1) {
        words[0] = draw_for(symbol, WORDS, seed);
        return;
    }
    const rule *chosen = &self->rules[draw_for(symbol, RULES, seed)];
    size_t split = 1 + draw_below(seed, length - 1);
    derive(self, chosen->left, words, split, seed);
    derive(self, chosen->right, words + split, length - split, seed);
}

sentence grammar_derive(const grammar *self, size_t length, uint64_t *seed)
{
    sentence derived = {.length = length};
    derive(self, START_SYMBOL, derived.words, length, seed);
    return derived;
}
