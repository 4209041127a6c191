/* The settings, their defaults, and how each type of value is read. */
#include "alloc/sys/setting_table.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define FIELD(name)  .offset = offsetof(roost_settings, name), .width = sizeof settings.name
#define CHOICES(...) .type = SETTING_CHOICE, .choices = ((const char *const[]){__VA_ARGS__, NULL})

/* Over thirty years, and still safe to turn into nanoseconds and add to a clock. */
#define MILLISECONDS_LIMIT UINT64_C(1000000000000)

/* Safe to add to an address. */
#define LEVEL_LIMIT (UINT64_C(1) << 48)

/* Every other default is zero, which for a choice is the first. */
roost_settings settings = {.purge_ms = 5000, .profile_sample = 512 << 10};

const setting_row setting_table[] = {
    {"ROOST_K", "How many times the minimum memory may be spent on locality", SETTING_FACTOR,
     FIELD(k), .word = "auto"},
    {"ROOST_PAGE_HOME", "What a page's home is", CHOICES("node", "thread", "shared"),
     FIELD(page_home)},
    {"ROOST_PURGE_MS", "How long free memory may stay resident", SETTING_MILLISECONDS,
     FIELD(purge_ms), .word = "never", .word_value = PURGE_NEVER},
    {"ROOST_BACKGROUND",
     "One thread of Roost's purges and answers requests, even while the program is idle",
     CHOICES("off", "on"), FIELD(background)},
    {"ROOST_HUGE_PAGES", "Transparent huge pages", CHOICES("auto", "on", "off"), FIELD(huge_pages)},
    {"ROOST_MAX_HEAP", "Hard cap on the heap: collect, purge, then fail with ENOMEM", SETTING_SIZE,
     FIELD(max_heap), .word = "none"},
    {"ROOST_GC", "What happens to unreachable malloc blocks",
     CHOICES("off", "collect", "leaks", "check"), FIELD(gc)},
    {"ROOST_IGNORE_FREE", "With collect, only the collector frees", CHOICES("off", "on"),
     FIELD(ignore_free)},
    {"ROOST_GC_EVERY", "Also collect after this much allocation", SETTING_SIZE, FIELD(gc_every),
     .word = "none"},
    {"ROOST_MARKERS", "Most marking threads; auto is one for each usable CPU", SETTING_COUNT,
     FIELD(markers), .word = "auto"},
    {"ROOST_PAUSE_MS", "The pause to aim for; turns Caterpillar collection on",
     SETTING_MILLISECONDS, FIELD(pause_ms), .word = "none"},
    {"ROOST_LOOPS", "Most loops in Caterpillar's old generation", SETTING_COUNT, FIELD(loops),
     .word = "auto"},
    {"ROOST_PAUSE_CHECK", "Compare each partial collection with a full mark", CHOICES("off", "on"),
     FIELD(pause_check)},
    {"ROOST_COMPACT", "The order in which collections compact precise objects",
     CHOICES("off", "cchc", "cohc", "dfs-link", "dfs-reserve", "bfs", "cc-cl", "pc-cl", "co-cl"),
     FIELD(compact)},
    {"ROOST_CLUSTER_LEVELS", "The levels of cchc: block sizes, or size@alignment", SETTING_LEVELS,
     FIELD(cluster_levels), .word = "auto"},
    {"ROOST_CHECK_TYPES", "Report pointers that precise types leave out", CHOICES("off", "on"),
     FIELD(check_types)},
    {"ROOST_LEAK_STACKS", "Which allocations have their stacks recorded for leak reports",
     CHOICES("auto", "sampled", "all"), FIELD(leak_stacks)},
    {"ROOST_LEAK_FORMAT", "The form of the reports of leaks and check", CHOICES("text", "json"),
     FIELD(leak_format)},
    {"ROOST_LEAK_SUPPRESSIONS", "A file of leak:PATTERN lines, for leaks to leave out",
     SETTING_FILE, FIELD(leak_suppressions)},
    {"ROOST_LEAK_EXIT_STATUS", "The exit status of a process that has leaked", SETTING_STATUS,
     FIELD(leak_exit_status), .word = "none"},
    {"ROOST_LEAK_INTERVAL_MS", "Also report leaks this often, from a thread of Roost's",
     SETTING_MILLISECONDS, FIELD(leak_interval_ms), .word = "never"},
    {"ROOST_LEAK_REQUESTS", "Answer roost leaks --pid, from a thread of Roost's",
     CHOICES("off", "on"), FIELD(leak_requests)},
    {"ROOST_CHECK_FILE", "Set by roost check, to gather what each process finds", SETTING_FILE,
     FIELD(check_file)},
    {"ROOST_PROFILE", "Write a profile of live memory to files whose names start with this",
     SETTING_PATH, FIELD(profile)},
    {"ROOST_PROFILE_SAMPLE", "The mean allocation between a profile's samples", SETTING_SIZE,
     FIELD(profile_sample), .word = "all"},
    {"ROOST_PROFILE_INTERVAL_MS", "Also write a profile this often, from a thread of Roost's",
     SETTING_MILLISECONDS, FIELD(profile_interval_ms), .word = "never"},
    {"ROOST_PROFILE_REQUESTS", "Answer roost profile --pid, from a thread of Roost's",
     CHOICES("off", "on"), FIELD(profile_requests)},
    {"ROOST_STATS", "Report at exit", CHOICES("off", "text", "json"), FIELD(stats)},
    {"ROOST_LOG", "Where all output goes", SETTING_PATH, FIELD(log)},
    {0},
};

