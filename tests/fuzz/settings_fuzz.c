/* Takes the input as a value for every setting, and as a whole entry of the environment. */
#include <assert.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "alloc/sys/environment.h"
#include "alloc/sys/path_pattern.h"
#include "alloc/sys/setting_table.h"

static bool same_field(const setting_row *row, const roost_settings *a, const roost_settings *b)
{
    return memcmp((const char *)a + row->offset, (const char *)b + row->offset, row->width) == 0;
}

static void check_path(text_span path, const char *value)
{
    assert(path.start >= value && path.start + path.length <= value + strlen(value));
    path_pattern pattern = {0};
    char expanded[PATH_MAX];
    if (!path_pattern_set(&pattern, path))
        return;
    path_pattern_require_process_id(&pattern);
    assert(!path_pattern_expand(&pattern, expanded) || expanded[0] == '/');
}

static void check_value(const setting_row *row, const char *value, const char *in_capitals)
{
    roost_settings parsed = settings;
    bool accepted = setting_parse(row, value, &parsed);
    assert(accepted || same_field(row, &parsed, &settings));
    assert(parsed.k >= 1 || parsed.k == K_AUTO);

    if (row->type == SETTING_PATH || row->type == SETTING_FILE) {
        text_span path = *(text_span *)((char *)&parsed + row->offset);
        if (path.length > 0)
            check_path(path, value);
        return;
    }
    roost_settings again = settings;
    assert(setting_parse(row, in_capitals, &again) == accepted && same_field(row, &parsed, &again));
    if (!row->choices)
        return;
    for (uint64_t i = 0; i <= setting_integer(row, &parsed); i++)
        assert(row->choices[i]);
}

int LLVMFuzzerTestOneInput(const char *data, size_t size)
{
    char *value = strndup(data, size);
    char *in_capitals = strdup(value);
    for (char *letter = in_capitals; *letter; letter++)
        *letter = (char)toupper((unsigned char)*letter);
    for (const setting_row *row = setting_table; row->name; row++)
        check_value(row, value, in_capitals);

    char *environment[] = {value, NULL};
    roost_settings parsed = settings;
    settings_read(environment, &parsed);
    if (!settings_check(environment))
        for (const setting_row *row = setting_table; row->name; row++)
            assert(same_field(row, &parsed, &settings));
    free(in_capitals);
    free(value);
    return 0;
}
