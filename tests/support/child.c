/* Forks and waits for the children of child.h. */
#include "tests/support/child.h"

#include <errno.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/test.h"

pid_t child_start(void (*body)(void))
{
    pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        alarm(HANG_SECONDS); /* the case's own is not inherited */
        body();
        _exit(0);
    }
    return child;
}

bool child_completes(void (*body)(void))
{
    pid_t child = child_start(body);
    int status = -1;
    assert_int_equal(TEMP_FAILURE_RETRY(waitpid(child, &status, 0)), child);
    return status == 0;
}

void assert_child_completes(void (*body)(void))
{
    assert_true(child_completes(body));
}

void assert_exits_well(pid_t child)
{
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}