uint64_t setting_integer(const setting_row *row, const roost_settings *from)
{
    const void *field = (const char *)from + row->offset;
    if (row->width == sizeof(bool))
        return *(const bool *)field;
    return row->width == sizeof(unsigned) ? *(const unsigned *)field : *(const uint64_t *)field;
}

static bool store_integer(void *field, size_t width, uint64_t value)
{
    if (width == sizeof(uint64_t))
        *(uint64_t *)field = value;
    else if (width == sizeof(unsigned) && value <= UINT_MAX)
        *(unsigned *)field = (unsigned)value;
    else if (width == sizeof(bool) && value <= 1)
        *(bool *)field = value;
    else
        return false;
    return true;
}

static bool find_choice(const char *const *choices, const char *value, uint64_t *index)
{
    for (*index = 0; choices[*index]; ++*index)
        if (parse_is_word(value, choices[*index]))
            return true;
    return false;
}

static bool parse_choice(const char *const *choices, const char *value, uint64_t *index)
{
    bool yes;
    if (find_choice(choices, value, index))
        return true;
    if (!parse_boolean(value, &yes) || !find_choice(choices, "off", index))
        return false;
    if (yes)
        *index = 1;
    return true;
}

static bool parse_integer(const setting_row *row, const char *value, uint64_t *result)
{
    if (row->word && parse_is_word(value, row->word)) {
        *result = row->word_value;
        return true;
    }
    switch (row->type) {
    case SETTING_COUNT:
        return parse_count(value, result) && *result >= 1;
    case SETTING_STATUS:
        return parse_count(value, result) && *result <= UINT8_MAX;
    case SETTING_SIZE:
        return parse_size(value, result);
    case SETTING_MILLISECONDS:
        return parse_milliseconds(value, result) && *result <= MILLISECONDS_LIMIT;
    default:
        return parse_choice(row->choices, value, result);
    }
}

static bool parse_factor(const char *value, double *result)
{
    double factor = INFINITY;
    bool infinite = parse_is_word(value, "inf") || parse_is_word(value, "infinity");
    if (!infinite && (!parse_number(value, &factor) || factor < 1))
        return false;
    *result = factor;
    return true;
}

