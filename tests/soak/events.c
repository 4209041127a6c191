/* Threads, children and signals, and the calls that change the heap as a whole. */
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "gc.h"
#include "roost.h"
#include "tests/soak/errands.h"
#include "tests/support/emulator.h"
#include "tests/support/process.h"

enum { SIGNAL_STACK = 64 * KIB, WAIT_US = 2000 };

static pthread_mutex_t market_lock = PTHREAD_MUTEX_INITIALIZER;
static tree market[8];

static _Atomic pid_t listeners[64];
static atomic_uint listener_count;
static atomic_uint user_changes_begun, user_changes_ended;
static _Thread_local tree handlers_tree;
static _Thread_local volatile unsigned signals_handled;

void disturb(forest *f)
{
    forest_change(f, 300);
    if (plan.uses_gc && choose(2))
        (choose(2) ? GC_gcollect() : (void)GC_collect_a_little());
    forest_change(f, 300);
}

/* ---- Threads and children */

void trade_trees(forest *f)
{
    pthread_mutex_lock(&market_lock);
    for (size_t i = 0; i < LENGTH(market); i++) {
        tree *own = &f->trees[choose(LENGTH(f->trees))];
        tree bought = market[i];
        market[i] = *own;
        *own = bought;
    }
    pthread_mutex_unlock(&market_lock);
}

typedef struct {
    forest *forest;
    uint64_t seed;
    bool waits_for_cancel;
} visit;

static void *visit_forest(void *argument)
{
    const visit *v = argument;
    seed = v->seed;
    if (plan.uses_gc && !GRANTED(GC_malloc(1) != NULL)) /* which registers the thread */
        return NULL;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    hide_in_key(v->forest);
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
    while (v->waits_for_cancel)
        pause();
    return NULL;
}

static void lend_forest(forest *f, bool cancel)
{
    visit v = {f, random_next(&seed), cancel};
    pthread_t visitor;
    if (!GRANTED(pthread_create(&visitor, NULL, visit_forest, &v) == 0))
        return;
    forest meanwhile = {0};
    forest_change(&meanwhile, 20);
    forest_drop(&meanwhile);
    CHECK(!cancel || pthread_cancel(visitor) == 0);
    CHECK(pthread_join(visitor, NULL) == 0);
}

void start_thread(forest *f)
{
    lend_forest(f, false);
}

/* glibc ends the process if it cannot load the unwinder. */
void cancel_thread(forest *f)
{
    lend_forest(f, !plan.may_be_refused);
}

static bool exits_well(pid_t child)
{
    int status = -1;
    CHECK(TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) == child);
    return status == 0;
}

void fork_child(forest *f)
{
    pthread_mutex_lock(&market_lock);
    pid_t child = fork();
    pthread_mutex_unlock(&market_lock);
    CHECK(child >= 0);
    if (child == 0) {
        trade_trees(f);
        disturb(f);
        start_thread(f);
        forest_check(f);
        closefrom(STDERR_FILENO + 1);
        _exit(0);
    }
    disturb(f);
    CHECK(exits_well(child));
}

/* ---- Signals */

static void on_signal(int number)
{
    (void)number;
    signals_handled++;
    tree_check(handlers_tree);
}

void events_start(void)
{
    struct sigaction action = {.sa_handler = on_signal};
    CHECK(sigaction(SIGUSR1, &action, NULL) == 0);
    action.sa_flags = SA_ONSTACK | SA_RESTART;
    CHECK(sigaction(SIGUSR2, &action, NULL) == 0 && sigaction(SIGPROF, &action, NULL) == 0);
    CHECK(setitimer(ITIMER_PROF, &(struct itimerval){{0, 5000}, {0, 5000}}, NULL) == 0);

    sigset_t blocked; /* under ptrace it would interrupt calls, though it is ignored */
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGCHLD);
    CHECK(pthread_sigmask(SIG_BLOCK, &blocked, NULL) == 0);
}

/* Between the two words of the tree, the handler must find none. */
static void set_handlers_tree(tree t)
{
    volatile tree *place = &handlers_tree;
    place->node = NULL;
    place->id = t.id;
    place->node = t.node;
}

void signals_join(void)
{
    set_handlers_tree(tree_make(3));
    stack_t stack = {.ss_sp = malloc(SIGNAL_STACK), .ss_size = SIGNAL_STACK};
    CHECK(!GRANTED(stack.ss_sp) || sigaltstack(&stack, NULL) == 0);
    listeners[listener_count++ % LENGTH(listeners)] = gettid();
}

