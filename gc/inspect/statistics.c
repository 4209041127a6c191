/* Writes the report in one piece, so that those of several processes do not interleave. */
#include "gc/inspect/statistics.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "alloc/pages/ledger.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/output.h"
#include "alloc/thread/lifecycle.h"
#include "alloc/thread/remote_census.h"
#include "gc/caterpillar/caterpillar.h"
#include "gc/collect/pace.h"
#include "gc/compact/compact.h"
#include "gc/inspect/leaks.h"
#include "numa/topology.h"

#define LONGEST_PIECE 512

typedef struct {
    char text[16 * KIB];
    size_t length;
} report;

roost_stats report_gather(heap_usage *usage)
{
    heap_start();
    heap_walk_usage(usage);
    size_t held = LOAD_RELAXED(ledger.held);
    return (roost_stats){
        .resident_bytes = held,
        .peak_bytes = max_size(LOAD_RELAXED(ledger.peak_held), held),
        .live_bytes = usage->total.block_bytes,
        .page_bytes = usage->total.page_bytes,
        .remote_bytes = min_size(remote_census_take(), usage->total.page_bytes),
        .mapped_bytes = usage->mapped,
        .purged_bytes = LOAD_RELAXED(ledger.purged),
        .collections = pace_history.collections,
        .reclaimed_bytes = pace_history.reclaimed,
        .pause_total_ns = pace_history.pause_total_ns,
        .pause_max_ns = pace_history.pause_max_ns,
        .k = ledger_k_in_force(),
        .compactions = compaction_history.compactions,
        .moved_bytes = compaction_history.moved_bytes,
        .copy_total_ns = compaction_history.copy_ns,
        .minor_collections = caterpillar_history.minor,
        .major_collections = caterpillar_history.major,
        .whole_heap_marks = caterpillar_history.whole_heap_marks,
    };
}

static void flush(report *r)
{
    output_write(r->text, r->length);
    r->length = 0;
}

__attribute__((format(printf, 2, 3))) static void add(report *r, const char *format, ...)
{
    if (sizeof r->text - r->length < LONGEST_PIECE)
        flush(r);
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(r->text + r->length, LONGEST_PIECE, format, arguments);
    va_end(arguments);
    r->length += length > 0 ? min_size((size_t)length, LONGEST_PIECE - 1) : 0;
}

/* printf would use the program's decimal point, which JSON may not. */
static void add_decimal(report *r, const char *before, double value, const char *after)
{
    uint64_t thousandths = value < 1e15 ? (uint64_t)(value * 1000 + 0.5) : UINT64_MAX;
    add(r, "%s%" PRIu64 ".%03" PRIu64 "%s", before, thousandths / 1000, thousandths % 1000, after);
}

static void add_mib(report *r, const char *before, uint64_t bytes)
{
    add_decimal(r, before, (double)bytes / MIB, " MiB");
}

static double remote_share(const roost_stats *stats)
{
    return stats->page_bytes ? (double)stats->remote_bytes / (double)stats->page_bytes : 0;
}

static shard_usage usage_of(const home *h)
{
    shard_usage sum = {0};
    for (size_t i = 0; i < MOST_SHARDS; i++) {
        shard *s = h->shards[i];
        if (!s)
            continue;
        lock_acquire(&s->lock);
        sum = (shard_usage){sum.used + s->usage.used, sum.pooled + s->usage.pooled};
        lock_release(&s->lock);
    }
    return sum;
}

