/* Promotion runs up a debt, which major collections pay off with the bytes that they take. The more
 * is promoted during one, the more often pauses come; when that is not enough, they grow longer. */
#include "gc/caterpillar/schedule.h"

#include "alloc/pages/ledger.h"
#include "alloc/sys/clock.h"
#include "alloc/sys/settings.h"
#include "gc/collect/pace.h"

#define LEAST_TARGET_NS 100000
#define NURSERY_PER_NS  2 /* bytes: so few that they could all survive within the target */
#define LEAST_NURSERY   (128 * KIB)
#define MOST_NURSERY    (64 * MIB)
#define HOT_NURSERIES   2 /* scanning that much takes over half of the target */
#define SMALL_HEAP      (4 * MIB)

#define MINOR_SHARE   0.65 /* of the target, which the nursery is sized to */
#define LEAST_MINOR   0.3  /* besides the fixed part */
#define WORKING_SHARE 0.8  /* after which slices end */
#define LEAST_SLICE   0.2
#define ROUND_SHARE   0.75 /* of the old generation is promoted while the queue goes round once */
#define MOST_GROWTH   1.7  /* of it, between whole-heap marks */
#define LEAST_ROOM    0.1  /* of it, that we reckon with however near the cap is */
#define LEAST_YIELD   16   /* a major collection that frees less than one part in this many ... */
#define THRIFT        4    /* ... puts the next off by this factor */
#define HASTE         8
#define CLOSING_HASTE 0.25 /* more with each pause */
#define TOLERABLE_LAG 0.25
#define NS_PER_BYTE   32 /* of slices for each byte allocated, at a lag of 1 more than that */
#define MOST_LAG      4

schedule_knobs schedule_tuning = {.turnovers = 20};

static struct {
    size_t nursery; /* as the pauses allow */
    size_t debt;
    unsigned extra_loops;  /* that each major collection must take */
    size_t condemned;      /* bytes, by the one under way */
    size_t room, promoted; /* as it began, or 0 if there is none; and since */
    bool whole;
    bool fruitless; /* the last one found next to nothing */
    size_t live_after_whole, allocated_since_whole;
} schedule;

static double clamp(double value, double least, double most)
{
    return value < least ? least : value > most ? most : value;
}

static size_t old_bytes(void)
{
    return old.live_scanned + old.live_atomic;
}

uint64_t schedule_target_ns(void)
{
    return max_size(settings.pause_ms * NS_PER_MS ?: LOAD_RELAXED(schedule_tuning.pause_ns),
                    LEAST_TARGET_NS);
}

static double target_ns(void)
{
    return (double)schedule_target_ns();
}

/* What the old generation may grow by while the queue goes round. Near the cap, that is less. */
static double room_share(void)
{
    size_t cap = min_size(ledger_comfort(), LOAD_RELAXED(pace_tuning.limit) ?: SIZE_MAX);
    double share = (double)excess(cap, old_bytes()) / (double)max_size(old_bytes(), 1);
    return clamp(share, LEAST_ROOM, ROUND_SHARE);
}

/* The share of its room that the major collection under way has used up. */
static double lag(void)
{
    return schedule.room ? clamp((double)schedule.promoted / (double)schedule.room, 0, MOST_LAG)
                         : 0;
}

uint64_t schedule_deadline(uint64_t start_ns, size_t allocated)
{
    uint64_t now = clock_ns();
    double left = target_ns() * WORKING_SHARE - (double)(now - start_ns);
    double needed = (lag() - TOLERABLE_LAG) * NS_PER_BYTE * (double)allocated;
    return now + (uint64_t)clamp(left > needed ? left : needed, target_ns() * LEAST_SLICE, 1e18);
}

static size_t largest_nursery(void)
{
    return clamp_size((size_t)target_ns() * NURSERY_PER_NS, LEAST_NURSERY, MOST_NURSERY);
}

size_t schedule_hot_bytes(void)
{
    return HOT_NURSERIES * largest_nursery();
}

size_t schedule_after_minor(const minor_figures *figures)
{
    double share = room_share();
    if (schedule.fruitless && share >= ROUND_SHARE)
        share *= THRIFT;
    schedule.debt += (size_t)((double)figures->promoted / share);
    schedule.promoted += figures->promoted;
    schedule.allocated_since_whole += figures->allocated;

    double time_left = clamp(target_ns() * MINOR_SHARE - (double)figures->fixed_ns,
                             target_ns() * LEAST_MINOR, target_ns());
    double fitting = (double)figures->allocated * time_left /
                     (double)(figures->minor_ns - figures->fixed_ns + 1);
    size_t most = largest_nursery();
    size_t wanted = fitting < (double)most ? (size_t)fitting : most;
    schedule.nursery = clamp_size((schedule.nursery + wanted) / 2, most / 8, most);

    double haste = HASTE * lag() + CLOSING_HASTE * figures->attempts_to_close;
    size_t hastened = (size_t)((double)schedule.nursery / (1 + haste + haste * haste));
    return max_size(max_size(hastened, LEAST_NURSERY), figures->fixed_bytes);
}

/* Only a whole-heap mark finds the cycles that span loops. */
static bool whole_mark_is_due(void)
{
    size_t size = max_size(old_bytes(), SMALL_HEAP);
    return atomic_exchange(&schedule_tuning.wants_whole_mark, false) ||
           (double)old_bytes() >
               MOST_GROWTH * (double)max_size(schedule.live_after_whole, SMALL_HEAP) ||
           schedule.allocated_since_whole / size >= LOAD_RELAXED(schedule_tuning.turnovers);
}

loop_set schedule_choose_loops(void)
{
    size_t affordable = whole_mark_is_due() ? SIZE_MAX : schedule.debt;
    unsigned count = 0;
    size_t bytes = 0;
    while (count < old.loop_count && bytes + old.loops[old.queue[count]].live <= affordable)
        bytes += old.loops[old.queue[count++]].live;
    schedule.whole = count == old.loop_count;
    if (affordable < LEAST_NURSERY || (count <= schedule.extra_loops && !schedule.whole))
        return 0;
    schedule.condemned = bytes;
    /* Not a share of all that is old: garbage would then make room for more garbage. */
    size_t known_live = min_size(old_bytes(), schedule.live_after_whole);
    schedule.room = max_size((size_t)((double)known_live * room_share() / ROUND_SHARE), SMALL_HEAP);
    schedule.promoted = 0;
    schedule.debt = excess(schedule.debt, bytes);
    return loops_rotate(count);
}

static void note_whole_mark(size_t live)
{
    schedule.live_after_whole = live;
    schedule.allocated_since_whole = 0;
}

/* Where many pages point into each loop, scanning them for one loop at a time does not pay. */
void schedule_after_major(size_t referrer_bytes, size_t reclaimed)
{
    schedule.fruitless = reclaimed < schedule.condemned / LEAST_YIELD;
    if (schedule.whole)
        note_whole_mark(excess(old_bytes(), schedule.promoted));
    schedule.room = 0;
    if (referrer_bytes > 2 * max_size(schedule.condemned, MIB))
        schedule.extra_loops = (unsigned)min_size(2 * schedule.extra_loops + 1, old.loop_count);
    else if (referrer_bytes < schedule.condemned / 2)
        schedule.extra_loops /= 2;
}

void schedule_after_whole(void)
{
    note_whole_mark(old_bytes());
    schedule.debt = schedule.room = 0;
    schedule.fruitless = false;
}
