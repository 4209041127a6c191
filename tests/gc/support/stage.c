/* Helper threads, foreign stacks and numbered lists. */
#include "tests/gc/support/stage.h"

#include <errno.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

static struct {
    sem_t parked;
    sem_t released;
    atomic_bool work_is_over;
    void (*signal_handler)(void);
} stage;

__attribute__((constructor)) static void set_up_stage(void)
{
    sem_init(&stage.parked, 0, 0);
    sem_init(&stage.released, 0, 0);
}

__attribute__((noinline)) void hold_on_stack(void (*action)(void))
{
    void *slots[BATCH];
    fill(slots, survivor);
    action();
    GC_reachable_here(slots);
}

void park(void)
{
    sem_post(&stage.parked);
    assert_int_equal(TEMP_FAILURE_RETRY(sem_wait(&stage.released)), 0);
}

void await_parked(void)
{
    assert_int_equal(TEMP_FAILURE_RETRY(sem_wait(&stage.parked)), 0);
}

void unpark(void)
{
    sem_post(&stage.released);
}

void check_fates_while_parked(void)
{
    await_parked();
    check_fates();
    unpark();
}

void hold_and_park(void)
{
    hold_on_stack(park);
}

void hold_and_check(void)
{
    hold_on_stack(check_fates);
}

static void *call(void *body)
{
    ((void (*)(void))body)();
    return NULL;
}

pthread_t start_thread(void (*body)(void))
{
    pthread_t thread;
    assert_int_equal(GC_pthread_create(&thread, NULL, call, (void *)body), 0);
    return thread;
}

void join_thread(pthread_t thread)
{
    assert_int_equal(GC_pthread_join(thread, NULL), 0);
}

pthread_t start_plain_thread(void (*body)(void))
{
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, call, (void *)body), 0);
    return thread;
}

void check_thread_keeps_survivors(void (*body)(void))
{
    pthread_t thread = start_thread(body);
    check_fates_while_parked();
    join_thread(thread);
    check_all_die();
}

void work(void)
{
    enum { LENGTH = 1000 };
    do
        check_list(new_list(LENGTH), LENGTH);
    while (!stage.work_is_over);
}

void stop_working(void)
{
    stage.work_is_over = true;
}

void run_on_stack(char *stack, void (*body)(void), ucontext_t *caller)
{
    ucontext_t fiber;
    assert_int_equal(getcontext(&fiber), 0);
    fiber.uc_stack.ss_sp = stack;
    fiber.uc_stack.ss_size = FIBER_STACK_BYTES;
    fiber.uc_link = caller;
    makecontext(&fiber, body, 0);
    assert_int_equal(swapcontext(caller, &fiber), 0);
}

char *map_stack(void)
{
    /* A guard at each end makes a scan that strays fault. */
    size_t guard = (size_t)sysconf(_SC_PAGESIZE);
    char *area =
        mmap(NULL, FIBER_STACK_BYTES + 2 * guard, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_ptr_not_equal(area, MAP_FAILED);
    assert_int_equal(mprotect(area + guard, FIBER_STACK_BYTES, PROT_READ | PROT_WRITE), 0);
    return area + guard;
}

static void on_signal(int number)
{
    (void)number;
    stage.signal_handler();
}

void run_on_signal_stack(char *stack, void (*handler)(void))
{
    stage.signal_handler = handler;
    stack_t alternate = {.ss_size = FIBER_STACK_BYTES};
    alternate.ss_sp = stack;
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_ONSTACK};
    assert_int_equal(sigaltstack(&alternate, NULL), 0);
    assert_int_equal(sigaction(SIGUSR1, &action, NULL), 0);
    assert_int_equal(raise(SIGUSR1), 0);
    /* Another thread may be given this stack next, and no two can share one. */
    assert_int_equal(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL), 0);
}

node *new_list(size_t length)
{
    node *list = NULL;
    for (size_t i = 0; i < length; i++) {
        node *head = GC_malloc(sizeof *head);
        assert_non_null(head);
        *head = (node){list, i};
        list = head;
    }
    return list;
}

void check_list(const node *list, size_t length)
{
    for (; list && list->number == length - 1; list = list->next)
        length--;
    assert_null(list);
    assert_int_equal(length, 0);
}
