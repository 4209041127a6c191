/* The traits of each mode. */
#include "alloc/sys/mode.h"

mode_traits mode;

void mode_choose(const roost_settings *from)
{
    static const mode_traits of_setting[] = {
        [GC_MODE_OFF] = {0},
        [GC_MODE_COLLECT] = {.traces_malloc = true},
        [GC_MODE_LEAKS] = {.traces_malloc = true, .keeps_garbage = true, .reports_leaks = true},
    };
    mode = of_setting[from->gc];
    mode.ignores_free = from->ignore_free && mode.traces_malloc && !mode.keeps_garbage;
    mode.profiles = from->profile.length > 0 && !mode.reports_leaks;
}
