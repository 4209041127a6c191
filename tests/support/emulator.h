/* Under qemu-user, no program starts in an empty environment. */
#pragma once

#include <string.h>
#include <unistd.h>

/* The entry that tells the emulator where the libraries are. Without one it is NULL, and so it goes
 * last. */
static inline char *emulator_variable(void)
{
    char **entry = environ;
    while (*entry && strncmp(*entry, "QEMU_LD_PREFIX=", strlen("QEMU_LD_PREFIX=")) != 0)
        entry++;
    return *entry;
}
