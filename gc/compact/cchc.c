/* Cache-conscious hierarchical clustering: Figure 9 of Yasugi, Goto, Umatani and Yuasa, with the
 * rescan skip of their section 6. A cluster of one level is a leader cluster of the level below,
 * then offspring clusters until the free pointer reaches the level's extension target. */
#include "gc/compact/evacuate.h"
#include "gc/compact/levels.h"

/* The level above the last is all of to-space. */
static uintptr_t extension_target(const cluster_levels *levels, const char *leader, size_t level)
{
    if (level > levels->count)
        return UINTPTR_MAX;
    cluster_level aim = levels->level[level - 1];
    return round_down((uintptr_t)leader, aim.alignment) + aim.size;
}

/* The leader clusters of each level start together, so they share one scan pointer: what a lower
 * one has scanned, the next need not. The recursion is as deep as there are levels. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static void copy_cluster(evacuation *e, const cluster_levels *levels, pointer_field *link,
                         original object, size_t top_level)
{
    to_position scan = move_through(e, link, object);
    const char *leader = scan.at;
    char *end = e->to.free.at;
    field_walk walk = fields_of(scan.at, end);
    for (size_t level = 1; level <= top_level; level++) {
        uintptr_t target = extension_target(levels, leader, level);
        while ((uintptr_t)e->to.free.at < target) {
            if (!fields_remain(&walk)) {
                scan.at = end;
                if (!(end = to_space_scan(&e->to, &scan)))
                    return;
                walk = fields_of(scan.at, end);
                continue;
            }
            pointer_field *next = fields_take(&walk);
            original offspring;
            if (!needs_copy(e, next, &offspring))
                continue;
            if (level == 1)
                move_through(e, next, offspring);
            else
                copy_cluster(e, levels, next, offspring, level - 1);
        }
    }
}

static void copy_by(const cluster_levels *levels, evacuation *e, pointer_field *link,
                    original object)
{
    copy_cluster(e, levels, link, object, levels->count + 1);
}

static void copy_by_hierarchy(evacuation *e, pointer_field *link, original object)
{
    copy_by(&machine_levels.hierarchy, e, link, object);
}

static void copy_by_line(evacuation *e, pointer_field *link, original object)
{
    copy_by(&machine_levels.line, e, link, object);
}

static void copy_by_page(evacuation *e, pointer_field *link, original object)
{
    copy_by(&machine_levels.page, e, link, object);
}

const copy_order order_cchc = {.copy = copy_by_hierarchy};
const copy_order order_cc_cl = {.copy = copy_by_line};
const copy_order order_pc_cl = {.copy = copy_by_page};
