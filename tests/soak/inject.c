/* Runs a program under ptrace, and makes system calls fail that it makes from inside a library.
 *
 *     inject LIBRARY RECORD NUMBER ERROR FIRST LAST SITES PROGRAM [ARG...]
 *
 * A call's site is the offsets of the library's innermost frames, such as "1a2b,3c4d,". Only libc's
 * frames may lie between them and the kernel. Of the calls with that NUMBER whose site starts with
 * one of the words in SITES, those from the FIRST to the LAST fail with ERROR. RECORD gets a line
 * for each that does. With a NUMBER of -1 none fails, and it gets a line for every call. */
#include <err.h>
#include <libunwind-ptrace.h>
#include <limits.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

enum { EVERY_CALL = -1, SITE_FRAMES = 4, SITE_BYTES = 64, MOST_FRAMES = 32, CANNOT_TRACE = 77 };

typedef struct {
    uintptr_t start, end;
} range;

static struct {
    long number, error, first, last;
    const char *sites;
    long matches;
    FILE *record;
} fault;

/* Children of fork have the same layout. Programs that it runs have no frame in `library`. */
static struct {
    pid_t process;
    char library_path[PATH_MAX];
    range library, libc, loader;
    bool is_loaded; /* so those are final */
    unw_addr_space_t space;
    struct user_regs_struct registers; /* of the thread at hand */
} target;

static bool holds(range r, uintptr_t address)
{
    return address >= r.start && address < r.end;
}

static void read_layout(void)
{
    char line[PATH_MAX + 128];
    (void)snprintf(line, sizeof line, "/proc/%d/maps", target.process);
    FILE *maps = fopen(line, "r");
    target.library = target.libc = target.loader = (range){0};
    while (maps && fgets(line, sizeof line, maps)) {
        range *r = strstr(line, target.library_path) ? &target.library
                   : strstr(line, "/libc.so")        ? &target.libc
                   : strstr(line, "/ld-linux")       ? &target.loader
                                                     : &(range){0};
        char *rest;
        uintptr_t start = strtoul(line, &rest, 16);
        *r = (range){r->start ?: start, strtoul(rest + 1, NULL, 16)};
    }
    if (maps)
        (void)fclose(maps);
}

/* glibc's unwind tables for clone end just before the instruction. */
static int read_register(unw_addr_space_t space, unw_regnum_t number, unw_word_t *value, int write,
                         void *thread)
{
    int result = _UPT_access_reg(space, number, value, write, thread);
    bool clones = target.registers.orig_rax == SYS_clone || target.registers.orig_rax == SYS_clone3;
    if (number == UNW_REG_IP && clones)
        *value -= 3;
    return result;
}

/* Empty if the call is not the library's. */
static void find_site(pid_t thread, char site[static SITE_BYTES])
{
    void *handle = _UPT_create(thread);
    unw_cursor_t cursor;
    int length = 0, frames = 0;
    bool more = unw_init_remote(&cursor, target.space, handle) == 0;
    for (int depth = 0; more && depth < MOST_FRAMES && frames < SITE_FRAMES; depth++) {
        unw_word_t address = 0;
        unw_get_reg(&cursor, UNW_REG_IP, &address);
        if (unw_is_signal_frame(&cursor) > 0) /* a handler's call is not that of the code below */
            break;
        if (holds(target.library, address)) {
            length += sprintf(site + length, "%lx,", address - target.library.start);
            frames++;
        } else if (frames > 0 || !(holds(target.libc, address) || holds(target.loader, address))) {
            break;
        }
        more = unw_step(&cursor) > 0;
    }
    site[length] = '\0';
    _UPT_destroy(handle);
}

static bool is_chosen(const char *site)
{
    for (const char *word = fault.sites; *word; word += strspn(word, " ")) {
        size_t length = strcspn(word, " ");
        if (strncmp(site, word, length) == 0)
            return ++fault.matches >= fault.first && fault.matches <= fault.last;
        word += length;
    }
    return false;
}

static void on_call(pid_t thread)
{
    struct user_regs_struct *registers = &target.registers;
    if (fault.matches >= fault.last || ptrace(PTRACE_GETREGS, thread, NULL, registers) != 0)
        return;
    if (!target.is_loaded) {
        read_layout();
        target.is_loaded = holds(target.libc, registers->rip) && target.library.start;
        if (!target.library.start)
            return;
    }
    char site[SITE_BYTES];
    find_site(thread, site);
    if (!*site || (fault.number != EVERY_CALL && !is_chosen(site)))
        return;
    (void)fprintf(fault.record, "%lld %lld %s\n", registers->orig_rax, registers->rsi, site);
    if (fault.number != EVERY_CALL) {
        registers->orig_rax = -1; /* no call at all */
        registers->rax = -fault.error;
        ptrace(PTRACE_SETREGS, thread, NULL, registers);
    }
}

/* Other calls run at full speed. */
static bool trap_calls(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, fault.number, 0, fault.number != EVERY_CALL),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRACE),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0;
}

static void start(char **command)
{
    int go[2];
    if (pipe(go) != 0 || (target.process = fork()) < 0)
        err(EXIT_FAILURE, "cannot start %s", command[0]);
    if (target.process == 0) {
        close(go[1]);
        if (read(go[0], &(char){0}, 1) != 1 || close(go[0]) != 0 || !trap_calls())
            _exit(CANNOT_TRACE);
        execv(command[0], command);
        err(EXIT_FAILURE, "cannot run %s", command[0]);
    }
    long options = PTRACE_O_TRACESECCOMP | PTRACE_O_TRACECLONE | PTRACE_O_TRACEFORK |
                   PTRACE_O_TRACEVFORK | PTRACE_O_EXITKILL;
    if (ptrace(PTRACE_SEIZE, target.process, NULL, options) != 0 || write(go[1], "", 1) != 1)
        err(CANNOT_TRACE, "cannot trace %s", command[0]);
}

/* Gives the status as a shell would. */
static int supervise(void)
{
    int status;
    for (pid_t thread; (thread = waitpid(-1, &status, __WALL)) > 0;) {
        if (WIFSTOPPED(status)) {
            int event = status >> 16;
            if (event == PTRACE_EVENT_SECCOMP)
                on_call(thread);
            ptrace(PTRACE_CONT, thread, NULL, (long)(event ? 0 : WSTOPSIG(status)));
        } else if (thread == target.process) {
            return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
        }
    }
    err(EXIT_FAILURE, "cannot wait");
}

int main(int argc, char **argv)
{
    if (argc < 9)
        errx(2, "usage: inject LIBRARY RECORD NUMBER ERROR FIRST LAST SITES PROGRAM [ARG...]");
    if (!realpath(argv[1], target.library_path) || !(fault.record = fopen(argv[2], "we")))
        err(2, "cannot open %s or %s", argv[1], argv[2]);
    fault.number = strtol(argv[3], NULL, 10);
    fault.error = strtol(argv[4], NULL, 10);
    fault.first = strtol(argv[5], NULL, 10);
    fault.last = strtol(argv[6], NULL, 10);
    fault.sites = argv[7];

    unw_accessors_t accessors = _UPT_accessors;
    accessors.access_reg = read_register;
    target.space = unw_create_addr_space(&accessors, 0);
    unw_set_caching_policy(target.space, UNW_CACHE_GLOBAL);
    unw_set_cache_size(target.space, 2048, 0);
    start(argv + 8);
    return supervise();
}
