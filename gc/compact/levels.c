/* Derives the levels from the machine's line, page and huge-page sizes. */
#include "gc/compact/levels.h"

#include <unistd.h>

#include "alloc/sys/vm.h"

BULKY level_choices machine_levels;

static cluster_level block_of(size_t bytes)
{
    return (cluster_level){bytes, bytes};
}

void levels_choose(void)
{
    long reported = sysconf(_SC_LEVEL1_DCACHE_LINESIZE);
    size_t line = reported > 0 && is_power_of_two((size_t)reported) ? (size_t)reported : CACHE_LINE;
    size_t os_page = vm_page_size();
    size_t huge_page = os_page / sizeof(void *) * os_page; /* what one page of entries maps */

    machine_levels.line = (cluster_levels){1, {block_of(line)}};
    machine_levels.page = (cluster_levels){1, {block_of(os_page)}};
    machine_levels.hierarchy = settings.cluster_levels;
    if (settings.cluster_levels.count > 0)
        return;
    /* Processors fetch the next few lines unasked, so the lowest clusters span several. They end by
     * their size and not at a boundary, which would split more of the small subtrees. */
    machine_levels.hierarchy = (cluster_levels){
        4, {{4 * line, line}, {16 * line, line}, block_of(os_page), block_of(huge_page)}};
}
