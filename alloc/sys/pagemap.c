/* The file belongs to root once the process is not dumpable, but a descriptor goes on working. */
#include "alloc/sys/pagemap.h"

#include <linux/capability.h>
#include <signal.h>
#include <unistd.h>

#include "alloc/sys/held.h"
#include "alloc/sys/kernel.h"

#define PAGE_FRAME ((UINT64_C(1) << 55) - 1)

static held_file kept = {.describes_memory = true};

int pagemap_open(void)
{
    int file = held_own_descriptor(&kept);
    return file >= 0 ? file : kernel_open(PAGEMAP_PATH);
}

void pagemap_close(int file)
{
    if (file >= 0 && (file != kept.descriptor || held_own_descriptor(&kept) != file))
        KERNEL(close, file);
}

/* It shows physical addresses for good, if it was opened with CAP_SYS_ADMIN. */
static bool hold_if_harmless(int file)
{
    uint64_t entry = 0;
    bool harmless = file >= 0 && pagemap_read(file, &entry, &entry, 1) && (entry & PAGE_PRESENT) &&
                    !(entry & PAGE_FRAME);
    if (harmless)
        held_keep(&kept, file);
    if (file >= 0)
        KERNEL(close, file);
    return harmless;
}

/* Capabilities are the thread's own. No signal may come meanwhile: by one of them glibc would
 * change the thread's user, and we would then give back what that took away. */
static int open_without_admin(void)
{
    uint64_t all = UINT64_MAX, mask;
    if (!KERNEL_ALLOWS(capset) ||
        KERNEL(rt_sigprocmask, SIG_SETMASK, &all, &mask, sizeof mask) != 0)
        return -1;
    struct __user_cap_header_struct self = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    __u32 *effective = &sets[CAP_TO_INDEX(CAP_SYS_ADMIN)].effective;
    int file = -1;
    if (KERNEL(capget, &self, sets) == 0 && (*effective & CAP_TO_MASK(CAP_SYS_ADMIN))) {
        *effective ^= CAP_TO_MASK(CAP_SYS_ADMIN);
        if (KERNEL(capset, &self, sets) == 0) {
            file = kernel_open(PAGEMAP_PATH);
            *effective ^= CAP_TO_MASK(CAP_SYS_ADMIN);
            KERNEL(capset, &self, sets);
        }
    }
    KERNEL(rt_sigprocmask, SIG_SETMASK, &mask, NULL, sizeof mask);
    return file;
}

void pagemap_hold(void)
{
    if (held_own_descriptor(&kept) >= 0)
        return;
    int file = kernel_open(PAGEMAP_PATH);
    if (file >= 0 && !hold_if_harmless(file))
        hold_if_harmless(open_without_admin());
}
