/* The chart has a cell for each span of words. Spans of one length depend only on shorter ones, so
 * the threads share them out, and meet before the next length. */
#include "bench/numa/chart.h"

#include <stdlib.h>

#include "bench/lps/collector.h"
#include "bench/lps/locality.h"
#include "bench/lps/team.h"
#include "bench/numa/application.h"

enum { ONE_SAMPLED_LENGTH_IN = 16 };

/* One way to make a phrase of two shorter ones. */
typedef struct derivation {
    const struct phrase *left, *right;
    struct derivation *next;
} derivation;

/* All the ways in which a symbol covers a span. A single word has no derivations. */
typedef struct phrase {
    derivation *derivations;
    uint64_t parses;
} phrase;

typedef struct {
    phrase *phrases[SYMBOLS];
} cell;

typedef struct {
    const grammar *language;
    const sentence *text;
    size_t thread, threads;
} parser;

/* By length and start. Only a cell's own thread writes to it, or to what it holds. */
static cell *chart[MAX_SENTENCE + 1][MAX_SENTENCE];

static phrase *phrase_for(cell *span, size_t symbol)
{
    if (!span->phrases[symbol])
        span->phrases[symbol] = allocate_zeroed(sizeof(phrase));
    return span->phrases[symbol];
}

static void read_word(cell *span, unsigned readings)
{
    for (size_t symbol = 0; symbol < SYMBOLS; symbol++)
        if (readings >> symbol & 1)
            phrase_for(span, symbol)->parses = 1;
}

static void combine(const grammar *language, cell *span, const cell *first, const cell *second)
{
    for (size_t i = 0; i < language->rule_count; i++) {
        const rule *each = &language->rules[i];
        const phrase *left = first->phrases[each->left], *right = second->phrases[each->right];
        if (left && right) {
            phrase *parent = phrase_for(span, each->parent);
            derivation *added = allocate(sizeof *added);
            *added = (derivation){left, right, parent->derivations};
            parent->derivations = added;
        }
    }
}

static void fill_cell(const parser *self, size_t length, size_t start)
{
    cell *span = chart[length][start] = allocate_zeroed(sizeof *span);
    if (length == 1)
        read_word(span, self->language->readings[self->text->words[start]]);
    for (size_t split = 1; split < length; split++)
        combine(self->language, span, chart[split][start], chart[length - split][start + split]);
}

static void count_phrase(phrase *self)
{
    for (const derivation *each = self->derivations; each; each = each->next)
        self->parses += each->left->parses * each->right->parses;
}

static void count_cell(const parser *self, size_t length, size_t start)
{
    bool to_sample = (length + self->text->length) % ONE_SAMPLED_LENGTH_IN == 0;
    for (size_t symbol = 0; symbol < SYMBOLS; symbol++) {
        phrase *found = chart[length][start]->phrases[symbol];
        if (!found)
            continue;
        count_phrase(found);
        if (to_sample && found->derivations) {
            locality_sample(found->derivations, sizeof(derivation));
            to_sample = false;
        }
    }
}

static void free_cell(cell *span)
{
    for (size_t symbol = 0; symbol < SYMBOLS; symbol++) {
        phrase *found = span->phrases[symbol];
        for (derivation *each = found ? found->derivations : NULL, *next; each; each = next) {
            next = each->next;
            free(each);
        }
        free(found);
    }
    free(span);
}

static void drop_cell(const parser *self, size_t length, size_t start)
{
    (void)self;
    if (!door_is_collected())
        free_cell(chart[length][start]);
    chart[length][start] = NULL;
}

static void visit_own_cells(const parser *self, size_t length,
                            void (*visit)(const parser *, size_t length, size_t start))
{
    for (size_t start = self->thread; start + length <= self->text->length; start += self->threads)
        visit(self, length, start);
}

uint64_t chart_count_parses(const grammar *language, const sentence *text, size_t thread,
                            size_t threads)
{
    const parser self = {language, text, thread, threads};
    for (size_t length = 1; length <= text->length; length++) {
        visit_own_cells(&self, length, fill_cell);
        team_meet();
    }
    for (size_t length = 2; length <= text->length; length++) {
        visit_own_cells(&self, length, count_cell);
        team_meet();
    }
    const phrase *whole = chart[text->length][0]->phrases[START_SYMBOL];
    uint64_t parses = whole ? whole->parses : 0;
    team_meet();
    for (size_t length = 1; length <= text->length; length++)
        visit_own_cells(&self, length, drop_cell);
    return parses;
}