static bool parse_path(text_span path, text_span *result)
{
    if (path.length >= PATH_MAX)
        return false;
    *result = path;
    return true;
}

/* Takes what comes before the separator, and the separator if there is one. */
static text_span take_until(text_span *text, char separator)
{
    const char *found = memchr(text->start, separator, text->length);
    text_span taken = {text->start, found ? (size_t)(found - text->start) : text->length};
    size_t used = taken.length + (found != NULL);
    *text = (text_span){text->start + used, text->length - used};
    return taken;
}

static bool parse_part_as_size(text_span part, size_t *result)
{
    char copy[32] = "";
    return part.length < sizeof copy && parse_size(memcpy(copy, part.start, part.length), result);
}

static bool parse_level(text_span text, cluster_level *level)
{
    text_span rest = text;
    text_span size = take_until(&rest, '@');
    return parse_part_as_size(size, &level->size) &&
           parse_part_as_size(size.length < text.length ? rest : size, &level->alignment) &&
           __builtin_popcountll(level->alignment) == 1 && level->alignment <= level->size &&
           level->size <= LEVEL_LIMIT;
}

static bool parse_levels(text_span text, cluster_levels *result)
{
    cluster_levels levels = {0};
    for (size_t below = 0; text.length > 0; below = levels.level[levels.count++].size)
        if (levels.count == CLUSTER_LEVELS_MAX ||
            !parse_level(take_until(&text, ','), &levels.level[levels.count]) ||
            levels.level[levels.count].size <= below)
            return false;
    *result = levels;
    return true;
}

bool setting_parse(const setting_row *row, const char *value, roost_settings *into)
{
    void *field = (char *)into + row->offset;
    text_span trimmed = parse_trim(value);
    if (trimmed.length == 0)
        return true;
    if (row->type == SETTING_FACTOR && parse_is_word(value, row->word)) {
        *(double *)field = K_AUTO;
        return true;
    }
    if (row->type == SETTING_FACTOR)
        return parse_factor(value, field);
    if (row->type == SETTING_LEVELS)
        return parse_levels(parse_is_word(value, row->word) ? (text_span){0} : trimmed, field);
    if (row->type == SETTING_PATH || row->type == SETTING_FILE)
        return parse_path(trimmed, field);
    uint64_t integer;
    return parse_integer(row, value, &integer) && store_integer(field, row->width, integer);
}

/* Builds "a, b or c". */
static void add_alternative(setting_phrase *phrase, const char *alternative, bool last)
{
    size_t used = strlen(phrase->text);
    const char *separator = last ? " or " : ", ";
    snprintf(phrase->text + used, sizeof phrase->text - used, "%s%s", used ? separator : "",
             alternative);
}

setting_phrase setting_accepted(const setting_row *row)
{
    static const char *const by_type[] = {
        [SETTING_FACTOR] = "a number of at least 1, inf",
        [SETTING_COUNT] = "a whole number of at least 1",
        [SETTING_SIZE] = "a size such as 512M",
        [SETTING_MILLISECONDS] = "a whole number of milliseconds",
        [SETTING_STATUS] = "a whole number up to 255",
        [SETTING_LEVELS] = "up to 8 rising sizes such as 64,4096,16384@64, aligned to powers of 2",
        [SETTING_FILE] = "the path of a file",
        [SETTING_PATH] = "a path, in which %p is the process id",
    };
    setting_phrase phrase = {""};
    if (by_type[row->type])
        add_alternative(&phrase, by_type[row->type], false);
    for (const char *const *choice = row->choices; choice && *choice; choice++)
        add_alternative(&phrase, *choice, !choice[1]);
    if (row->word)
        add_alternative(&phrase, row->word, true);
    return phrase;
}

setting_phrase setting_names(void)
{
    setting_phrase phrase = {""};
    for (const setting_row *row = setting_table; row->name; row++)
        add_alternative(&phrase, row->name, !row[1].name);
    return phrase;
}
