/* A program that is linked with jemalloc, and sets its two variables. It prints the report. */
#include <stdio.h>
#include <stdlib.h>

extern void (*malloc_message)(void *context, const char *text);
void malloc_stats_print(void (*write)(void *, const char *), void *context, const char *options);

const char *malloc_conf = "narenas:2";

static void print(void *stream, const char *text)
{
    (void)fputs(text, stream);
}

int main(int count, char **arguments)
{
    void *b = malloc(10 << 20);
    malloc_message = print;
    malloc_stats_print(NULL, stdout, arguments[count - 1]);
    free(b);
}
