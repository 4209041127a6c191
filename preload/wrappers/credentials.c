/* Changes of user and group, which the background thread must be able to follow.
 * They may put the files for reports out of reach, and our own in /proc. */
#include <sys/types.h>

#include "gc/process/background.h"
#include "preload/wrappers/next.h"
#include "preload/wrappers/sandbox.h"

/* A file that we made now could not be written by a program that the new user runs. */
static void before_change(void)
{
    sandbox_prepare(EXISTING_FILES);
    sandbox_keep_pagemap();
    background_match_capabilities();
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the lists come with their own */
#define CHANGE_OF_ID(name, parameters, arguments)                                                  \
    PUBLIC int wrapper_##name parameters __asm__(#name);                                           \
    int wrapper_##name parameters                                                                  \
    {                                                                                              \
        if (is_relocated())                                                                        \
            before_change();                                                                       \
        return NEXT(wrapper_##name, name) arguments;                                               \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

CHANGE_OF_ID(setuid, (uid_t user), (user))
CHANGE_OF_ID(seteuid, (uid_t user), (user))
CHANGE_OF_ID(setreuid, (uid_t real, uid_t effective), (real, effective))
CHANGE_OF_ID(setresuid, (uid_t real, uid_t effective, uid_t saved), (real, effective, saved))
CHANGE_OF_ID(setgid, (gid_t group), (group))
CHANGE_OF_ID(setegid, (gid_t group), (group))
CHANGE_OF_ID(setregid, (gid_t real, gid_t effective), (real, effective))
CHANGE_OF_ID(setresgid, (gid_t real, gid_t effective, gid_t saved), (real, effective, saved))
CHANGE_OF_ID(setfsuid, (uid_t user), (user))
CHANGE_OF_ID(setfsgid, (gid_t group), (group))
CHANGE_OF_ID(setgroups, (size_t count, const gid_t *groups), (count, groups))
CHANGE_OF_ID(initgroups, (const char *user, gid_t group), (user, group))
