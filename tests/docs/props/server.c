/* Plays each of the reader's programs in the manual. It fails unless it runs on Roost, holds some
 * memory and leaks some. With SERVER_STAYS set, it then waits to be ended. */
#include <dlfcn.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { BLOCKS = 2048, BLOCK_BYTES = 4096 };

static void *volatile cache[BLOCKS];
static void *volatile latest;

static void fill_the_cache(void)
{
    for (int i = 0; i < BLOCKS; i++)
        cache[i] = malloc(BLOCK_BYTES);
}

static void lose_a_block(void)
{
    latest = malloc(100);
}

int main(void)
{
    if (!dlsym(RTLD_DEFAULT, "roost_malloc_on_node"))
        errx(1, "not on Roost");
    fill_the_cache();
    for (int i = 0; i < 10; i++)
        lose_a_block();

    FILE *file = fopen("server.pid", "w");
    if (!file || fprintf(file, "%d\n", getpid()) < 0 || fclose(file) != 0)
        err(1, "server.pid");
    while (getenv("SERVER_STAYS"))
        pause();
    return 0;
}
