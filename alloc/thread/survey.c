/* A survey comes as often as a round, and works in slices too. */
#include "alloc/thread/survey.h"

#include "alloc/pages/collapse.h"
#include "alloc/pages/ledger.h"
#include "alloc/sys/clock.h"
#include "alloc/thread/rounds.h"
#include "alloc/thread/scavenger.h"

#define SLICE_NS     (2 * NS_PER_MS)
#define SLICE_GAP_MS 30

/* Written during a pass. */
static struct {
    _Atomic uint64_t due_ms;
    bool is_under_way;
} survey;

void survey_by_clock(uint64_t now_ms)
{
    if (likely(now_ms < LOAD_RELAXED(survey.due_ms)) || !scavenger_try_begin())
        return;
    bool is_first_call = LOAD_RELAXED(survey.due_ms) == 0;
    if (!survey.is_under_way && !is_first_call) {
        ledger_review_limit();
        collapse_start_round();
    }
    survey.is_under_way = !collapse_continue(clock_ns() + SLICE_NS);
    STORE_RELAXED(survey.due_ms, now_ms + (survey.is_under_way ? SLICE_GAP_MS : round_ms()));
    scavenger_end();
}
