/* --pid: asks a running process for a leak report or a profile. */
#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "gc/inspect/trigger_request.h"
#include "preload/command/command.h"

enum { POLL_US = 5000, START_SECONDS = 2, PATIENCE_SECONDS = 30 };

static bool file_has(const char *path, const char *text)
{
    FILE *file = fopen(path, "re");
    char line[2 * PATH_MAX];
    bool found = false;
    while (file && !found && fgets(line, sizeof line, file))
        found = strstr(line, text) != NULL;
    if (file)
        (void)fclose(file);
    return found;
}

/* The signal would kill any other thread, so both the name and the library must be there. */
static pid_t find_listener(const listener_kind *kind, pid_t process)
{
    pid_t listener = 0;
    char *pattern = format_text("/proc/%d/task/*", process);
    glob_t tasks = {0};
    (void)glob(pattern, 0, NULL, &tasks);
    for (size_t i = 0; i < tasks.gl_pathc; i++) {
        char *name = format_text("%s/comm", tasks.gl_pathv[i]);
        char *maps = format_text("%s/maps", tasks.gl_pathv[i]);
        if (file_has(name, kind->thread_name_line) && file_has(maps, "/libroost.so"))
            listener = (pid_t)strtol(strrchr(tasks.gl_pathv[i], '/') + 1, NULL, 10);
        free(name);
        free(maps);
    }
    globfree(&tasks);
    free(pattern);
    return listener;
}

/* There is none for a moment after an exec, a fork or a change of user. */
static pid_t await_listener(const listener_kind *kind, pid_t process)
{
    for (int pause_us = POLL_US, waited = 0;; waited += pause_us, pause_us += POLL_US) {
        if (kill(process, 0) != 0)
            fail(EXIT_FAILURE, "cannot ask process %d: %s", process, strerror(errno));
        pid_t listener = find_listener(kind, process);
        if (listener)
            return listener;
        if (waited >= START_SECONDS * 1000000)
            fail(EXIT_FAILURE, "process %d takes no requests; start it with %s", process,
                 kind->settings);
        usleep((useconds_t)pause_us);
    }
}

/* The segment is marked for removal at once, so it goes however we end. */
static leak_request *make_request(pid_t process, int *id)
{
    *id = shmget(IPC_PRIVATE, sizeof(leak_request), SHM_NORESERVE | S_IRUSR | S_IWUSR);
    leak_request *request = shmat(*id, NULL, 0);
    struct shmid_ds segment;
    if ((intptr_t)request == -1 || shmctl(*id, IPC_STAT, &segment) != 0) {
        int error = errno;
        shmctl(*id, IPC_RMID, NULL);
        fail(EXIT_FAILURE, "cannot make shared memory for the report: %s", strerror(error));
    }
    char *folder = format_text("/proc/%d", process);
    struct stat owner;
    if (stat(folder, &owner) == 0) { /* root may ask another user's process */
        segment.shm_perm.uid = owner.st_uid;
        shmctl(*id, IPC_SET, &segment);
    }
    free(folder);
    shmctl(*id, IPC_RMID, NULL);
    request->magic = REQUEST_MAGIC;
    request->format = settings.leak_format;
    return request;
}

static void await_answer(const leak_request *request, pid_t process, pid_t listener)
{
    for (long waited = 0; request->state < REQUEST_ANSWERED; waited += POLL_US) {
        if (tgkill(process, listener, 0) != 0 && request->state < REQUEST_ANSWERED)
            fail(EXIT_FAILURE, "process %d ended before it answered", process);
        if (request->state == REQUEST_SENT && waited > PATIENCE_SECONDS * 1000000L)
            fail(EXIT_FAILURE,
                 "process %d did not answer in %d s; is it stopped, or in another container?",
                 process, PATIENCE_SECONDS);
        usleep(POLL_US);
    }
    if (request->state != REQUEST_ANSWERED)
        fail(EXIT_FAILURE, "process %d could not make a report; see its log", process);
}

static noreturn void ask(const listener_kind *kind, pid_t process)
{
    pid_t listener = await_listener(kind, process);
    int id;
    const leak_request *request = make_request(process, &id);
    siginfo_t info = {.si_signo = REQUEST_SIGNAL, .si_code = SI_QUEUE};
    info.si_value.sival_int = id;
    if (syscall(SYS_rt_tgsigqueueinfo, process, listener, REQUEST_SIGNAL, &info) != 0)
        fail(EXIT_FAILURE, "cannot ask process %d: %s", process, strerror(errno));
    await_answer(request, process, listener);
    (void)fwrite(request->text, 1, min_size(request->length, sizeof request->text), stdout);
    if (request->leaked_blocks > 0 && settings.leak_exit_status && fflush(stdout) == 0)
        exit((int)settings.leak_exit_status);
    finish();
}

void ask_if_pid_given(const listener_kind *kind, char **arguments)
{
    const char *given = flag_pid();
    if (!given)
        return;
    uint64_t process;
    if (!parse_count(given, &process) || process < 1 || process > INT_MAX)
        fail(EXIT_USAGE, "bad value \"%.80s\" for --pid; expected a process id", given);
    if (arguments[0])
        fail(EXIT_USAGE, "%s takes --pid or a program, not both", kind->verb);
    ask(kind, (pid_t)process);
}
