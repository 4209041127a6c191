/* A major collection takes some loops, or all of them, in slices. For a pause. */
#pragma once

#include "gc/caterpillar/loops.h"
#include "gc/heap/sweep.h"
#include "gc/mark/mark.h"

typedef enum {
    MAJOR_IDLE,
    MAJOR_CONDEMNING, /* the loops' blocks are being put at risk */
    MAJOR_MARKING,
    MAJOR_SWEEPING, /* blocks that are still at risk are dead */
    MAJOR_FAILED,   /* out of memory: only a whole collection can follow */
} major_phase;

major_phase major_phase_now(void);

void major_start(loop_set condemned);

/* The bytes of other loops that the last one had to scan for pointers into its own. */
size_t major_bytes_of_referrers(void);
size_t major_bytes_reclaimed(void);

/* The pauses in which marking could have ended, but for what had been written to. */
unsigned major_attempts_to_close(void);

/* Whether the chunks that are not tracked take too long to scan for that. */
bool major_needs_all_tracked(void);

/* Takes the old blocks off the stack that the roots have filled, to be scanned in some slice. */
void major_put_off_roots(marker *m);

/* Renews summaries, and marks. It needs the new blocks to be marked already. Each of these does a
 * little even if the deadline has passed. */
void major_mark(marker *m, uint64_t deadline_ns);

/* Condemns, or sweeps. It needs the young pages to be swept already. */
void major_sweep(sweep_figures *swept, uint64_t deadline_ns);

/* Ends it, and leaves the states as a whole collection needs them. */
void major_abandon(void);

/* The same for one page, without ending anything. */
void major_level_states(page *p);

/* Sweeps a page, of any age, that may then be released. Gives its live bytes. */
size_t major_sweep_page(page *p, state_mask condemned, sweep_figures *swept);
