/* A file is open only while it is written, so the program cannot close or inherit it. */
#include "gc/inspect/profile_files.h"

#include <errno.h>
#include <fcntl.h>
#include <gnu/libc-version.h>
#include <stdio.h>
#include <string.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/output.h"
#include "alloc/sys/path_pattern.h"
#include "gc/inspect/profile.h"
#include "gc/inspect/profile_format.h"

BULKY static struct {
    path_pattern stem;
    unsigned last_number;
    bool warned, warned_at_start;
    symbol_table names; /* kept, so that each address is looked up once */
    char path[PATH_MAX];
} files;

static bool warn(int error)
{
    if (!files.warned)
        output_line("cannot write the profile \"%.800s\": %s", files.stem.text,
                    strerrordesc_np(error));
    files.warned = true;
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

/* O_NONBLOCK, so that a FIFO with no reader is an error and not a hang. */
static bool save(const text_buffer *text, const char *label, const char *extension)
{
    if (text->cut_short || !path_pattern_expand(&files.stem, files.path))
        return warn(text->cut_short ? ENOMEM : errno);
    size_t length = strlen(files.path);
    if (length + snprintf(files.path + length, PATH_MAX - length, "%s.%s", label, extension) >=
        PATH_MAX)
        return warn(ENAMETOOLONG);
    int flags = O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOCTTY | O_NONBLOCK;
    int file = (int)KERNEL(openat, AT_FDCWD, files.path, flags, 0666);
    if (file < 0)
        return warn(-file);
    bool saved = output_write_to(file, text->bytes.items, text->bytes.count) || warn(errno);
    KERNEL(close, file);
    return saved;
}

static bool save_and_list(text_buffer *text, const char *label, const char *extension,
                          text_buffer *written)
{
    bool saved = save(text, label, extension);
    if (saved)
        text_add(written, "%s\n", files.path);
    text_release(text);
    return saved;
}

static bool save_both_forms(const vector *rows, const char *label, text_buffer *written)
{
    text_buffer text = {0};
    profile_format_heap(&text, rows);
    if (!save_and_list(&text, label, "heap", written))
        return false;
    profile_format_folded(&text, rows, &files.names);
    return save_and_list(&text, label, "folded", written);
}

bool profile_files_write(bool is_last, text_buffer *written)
{
    char label[16] = "";
    if (is_last) /* our thread has no standard error, so its warning may have been lost */
        files.warned = files.warned_at_start;
    else
        snprintf(label, sizeof label, ".%04u", ++files.last_number);
    vector now = {0};
    vector at_peak = {0};
    bool saved = profile_read(&now, &at_peak) || warn(ENOMEM);
    profile_want_names(&now, &files.names);
    profile_want_names(&at_peak, &files.names);
    files.names.no_lines_near = gnu_get_libc_version; /* its debug information is slow to read */
    symbols_resolve(&files.names);
    saved = saved && save_both_forms(&now, label, written) &&
            save_both_forms(&at_peak, ".peak", written);
    metadata_free(now.items);
    metadata_free(at_peak.items);
    return saved;
}

/* Another thread may have been looking names up, so the table is abandoned. */
void profile_files_after_fork_in_child(void)
{
    files.last_number = 0;
    files.names = (symbol_table){0};
    profile_after_fork_in_child();
}
