/* Statistics of the heap and the collector, as figures and as a report. */
#pragma once

#include "alloc/sys/settings.h"
#include "alloc/thread/heap_walk.h"
#include "roost.h"

roost_stats report_gather(heap_usage *usage);
void report_statistics(stats_format format);
