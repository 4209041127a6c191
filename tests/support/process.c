/* Reads the figures of process.h from /proc, with plain system calls. */
#include "tests/support/process.h"

#include <dirent.h>
#include <err.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { TEXT_BYTES = 8192, POLL_MS = 20 };

static bool read_text(const char *path, char text[TEXT_BYTES])
{
    int file = open(path, O_RDONLY);
    if (file < 0)
        return false;
    ssize_t length = read(file, text, TEXT_BYTES - 1);
    close(file);
    text[length < 0 ? 0 : length] = '\0';
    return length >= 0;
}

size_t proc_number(const char *path, const char *label)
{
    char text[TEXT_BYTES];
    if (!read_text(path, text))
        err(1, "%s", path);
    const char *found = strstr(text, label);
    if (!found)
        errx(1, "%s has no %s", path, label);
    return strtoull(found + strlen(label), NULL, 10);
}

size_t process_resident_bytes(void)
{
    return proc_number("/proc/self/status", "VmRSS:") * KIB;
}

size_t process_peak_bytes(void)
{
    return proc_number("/proc/self/status", "VmHWM:") * KIB;
}

size_t process_huge_page_bytes(void)
{
    return proc_number("/proc/self/smaps_rollup", "AnonHugePages:") * KIB;
}

size_t process_threads(void)
{
    return proc_number("/proc/self/status", "Threads:");
}

size_t process_mappings(void)
{
    int file = open("/proc/self/maps", O_RDONLY);
    if (file < 0)
        err(1, "/proc/self/maps");
    char text[TEXT_BYTES];
    size_t lines = 0;
    for (ssize_t length; (length = read(file, text, sizeof text)) > 0;)
        for (ssize_t i = 0; i < length; i++)
            lines += text[i] == '\n';
    close(file);
    return lines;
}

size_t process_page_faults(void)
{
    struct rusage usage;
    if (getrusage(RUSAGE_SELF, &usage) != 0)
        err(1, "getrusage");
    return (size_t)usage.ru_minflt;
}

bool process_may_have_huge_pages(void)
{
    char text[TEXT_BYTES];
    return read_text("/sys/kernel/mm/transparent_hugepage/enabled", text) &&
           !strstr(text, "[never]") && prctl(PR_GET_THP_DISABLE, 0, 0, 0, 0) == 0;
}

bool process_may_collapse_pages(void)
{
    enum { ADVICE_COLLAPSE = 25 };
    return madvise(NULL, 0, ADVICE_COLLAPSE) == 0;
}

bool process_lock_all(void)
{
    bool may_lock = setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){GIB, GIB}) == 0 || geteuid() == 0;
    return may_lock && mlockall(MCL_CURRENT | MCL_FUTURE) == 0;
}

size_t process_wait_to_shrink(size_t bytes, unsigned milliseconds)
{
    for (unsigned ms = 0; ms < milliseconds && process_resident_bytes() > bytes; ms += POLL_MS)
        usleep(POLL_MS * 1000);
    return process_resident_bytes();
}

/* Adds the times that a thread has gone to sleep, and says whether it is asleep now. */
static bool thread_is_asleep(long id, size_t *sleeps)
{
    static const char label[] = "\nvoluntary_ctxt_switches:";
    char path[64], text[TEXT_BYTES];
    (void)snprintf(path, sizeof path, "/proc/self/task/%ld/status", id);
    const char *count = read_text(path, text) ? strstr(text, label) : NULL;
    *sleeps += count ? strtoull(count + strlen(label), NULL, 10) : 0;
    return count && strstr(text, "\nState:\tS");
}

static bool others_are_asleep(size_t *sleeps)
{
    int folder = open("/proc/self/task", O_RDONLY);
    if (folder < 0)
        err(1, "/proc/self/task");
    _Alignas(struct dirent64) char entries[TEXT_BYTES];
    bool asleep = true;
    for (ssize_t length; (length = getdents64(folder, entries, sizeof entries)) > 0;) {
        for (char *at = entries; at < entries + length; at += ((struct dirent64 *)at)->d_reclen) {
            long id = strtol(((struct dirent64 *)at)->d_name, NULL, 10);
            asleep = asleep && (id == 0 || id == gettid() || thread_is_asleep(id, sleeps));
        }
    }
    close(folder);
    return asleep;
}

/* Threads are read one by one, so it takes two equal readings to show that all slept at once. The
 * nap goes round libc, whose sleeps may be under test. */
void process_await_others_asleep(void)
{
    for (;; syscall(SYS_nanosleep, &(struct timespec){.tv_nsec = 1000000}, NULL)) {
        size_t first = 0, second = 0;
        if (others_are_asleep(&first) && others_are_asleep(&second) && first == second)
            return;
    }
}

void process_run_on(int cpu)
{
    cpu_set_t only;
    CPU_ZERO(&only);
    CPU_SET(cpu, &only);
    if (sched_setaffinity(0, sizeof only, &only) != 0)
        err(1, "cannot run on CPU %d", cpu);
}
