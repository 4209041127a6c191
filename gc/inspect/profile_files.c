/* A file is open only while it is written, so the program cannot close or inherit it. In a
 * sandbox we hold the last profile's files; their folder would be a way out of a chroot. */
#include "gc/inspect/profile_files.h"

#include <errno.h>
#include <fcntl.h>
#include <gnu/libc-version.h>
#include <stdio.h>
#include <string.h>

#include "alloc/sys/held.h"
#include "alloc/sys/kernel.h"
#include "alloc/sys/output.h"
#include "alloc/sys/path_pattern.h"
#include "gc/inspect/profile.h"
#include "gc/inspect/profile_format.h"

#define LONGEST_ENDING 32

enum { HEAP, FOLDED, PEAK_HEAP, PEAK_FOLDED, FILE_SORTS };

static const char *const endings[FILE_SORTS] = {".heap", ".folded", ".peak.heap", ".peak.folded"};

BULKY static struct {
    path_pattern stem;
    unsigned last_number;
    bool warned, warned_at_start;
    int last_error;
    held_file held[FILE_SORTS];
    symbol_table names; /* kept, so that each address is looked up once */
    char path[PATH_MAX];
} files;

static bool warn(int error)
{
    if (!files.warned)
        output_line("cannot write the profile \"%.800s\": %s", files.stem.text,
                    strerrordesc_np(error));
    files.warned = true;
    files.last_error = error;
    return false;
}

void profile_files_start(void)
{
    stack_capture_start();
    bool anchored = path_pattern_set(&files.stem, settings.profile);
    path_pattern_require_process_id(&files.stem);
    if (!anchored || !path_pattern_looks_writable(&files.stem))
        warn(errno);
    files.warned_at_start = files.warned;
}

static bool name_file(char *path, size_t room, const char *number, const char *ending)
{
    if (!path_pattern_expand(&files.stem, path))
        return false;
    size_t length = strlen(path);
    errno = ENAMETOOLONG;
    return length + snprintf(path + length, room - length, "%s%s", number, ending) < room;
}

/* O_NONBLOCK, so that a FIFO with no reader is an error and not a hang. */
static int open_file(const char *path, int flags)
{
    flags |= O_WRONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK;
    return (int)KERNEL(openat, AT_FDCWD, path, flags, 0666);
}

void profile_files_hold(file_creation creation)
{
    char path[path_pattern_room(&files.stem) + LONGEST_ENDING];
    for (int sort = 0; sort < FILE_SORTS; sort++) {
        if (held_own_descriptor(&files.held[sort]) != -EBADF ||
            !name_file(path, sizeof path, "", endings[sort]))
            continue;
        int file = open_file(path, creation == CREATE_FILES ? O_CREAT | O_TRUNC : 0);
        if (file >= 0) {
            held_keep(&files.held[sort], file);
            KERNEL(close, file);
        }
    }
}

/* The last profile has no number, and those before it share its files for the peak. */
static bool save(const text_buffer *text, const char *number, int sort, bool is_last)
{
    if (text->cut_short || !name_file(files.path, PATH_MAX, number, endings[sort]))
        return warn(text->cut_short ? ENOMEM : errno);
    int file = is_last ? held_own_descriptor(&files.held[sort]) : -EBADF;
    int opened = file == -EBADF ? (file = open_file(files.path, O_CREAT | O_TRUNC)) : -1;
    if (file < 0)
        return warn(-file);
    if (opened < 0)
        KERNEL(ftruncate, file, 0);
    bool saved = output_write_to(file, text->bytes.items, text->bytes.count) || warn(errno);
    if (opened >= 0)
        KERNEL(close, opened);
    return saved;
}

static bool save_and_list(text_buffer *text, const char *number, int sort, bool is_last,
                          text_buffer *written)
{
    bool saved = save(text, number, sort, is_last);
    if (saved)
        text_add(written, "%s\n", files.path);
    text_release(text);
    return saved;
}

static bool save_both_forms(const vector *rows, const char *number, int heap_sort, bool is_last,
                            text_buffer *written)
{
    text_buffer text = {0};
    profile_format_heap(&text, rows);
    if (!save_and_list(&text, number, heap_sort, is_last, written))
        return false;
    profile_format_folded(&text, rows, &files.names);
    return save_and_list(&text, number, heap_sort + 1, is_last, written);
}

bool profile_files_write(bool is_last, text_buffer *written)
{
    char number[16] = "";
    if (is_last) /* our thread has no standard error, so its warning may have been lost */
        files.warned = files.warned_at_start;
    else
        snprintf(number, sizeof number, ".%04u", ++files.last_number);
    vector now = {0};
    vector at_peak = {0};
    bool saved = profile_read(&now, &at_peak) || warn(ENOMEM);
    profile_want_names(&now, &files.names);
    profile_want_names(&at_peak, &files.names);
    files.names.no_lines_near = gnu_get_libc_version; /* its debug information is slow to read */
    symbols_resolve(&files.names);
    saved = saved && save_both_forms(&now, number, HEAP, is_last, written) &&
            save_both_forms(&at_peak, "", PEAK_HEAP, is_last, written);
    if (is_last && files.last_error)
        warn(files.last_error);
    metadata_free(now.items);
    metadata_free(at_peak.items);
    return saved;
}

/* Another thread may have been looking names up, so the table is abandoned. */
void profile_files_after_fork_in_child(void)
{
    files.last_number = 0;
    files.last_error = 0;
    files.names = (symbol_table){0};
    profile_after_fork_in_child();
}
