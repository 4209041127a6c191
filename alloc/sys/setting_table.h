/* The one definition of each setting. It drives parsing, `roost info` and the command's flags.
 * A new setting needs a field in roost_settings, a row in setting_table.c and a line in
 * docs/settings.md. */
#pragma once

#include "alloc/sys/settings.h"

#define SETTING_PREFIX "ROOST_"

typedef enum {
    SETTING_CHOICE,       /* the index of one of `choices`, in an enum or a bool */
    SETTING_FACTOR,       /* a double of at least 1, or INFINITY */
    SETTING_COUNT,        /* an integer of at least 1 */
    SETTING_SIZE,         /* bytes */
    SETTING_MILLISECONDS, /* an integer */
    SETTING_STATUS,       /* an integer that can be an exit status */
    SETTING_LEVELS,       /* cluster_levels */
    SETTING_FILE,         /* a text_span that names something to read */
    SETTING_PATH,         /* a text_span */
} setting_type;

typedef struct {
    const char *name;    /* the variable; ROOST_PAGE_HOME has the flag --page-home */
    const char *meaning; /* one line, for --help */
    setting_type type;
    size_t offset, width; /* of the field in roost_settings */
    /* In the order of the enum. Where one is "off", no means that and yes means the second. */
    const char *const *choices;
    const char *word;    /* accepted in place of a number, such as "never" */
    uint64_t word_value; /* what that word stands for */
} setting_row;

/* Ends with a row that has no name. */
extern const setting_row setting_table[];

/* Stores a value in `into`. An empty value is accepted; like a bad one, it changes nothing. */
bool setting_parse(const setting_row *row, const char *value, roost_settings *into);

/* The field of a row that is not a factor, levels or a path. */
uint64_t setting_integer(const setting_row *row, const roost_settings *from);

typedef struct {
    char text[768];
} setting_phrase;

/* What a row accepts, such as "auto, on or off". */
setting_phrase setting_accepted(const setting_row *row);

/* Every variable's name. */
setting_phrase setting_names(void);
