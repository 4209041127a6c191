/* A report leaves part of each stack out of the roots, so it must find their true bounds. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>

#include "gc/roots/tls.h"
#include "tests/support/test.h"

static void *check_own_stack(void *verdict)
{
    const uint32_t *id_field = dlsym(RTLD_DEFAULT, "_thread_db_pthread_tid");
    char *control_block = tls_control_block(__builtin_thread_pointer());
    pid_t *id = (pid_t *)(control_block + id_field[2]);
    span first = tls_stack_of(control_block);
    bool same = true;
    pid_t real_id = *id;
    for (*id = 1; *id < 1 << 22; *id += 61)
        same &= tls_stack_of(control_block).start == first.start;
    *id = real_id;
    *(span *)verdict = same ? first : (span){control_block, control_block};
    return NULL;
}

TEST(a_threads_stack_is_found_whatever_its_id)
{
    char *stack = aligned_alloc(64, 256 * KIB);
    pthread_attr_t attributes;
    pthread_t thread;
    span found = {0};
    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, stack, 256 * KIB);
    assert_int_equal(pthread_create(&thread, &attributes, check_own_stack, &found), 0);
    pthread_join(thread, NULL);
    assert_ptr_equal(found.start, stack);
    assert_in_range(span_bytes(found), 128 * KIB, 256 * KIB - 1);
    free(stack);
}

static pthread_barrier_t both_started;

static void *check_beside_neighbour(void *verdict)
{
    pthread_barrier_wait(&both_started);
    check_own_stack(verdict);
    pthread_barrier_wait(&both_started);
    return NULL;
}

/* A control block has the address of the next thread's, and then its own id. */
TEST(a_stack_is_found_though_the_id_is_the_distance_to_a_neighbour)
{
    const size_t bytes = 256 * KIB;
    char *stacks = aligned_alloc(64, 2 * bytes);
    pthread_t threads[2];
    span found[2];
    pthread_barrier_init(&both_started, NULL, 2);
    for (size_t i = 2; i-- > 0;) {
        pthread_attr_t attributes;
        pthread_attr_init(&attributes);
        pthread_attr_setstack(&attributes, stacks + i * bytes, bytes);
        assert_int_equal(
            pthread_create(&threads[i], &attributes, check_beside_neighbour, &found[i]), 0);
    }
    for (size_t i = 0; i < 2; i++) {
        pthread_join(threads[i], NULL);
        assert_ptr_equal(found[i].start, stacks + i * bytes);
    }
    free(stacks);
}

TEST(the_main_thread_has_none_of_glibcs_making)
{
    span found;
    check_own_stack(&found);
    assert_null(found.start);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_threads_stack_is_found_whatever_its_id),
        cmocka_unit_test(a_stack_is_found_though_the_id_is_the_distance_to_a_neighbour),
        cmocka_unit_test(the_main_thread_has_none_of_glibcs_making),
    };
    tls_learn_layout();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
