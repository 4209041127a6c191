/* A user's program, in the C99 that is also C++. It says whose malloc it has, and whether the
 * collector kept what it should and took the rest. */
#include <gc.h>
#include <roost.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(void)
{
    GC_INIT();
    char *kept = GC_STRDUP("kept");
    for (int i = 0; i < 100000; i++)
        memset(GC_MALLOC(5), 'x', 5);
    GC_gcollect();

    roost_stats stats;
    roost_get_stats(&stats);
    void *block = calloc(1, 1);
    printf("app: %s, %s, %s malloc\n", kept, stats.reclaimed_bytes > 0 ? "collected" : "leaked",
           roost_node_of(block) >= 0 ? "Roost's" : "another");
    free(block);
    return 0;
}
