/* malloc_stats_print: the values of mallctl's names, as text or in the shape of jemalloc's JSON. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "alloc/sys/output.h"
#include "preload/peers/control.h"
#include "preload/peers/jemalloc.h"
#include "preload/peers/route.h"

typedef struct {
    stats_writer *write;
    void *context;
    const char *options;
    bool needs_comma;
} printer;

static void write_to_stderr(void *context, const char *text)
{
    (void)context;
    output_write_to(STDERR_FILENO, text, strlen(text));
}

/* The writer may allocate, so no lock is held here. */
__attribute__((format(printf, 2, 3))) static void print(printer *out, const char *format, ...)
{
    char piece[200];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(piece, sizeof piece, format, arguments);
    va_end(arguments);
    if (*piece)
        out->write(out->context, piece);
}

static bool omits(const printer *out, char option)
{
    return strchr(out->options, option) != NULL;
}

static uint64_t value_of(control_id id, size_t bin)
{
    return control_read(&(control){id, ARENAS_ALL, bin});
}

static void print_value(printer *out, control_id id, size_t bin)
{
    uint64_t value = value_of(id, bin);
    if (control_table[id].type == TYPE_STRING)
        print(out, "\"%s\"", (const char *)value);
    else if (control_table[id].type == TYPE_BOOL)
        print(out, "%s", value ? "true" : "false");
    else
        print(out, "%" PRId64, (int64_t)value);
}

/* ---- Text */

static void print_lines(printer *out, control_id first, control_id last, size_t letters_skipped)
{
    for (control_id id = first; id <= last; id++) {
        print(out, "  %s: ", control_table[id].name + letters_skipped);
        print_value(out, id, 0);
        print(out, "\n");
    }
}

static void print_bin_table(printer *out)
{
    print(out, "bins: %10s %4s %14s %12s %10s %6s\n", "size", "ind", "allocated", "curregs",
          "curslabs", "regs");
    for (size_t bin = 0; bin < BIN_COUNT; bin++) {
        size_t size = value_of(CTL_BIN_SIZE, bin);
        size_t blocks = value_of(CTL_USAGE_BIN_BLOCKS, bin);
        size_t slabs = value_of(CTL_USAGE_BIN_SLABS, bin);
        if (slabs > 0)
            print(out, "%16zu %4zu %14zu %12zu %10zu %6" PRIu64 "\n", size, bin, size * blocks,
                  blocks, slabs, value_of(CTL_BIN_SLAB_BLOCKS, bin));
    }
}

/* Tools look for the first and last lines, and for that of the totals, as jemalloc has them. */
static void print_text(printer *out)
{
    print(out, "___ Begin jemalloc statistics ___\n");
    if (!omits(out, 'g')) {
        print(out, "Version: \"%s\"\n", (const char *)value_of(CTL_VERSION, 0));
        print_lines(out, CTL_HAS_CACHE_OBLIVIOUS, CTL_OPT_ZERO_REALLOC, 0);
        print_lines(out, CTL_ARENAS_COUNT, CTL_ARENAS_LARGE_CLASSES, 0);
    }
    print(out, "Allocated: %" PRIu64, value_of(CTL_STATS_ALLOCATED, 0));
    for (control_id id = CTL_STATS_ACTIVE; id <= CTL_STATS_RETAINED; id++) {
        if (id == CTL_STATS_METADATA_THP)
            print(out, " (n_thp %" PRIu64 ")", value_of(id, 0));
        else
            print(out, ", %s: %" PRIu64, control_table[id].name + strlen("stats."),
                  value_of(id, 0));
    }
    print(out, "\n");
    if (!omits(out, 'm') || !omits(out, 'a')) {
        print(out, "%s\n", omits(out, 'm') ? "arenas[0]:" : "Merged arenas stats:");
        print_lines(out, CTL_USAGE_THREADS, CTL_USAGE_LARGE, strlen("stats.arenas.@."));
        if (!omits(out, 'b'))
            print_bin_table(out);
    }
    print(out, "--- End jemalloc statistics ---\n");
}

/* ---- JSON */

/* `key` is NULL in an array. */
static void begin_member(printer *out, const char *key, const char *opening)
{
    print(out, "%s", out->needs_comma ? "," : "");
    if (key)
        print(out, "\"%s\":", key);
    print(out, "%s", opening);
    out->needs_comma = !*opening;
}

static void end_member(printer *out, const char *closing)
{
    print(out, "%s", closing);
    out->needs_comma = true;
}

static void print_members(printer *out, control_id first, control_id last, size_t bin)
{
    for (control_id id = first; id <= last; id++) {
        const char *dot = strrchr(control_table[id].name, '.');
        begin_member(out, dot ? dot + 1 : control_table[id].name, "");
        print_value(out, id, bin);
    }
}

static void print_object(printer *out, const char *key, control_id first, control_id last,
                         size_t bin)
{
    begin_member(out, key, "{");
    print_members(out, first, last, bin);
    end_member(out, "}");
}

static void print_bin_array(printer *out, const char *key, control_id first, control_id last)
{
    begin_member(out, key, "[");
    for (size_t bin = 0; bin < BIN_COUNT; bin++)
        print_object(out, NULL, first, last, bin);
    end_member(out, "]");
}

static void print_arena_object(printer *out, const char *key)
{
    begin_member(out, key, "{");
    print_members(out, CTL_USAGE_THREADS, CTL_USAGE_CACHED, 0);
    print_object(out, "small", CTL_USAGE_SMALL, CTL_USAGE_SMALL, 0);
    print_object(out, "large", CTL_USAGE_LARGE, CTL_USAGE_LARGE, 0);
    if (!omits(out, 'b'))
        print_bin_array(out, "bins", CTL_USAGE_BIN_BLOCKS, CTL_USAGE_BIN_SLABS);
    end_member(out, "}");
}

static void print_json(printer *out)
{
    begin_member(out, NULL, "{");
    begin_member(out, "jemalloc", "{");
    if (!omits(out, 'g')) {
        print_members(out, CTL_VERSION, CTL_VERSION, 0);
        print_object(out, "config", CTL_HAS_CACHE_OBLIVIOUS, CTL_HAS_XMALLOC, 0);
        print_object(out, "opt", CTL_OPT_ABORT, CTL_OPT_ZERO_REALLOC, 0);
        begin_member(out, "arenas", "{");
        print_members(out, CTL_ARENAS_COUNT, CTL_ARENAS_LARGE_CLASSES, 0);
        print_bin_array(out, "bin", CTL_BIN_SIZE, CTL_BIN_SHARDS);
        end_member(out, "}");
    }
    begin_member(out, "stats", "{");
    print_members(out, CTL_STATS_ALLOCATED, CTL_STATS_RETAINED, 0);
    print_object(out, "background_thread", CTL_STATS_BACKGROUND, CTL_STATS_BACKGROUND_RUNS, 0);
    end_member(out, "}");
    begin_member(out, "stats.arenas", "{");
    if (!omits(out, 'm'))
        print_arena_object(out, "merged");
    if (!omits(out, 'a'))
        print_arena_object(out, "0");
    end_member(out, "}}}\n");
}

void malloc_stats_print(stats_writer *write, void *context, const char *options)
{
    if (route_of(JEMALLOC) == ROUTE_FOREIGN)
        return;
    stats_writer *programs_own = &malloc_message ? malloc_message : NULL;
    printer out = {write ?: programs_own ?: write_to_stderr, context, options ?: "", false};
    control_refresh();
    (strchr(out.options, 'J') ? print_json : print_text)(&out);
}
