/* What either library does when it is loaded and when the program exits. Nothing depends on the
 * constructor having run: malloc may be called long before.
 *
 * Each library compiles this file itself, and says by LIBRARY_SERVES_MALLOC which it is. */
#include "gc/process/library.h"

#include <errno.h>
#include <sys/single_threaded.h>

#include "alloc/sys/invariant.h"
#include "alloc/sys/mode.h"
#include "alloc/sys/settings.h"
#include "alloc/thread/check.h"
#include "alloc/thread/lifecycle.h"
#include "gc/caterpillar/caterpillar.h"
#include "gc/inspect/statistics.h"
#include "gc/inspect/trigger.h"
#include "gc/process/background.h"
#include "gc/process/fork.h"
#include "gc/roots/tls.h"
#include "numa/topology.h"

static bool in_charge;

/* With both libraries loaded, every call goes to the first; this tells the other to keep still. */
PUBLIC const void *roost_instance(void);
PUBLIC const void *roost_instance(void)
{
    return &in_charge;
}

void library_start(void)
{
    if (in_charge)
        return;
    int saved = errno;
    heap_start();
    if (!LIBRARY_SERVES_MALLOC)
        active_mode = (mode_traits){0};
    in_charge = true;
    fork_handlers_install();
    tls_learn_layout();
    topology_load();
    if (active_mode.traces_malloc)
        caterpillar_follow_settings();
    if (mode_inspects())
        triggers_start();
    background_start();
    errno = saved;
}

__attribute__((constructor)) static void on_load(void)
{
    if (roost_instance() == &in_charge)
        library_start();
}

__attribute__((destructor)) static void on_program_exit(void)
{
    /* In a mode that inspects, the statistics wait for the last report. */
    if (in_charge && settings.stats != STATS_OFF && !mode_inspects())
        report_statistics(settings.stats);
    if (DEBUG_CHECKS && __libc_single_threaded)
        alloc_check();
}
