/* `roost info`: the machine as Roost sees it, and the settings in force. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "gc/caterpillar/dirty.h"
#include "preload/command/command.h"

#define HUGE_PAGE_FILES "/sys/kernel/mm/transparent_hugepage/"

/* In the largest unit that is exact, so that it can be typed back. */
static char *size_text(uint64_t bytes)
{
    static const char *const units[] = {"bytes", "KiB", "MiB", "GiB", "TiB", NULL};
    const char *const *unit = units;
    for (; bytes > 0 && bytes % 1024 == 0 && unit[1]; unit++)
        bytes /= 1024;
    return format_text("%" PRIu64 " %s", bytes, *unit);
}

static bool read_line(const char *path, char *line, int size)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    bool read = fgets(line, size, file);
    fclose(file);
    return read;
}

static void show_pages(void)
{
    printf("OS page size: %ld KiB\n", sysconf(_SC_PAGESIZE) / 1024);

    char line[128];
    /* The kernel marks its choice: "always [madvise] never". */
    char *mode = read_line(HUGE_PAGE_FILES "enabled", line, sizeof line) ? strchr(line, '[') : NULL;
    if (!mode) {
        puts("Transparent huge pages: not available");
        return;
    }
    printf("Transparent huge pages: %.*s", (int)strcspn(mode + 1, "]"), mode + 1);
    size_t size;
    if (read_line(HUGE_PAGE_FILES "hpage_pmd_size", line, sizeof line) && parse_size(line, &size))
        printf(", %zu MiB each", size / MIB);
    puts(prctl(PR_GET_THP_DISABLE, 0, 0, 0, 0) == 1 ? ", but disabled for this process" : "");
}

static void show_dirty_tracker(void)
{
    const dirty_tracker *tracker = dirty_tracker_open();
    printf("Dirty pages: %s\n", tracker ? tracker->name : "not available, so no short pauses");
}

static char *levels_text(const cluster_levels *levels)
{
    char *text = format_text("%s", levels->count ? "" : "auto");
    for (size_t i = 0; i < levels->count; i++) {
        cluster_level level = levels->level[i];
        char *before = text;
        text = level.alignment == level.size
                   ? format_text("%s%s%zu", before, i ? "," : "", level.size)
                   : format_text("%s%s%zu@%zu", before, i ? "," : "", level.size, level.alignment);
        free(before);
    }
    return text;
}

static char *value_text(const setting_row *row)
{
    const void *field = (const char *)&settings + row->offset;
    if (row->type == SETTING_FACTOR)
        return *(const double *)field == K_AUTO ? format_text("%s", row->word)
                                                : format_text("%.15g", *(const double *)field);
    if (row->type == SETTING_LEVELS)
        return levels_text(field);
    if (row->type == SETTING_PATH || row->type == SETTING_FILE) {
        const text_span *path = field;
        return path->length ? format_text("%.*s", (int)path->length, path->start)
                            : format_text("%s", field == &settings.log ? "standard error" : "none");
    }
    uint64_t value = setting_integer(row, &settings);
    if (row->type == SETTING_CHOICE)
        return format_text("%s", row->choices[value]);
    if (row->word && value == row->word_value)
        return format_text("%s", row->word);
    return row->type == SETTING_SIZE ? size_text(value) : format_text("%" PRIu64, value);
}

static const char *source_of(const setting_row *row)
{
    if (parse_trim(getenv(row->name)).length == 0)
        return "default";
    return flag_was_given(row) ? "flag" : "environment";
}

static void show_settings(void)
{
    puts("Settings:");
    for (const setting_row *row = setting_table; row->name; row++) {
        char *value = value_text(row);
        printf("  %-26s %-16s (%s)\n", row->name, value, source_of(row));
        free(value);
    }
}

void command_info(char **arguments)
{
    if (arguments[0])
        fail(EXIT_USAGE, "info takes only flags, not \"%s\"", arguments[0]);
    char library[PATH_MAX];
    printf("Roost " ROOST_VERSION "\nLibrary: %s\n", library_find(library) ? library : "not found");
    show_nodes();
    show_pages();
    show_dirty_tracker();
    show_settings();
    finish();
}
