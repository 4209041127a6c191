/* Reads the fdinfo of each epoll descriptor, and the list of timers. */
#include "gc/roots/kernel_roots.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

#include "alloc/sys/kernel.h"
#include "gc/threads/procfs.h"
#include "gc/threads/stop.h"

#define EPOLL_NAME    "anon_inode:[eventpoll]"
#define PATH_BYTES    64
#define COST_OF_ENTRY (8 * KIB) /* looking at one takes as long as scanning this much */

static struct {
    vector words;
    size_t descriptors;
    pid_t thread; /* whose descriptors are the program's */
    bool complete;
} kernel;

THREAD_LOCAL bool thread_has_own_descriptors;

static pid_t thread_with_programs_descriptors(void)
{
    for (const stop_request *r = thread_has_own_descriptors ? stop_newest() : NULL; r; r = r->next)
        if (stop_has_stopped(r))
            return r->thread;
    return 0;
}

static char *path_of(char path[static PATH_BYTES], const char *folder, int descriptor)
{
    int length = kernel.thread
                     ? snprintf(path, PATH_BYTES, "/proc/self/task/%d/%s", kernel.thread, folder)
                     : snprintf(path, PATH_BYTES, "/proc/thread-self/%s", folder);
    if (descriptor >= 0)
        (void)snprintf(path + length, PATH_BYTES - (size_t)length, "/%d", descriptor);
    return path;
}

static void note_word_after(char *line, void *label)
{
    const char *found = strstr(line, label);
    if (!found)
        return;
    uintptr_t *word = vector_append(&kernel.words, sizeof *word);
    if (word)
        *word = strtoul(found + strlen(label), NULL, 16);
    kernel.complete &= word != NULL;
}

/* "signal: NUMBER/VALUE" */
static void note_timer(char *line, void *unused)
{
    (void)unused;
    if (strstr(line, "signal:"))
        note_word_after(line, "/");
}

static void note_descriptor(int number, void *unused)
{
    (void)unused;
    kernel.descriptors++;
    char path[PATH_BYTES], name[sizeof EPOLL_NAME] = "";
    long length = KERNEL(readlinkat, AT_FDCWD, path_of(path, "fd", number), name, sizeof name - 1);
    bool may_be_epoll = length < 0 ? length != -ENOENT : strcmp(name, EPOLL_NAME) == 0;
    if (!may_be_epoll)
        return;
    if (procfs_visit_lines(path_of(path, "fdinfo", number), note_word_after, " data:") != 0)
        kernel.complete = false;
}

bool kernel_roots_find(void)
{
    kernel.words.count = kernel.descriptors = 0;
    kernel.complete = true;
    kernel.thread = thread_with_programs_descriptors();
    char path[PATH_BYTES];
    int error = procfs_visit_lines("/proc/self/timers", note_timer, NULL); /* not in every kernel */
    return (error == 0 || error == -ENOENT) &&
           procfs_visit_numbers(path_of(path, "fd", -1), note_descriptor, NULL) == 0 &&
           kernel.complete;
}

void kernel_roots_mark(marker *m)
{
    const void **words = kernel.words.items;
    for (size_t i = 0; i < kernel.words.count; i++)
        mark_word(m, words[i], ALLOW_INTERIOR);
    m->root_bytes += (kernel.descriptors + kernel.words.count) * COST_OF_ENTRY;
}
