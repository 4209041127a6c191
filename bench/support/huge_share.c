/* Fills a heap with small blocks, and prints the share of its memory that is on huge pages. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCKS = 256 * 1024, BLOCK_SIZE = 256 };

static double kib_of(const char *field)
{
    FILE *file = fopen("/proc/self/smaps_rollup", "r");
    char line[256];
    while (file && fgets(line, sizeof line, file)) {
        if (strncmp(line, field, strlen(field)) == 0) {
            fclose(file);
            return strtod(line + strlen(field), NULL);
        }
    }
    errx(EXIT_FAILURE, "cannot read %s from /proc/self/smaps_rollup", field);
}

int main(void)
{
    static void *volatile blocks[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++) {
        if (!(blocks[i] = malloc(BLOCK_SIZE)))
            errx(EXIT_FAILURE, "out of memory");
        memset(blocks[i], 1, BLOCK_SIZE);
    }
    return printf("%.2f\n", kib_of("AnonHugePages:") / kib_of("Anonymous:")) < 0;
}