static void write_text(report *r, const roost_stats *stats, const heap_usage *usage)
{
    add(r, "roost: statistics of process %d\n", kernel_process_id());
    add_mib(r, "  memory       resident ", stats->resident_bytes);
    add_mib(r, ", live ", stats->live_bytes);
    add_mib(r, ", peak ", stats->peak_bytes);
    add_mib(r, ", purged ", stats->purged_bytes);
    add(r, "\n  collections  %" PRIu64, stats->collections);
    add_mib(r, ", reclaimed ", stats->reclaimed_bytes);
    add_decimal(r, ", pauses ", (double)stats->pause_total_ns / 1e6, " ms in all");
    add_decimal(r, ", longest ", (double)stats->pause_max_ns / 1e6, " ms\n");
    if (stats->minor_collections > 0)
        add(r,
            "  in parts     %" PRIu64 " minor, %" PRIu64 " major, %" PRIu64 " whole-heap marks\n",
            stats->minor_collections, stats->major_collections, stats->whole_heap_marks);
    if (stats->compactions > 0) {
        add(r, "  compactions  %" PRIu64, stats->compactions);
        add_mib(r, ", moved ", stats->moved_bytes);
        add_decimal(r, " in ", (double)stats->copy_total_ns / 1e6, " ms\n");
    }
    leak_verdict leaks = leaks_latest();
    if (leaks.known)
        add(r, "  leaked       %zu bytes in %zu blocks\n", leaks.leaked.bytes, leaks.leaked.blocks);
    add_decimal(r, "  remote pages ", 100 * remote_share(stats), "%\n");
    HOMES_FOR_EACH(h) {
        shard_usage row = usage_of(h);
        if (h->node == ANY_NODE)
            add(r, "  home %-7u ", h->number);
        else
            add(r, "  home %-7u node %d, ", h->number, h->node);
        add_mib(r, "pages in use ", row.used);
        add_mib(r, ", of them remote ", LOAD_RELAXED(h->remote));
        add_mib(r, ", pooled ", row.pooled);
        add(r, "\n");
    }
    add(r, "  %10s %8s %12s %14s\n", "size class", "pages", "live blocks", "live bytes");
    for (size_t i = 1; i <= CLASS_COUNT; i++) {
        const class_usage *row = &usage->classes[i % CLASS_COUNT];
        if (row->pages == 0)
            continue;
        if (i == CLASS_COUNT)
            add(r, "  %10s", "large");
        else
            add(r, "  %10u", class_sizes[i]);
        add(r, " %8zu %12zu %14zu\n", row->pages, row->blocks, row->block_bytes);
    }
}

static void write_json(report *r, const roost_stats *stats, const heap_usage *usage)
{
    add(r, "{\"pid\":%d,\"resident_bytes\":%zu,\"live_bytes\":%zu,\"peak_bytes\":%zu",
        kernel_process_id(), stats->resident_bytes, stats->live_bytes, stats->peak_bytes);
    add(r,
        ",\"page_bytes\":%zu,\"remote_bytes\":%zu,\"mapped_bytes\":%zu,\"purged_bytes\":%" PRIu64,
        stats->page_bytes, stats->remote_bytes, stats->mapped_bytes, stats->purged_bytes);
    add_decimal(r, ",\"remote_share\":", remote_share(stats), "");
    add(r, ",\"collections\":%" PRIu64 ",\"reclaimed_bytes\":%" PRIu64, stats->collections,
        stats->reclaimed_bytes);
    add(r, ",\"compactions\":%" PRIu64 ",\"moved_bytes\":%" PRIu64 ",\"copy_total_ns\":%" PRIu64,
        stats->compactions, stats->moved_bytes, stats->copy_total_ns);
    add(r,
        ",\"minor_collections\":%" PRIu64 ",\"major_collections\":%" PRIu64
        ",\"whole_heap_marks\":%" PRIu64,
        stats->minor_collections, stats->major_collections, stats->whole_heap_marks);
    leak_verdict leaks = leaks_latest();
    if (leaks.known)
        add(r, ",\"leaked_blocks\":%zu,\"leaked_bytes\":%zu", leaks.leaked.blocks,
            leaks.leaked.bytes);
    add(r, ",\"pause_total_ns\":%" PRIu64 ",\"pause_max_ns\":%" PRIu64 ",\"homes\":[",
        stats->pause_total_ns, stats->pause_max_ns);
    HOMES_FOR_EACH(h) {
        shard_usage row = usage_of(h);
        add(r,
            "{\"home\":%u,\"node\":%d,\"page_bytes\":%zu,\"remote_bytes\":%zu,\"pooled_bytes\":%zu}"
            "%s",
            h->number, h->node, row.used, LOAD_RELAXED(h->remote), row.pooled, h->older ? "," : "");
    }
    add(r, "],\"size_classes\":[");
    const char *separator = "";
    for (size_t i = 0; i < CLASS_COUNT; i++) {
        const class_usage *row = &usage->classes[i];
        if (row->pages == 0)
            continue;
        add(r, "%s{\"size\":%u,\"pages\":%zu,\"live_blocks\":%zu,\"live_bytes\":%zu}", separator,
            class_sizes[i], row->pages, row->blocks, row->block_bytes);
        separator = ",";
    }
    add(r, "]}\n");
}

void report_statistics(stats_format format)
{
    BULKY static report r; /* the thread that exits may have a small stack */
    heap_usage usage;
    roost_stats stats = report_gather(&usage);
    (format == STATS_JSON ? write_json : write_text)(&r, &stats, &usage);
    flush(&r);
}
