/* Loading the settings at start-up: what it prints, and how little it needs. */
#include "alloc/sys/environment.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/support/fresh.h"

#define ENVIRONMENT(...) ((char *[]){__VA_ARGS__, NULL})

static bool privileged;

unsigned long __getauxval(unsigned long type);

/* Stands in for libc's, since only root could make a setuid program to test with. */
unsigned long getauxval(unsigned long type)
{
    return type == AT_SECURE ? privileged : __getauxval(type);
}

static void load(char **environment)
{
    char **real = environ;
    environ = environment;
    errno = EDOM;
    settings_load();
    environ = real;
    assert_int_equal(errno, EDOM);
}

FRESH_TEST(good_values_apply_in_silence)
{
    load(ENVIRONMENT("ROOSTER=1", "ROOST_K=3", "MY_ROOST_K=x", "ROOST_GC_EVERY=1k", "ROOST_K=4"));
    assert_true(settings.k == 3); /* the first, as with getenv */
    assert_true(settings.gc_every == 1024 && settings.gc == GC_MODE_OFF);
    assert_int_equal(settings.purge_ms, 5000);
}

FRESH_TEST(
    each_bad_value_gets_one_line_and_its_default,
    .prints_only =
        "roost: bad value \"0\" for ROOST_K; expected a number of at least 1, inf or auto\n"
        "roost: bad value \"a?b?[2J\" for ROOST_PAGE_HOME; expected node, thread or shared\n")
{
    load(ENVIRONMENT("ROOST_K=0", "ROOST_PAGE_HOME=a\nb\x1b[2J", "ROOST_MARKERS=2"));
    assert_true(settings.k == K_AUTO && settings.page_home == PAGE_HOME_NODE &&
                settings.markers == 2);
}

FRESH_TEST(
    a_long_value_does_not_crowd_out_the_advice,
    .prints_line = "^roost: bad value \"xxx.*for ROOST_HUGE_PAGES; expected auto, on or off\n")
{
    char entry[5000] = "ROOST_HUGE_PAGES=";
    memset(entry + strlen(entry), 'x', 4000);
    load(ENVIRONMENT(entry));
}

FRESH_TEST(an_unknown_name_gets_one_line_with_the_known_ones,
           .prints_line = "^roost: unknown setting ROOST_STAT; expected ROOST_K, ROOST_PAGE_HOME, ")
{
    load(ENVIRONMENT("ROOST_STAT=json"));
    assert_int_equal(settings.stats, STATS_OFF);
}

FRESH_TEST(complaints_go_to_the_log_even_if_it_is_named_later)
{
    load(ENVIRONMENT("ROOST_K=0", "ROOST_LOG=/dev/null"));
}

FRESH_TEST(a_privileged_process_ignores_every_setting)
{
    privileged = true;
    load(ENVIRONMENT("ROOST_K=3", "ROOST_GC=bad", "ROOST_LOG=log", "ROOST_UNKNOWN=1"));
    assert_true(settings.k == K_AUTO && settings.log.length == 0);
}

FRESH_TEST(without_settings_no_system_call_is_made)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
    };
    struct sock_fprog program = {LENGTH(filter), filter};
    assert_int_equal(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
    assert_int_equal(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program), 0);
    load(ENVIRONMENT("HOME=/", "ROOT=/"));
    _exit(0); /* exit handlers may make calls of their own */
}

static void load_before_libc(const char *variant)
{
    (void)variant;
    char **real = environ; /* NULL already, unless a sanitizer's runtime has started libc */
    environ = NULL;
    settings_load();
    environ = real;
}

FRESH_TEST(settings_load_before_libc_has_started, .under = "ROOST_MARKERS=7 ROOST_K=x",
           .before_constructors = load_before_libc,
           .prints_line = "^roost: bad value \"x\" for ROOST_K")
{
    assert_int_equal(settings.markers, 7);
}
