/* Seccomp filters that really kill, like those of systemd, containers and careful programs. */
#pragma once

#include <sys/syscall.h>

#define END_OF_CALLS (-1)

/* The ways in which a program can install one. */
#define INSTALLERS "prctl seccomp prctl-by-number"

void kill_for(const char *installer, const int *calls);
void kill_for_all_but(const char *installer, const int *calls);

#define CALLS(...) ((const int[]){__VA_ARGS__, END_OF_CALLS})

/* What a failed assertion, and a case's end, need. */
#define CALLS_OF_A_CASE SYS_write, SYS_exit_group

/* systemd's SystemCallFilter=@system-service with ~@privileged @resources, for `before_exec`. */
void filter_as_a_service(const char *variant);
