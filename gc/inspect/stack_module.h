/* The executables and libraries that stacks pass through. Their records outlive dlclose. */
#pragma once

#include <sys/stat.h>

#include "alloc/sys/base.h"

/* A file's first bytes have its segments and its build id, which tell it from any other. */
#define MODULE_HEAD_BYTES 1024

/* Fixed once it is in the list. */
typedef struct stack_module {
    struct stack_module *older;
    unsigned number;          /* from 1 */
    bool permanent;           /* loaded at start-up */
    span code;                /* its executable segments */
    size_t code_offset;       /* where they start in the file */
    uintptr_t bias;           /* an address in memory, less the same in the file */
    const void *unwind_index; /* its .eh_frame_hdr, or NULL */
    span unwind_segment;      /* which holds that */
    struct stat file;         /* when it was first seen */
    const char *loader_name;
    char head[MODULE_HEAD_BYTES]; /* unless it is permanent */
    char path[];                  /* absolute, if it has a file */
} stack_module;

const stack_module *stack_module_newest(void);

/* Records all that are loaded now as permanent. */
void stack_modules_start(void);

/* The module whose code is running at `address`, or NULL. */
const stack_module *stack_module_at(uintptr_t address);

/* Whether one that had its code there still has. */
bool stack_module_is_at(const stack_module *m, uintptr_t address);

/* These nest, and go around the use of a lock that a child of fork must not inherit. */
void stack_hold_off_fork(void);
void stack_allow_fork(void);
