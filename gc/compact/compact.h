/* Compaction: the last step of marking, in a collection that the program or ROOST_COMPACT asks to
 * have it. */
#pragma once

#include "alloc/sys/base.h"
#include "roost.h"

/* Written under the collector's lock. */
typedef struct {
    _Atomic uint64_t compactions, moved_bytes, copy_ns;
} compaction_figures;

extern INTERNAL compaction_figures compaction_history;

/* The kind of precise blocks; 0 before compact_start. */
extern INTERNAL atomic_uint precise_kind;

/* Joins the collector, if it has not yet; false if no kind is left for precise blocks. */
bool compact_start(void);

/* Collects and compacts. Gives 0 or an error number, as roost_compact describes. */
int compact_now(roost_order order);