void signals_leave(void)
{
    tree t = handlers_tree;
    set_handlers_tree((tree){0});
    tree_drop(t);
    stack_t stack;
    CHECK(sigaltstack(NULL, &stack) == 0);
    void *volatile block = stack.ss_sp;
    CHECK(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL) == 0);
    free(block);
}

void send_signals(forest *f)
{
    for (int i = 0; i < 20; i++) {
        pid_t thread = listeners[choose(listener_count) % LENGTH(listeners)];
        int number = choose(2) ? SIGUSR1 : SIGUSR2;
        (void)(choose(4) ? tgkill(getpid(), thread, number) : kill(getpid(), number));
        forest_change(f, 10);
    }
}

/* glibc makes every thread follow, with the signal that also stops them. */
void change_user(forest *f)
{
    (void)f;
    if (plan.keeps_user)
        return;
    user_changes_begun++;
    CHECK(setuid(getuid()) == 0);
    user_changes_ended++;
}

/* A signal for the process may wake this thread and then be taken by another. On a socket with a
 * timeout that gives EINTR with no handler, whatever the allocator. */
static bool read_times_out(int socket)
{
    sigset_t all, before;
    sigfillset(&all);
    CHECK(pthread_sigmask(SIG_BLOCK, &all, &before) == 0);
    int error = read(socket, &(char){0}, 1) < 0 ? errno : 0;
    CHECK(pthread_sigmask(SIG_SETMASK, &before, NULL) == 0);
    errno = error;
    return error == EAGAIN;
}

void wait_in_calls(forest *f)
{
    (void)f;
    int ends[2];
    struct timeval timeout = {0, WAIT_US};
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    CHECK(setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) == 0);
    unsigned handled = signals_handled, changes = user_changes_ended;
    bool interrupted =
        usleep(WAIT_US) != 0 || poll(NULL, 0, WAIT_US / 1000) != 0 || !read_times_out(ends[0]);
    CHECK(!interrupted || errno == EINTR);
    CHECK(!interrupted || !plan.traced || plan.is_ptraced || handled != signals_handled ||
          changes != user_changes_begun);
    CHECK(close(ends[0]) == 0 && close(ends[1]) == 0);
}

/* ---- The heap as a whole */

/* An untraced one is remapped. Copying a traced one would take too long. */
void resize_huge_block(forest *f)
{
    const size_t sizes[] = {33 * MIB, 70 * MIB, 34 * MIB};
    uint64_t *block = NULL;
    uint64_t mark = random_next(&seed);
    for (size_t i = 0; !plan.traced && i < LENGTH(sizes); i++) {
        uint64_t *resized = block ? realloc(block, sizes[i]) : calloc(1, sizes[i]);
        if (!GRANTED(resized))
            break;
        CHECK(resized[4 * MIB] == (block ? mark : 0));
        block = resized;
        block[4 * MIB] = mark;
        forest_change(f, 100);
    }
    free(block);
}

void give_memory_back(forest *f)
{
    (void)f;
    roost_stats stats;
    roost_get_stats(&stats);
    CHECK(stats.resident_bytes <= stats.peak_bytes);
    if (plan.uses_gc)
        GC_gcollect_and_unmap();
    malloc_trim(0);
}

void compact(forest *f)
{
    if (plan.uses_precise && !plan.reports_leaks)
        (void)GRANTED(roost_compact((roost_order)choose(ROOST_ORDER_CO_CL + 1)) == 0);
    forest_check(f);
}

void ask_for_report(forest *f)
{
    if (!plan.command)
        return;
    char process[16];
    (void)snprintf(process, sizeof process, "%d", getpid());
    char *arguments[] = {plan.command, plan.verb, "--pid", process, NULL};
    char *environment[] = {emulator_variable(), NULL};
    pid_t asker;
    if (!GRANTED(posix_spawn(&asker, plan.command, NULL, NULL, arguments, environment) == 0))
        return;
    disturb(f);
    if (plan.may_be_refused) { /* it waits for long if the request cannot be read */
        siginfo_t ended = {0};
        for (int naps = 0; naps < 100 && !ended.si_pid; naps++, usleep(WAIT_US))
            waitid(P_PID, (id_t)asker, &ended, WEXITED | WNOHANG | WNOWAIT);
        CHECK(kill(asker, SIGKILL) == 0);
    }
    (void)GRANTED(exits_well(asker));
}
