/* A program that uses the peers' functions if it finds them. It may have a malloc of its own:
 *   OWN_MEMORY  which has nothing to do with ours
 *   COUNTING    which passes our blocks on as they are
 *   HEADER      which puts a header before each
 *   BUILT_ON    which gets its blocks from mallocx, under a lock */
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WEAK __attribute__((weak))
WEAK void *mallocx(size_t size, int flags);
WEAK void sdallocx(void *address, size_t size, int flags);
WEAK size_t nallocx(size_t size, int flags);
WEAK int mallctl(const char *name, void *old, size_t *old_size, void *new, size_t new_size);
WEAK void *tc_malloc(size_t size);
WEAK void tc_free(void *address);
WEAK bool MallocExtension_Internal_GetNumericProperty(const char *name, size_t length,
                                                      size_t *value);
void *__libc_malloc(size_t size);
void __libc_free(void *address);

static int live;

#if defined OWN_MEMORY
static _Alignas(16) char memory[1 << 20];
static size_t used;
#define TAKE(size) (memory + (used += ((size) + 15) / 16 * 16) - ((size) + 15) / 16 * 16)
#define GIVE(b)    ((size_t)((char *)(b)-memory) < used ? (void)0 : abort())
#elif defined COUNTING
#define TAKE(size) __libc_malloc(size)
#define GIVE(b)    __libc_free(b)
#elif defined HEADER
#define TAKE(size) ((char *)__libc_malloc((size) + 16) + 16)
#define GIVE(b)    __libc_free((char *)(b)-16)
#elif defined BUILT_ON
#define TAKE(size) mallocx(size, 0)
#define GIVE(b)    sdallocx(b, 1, 0)
#endif

#ifdef TAKE
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;

void *malloc(size_t size)
{
    pthread_mutex_lock(&turn);
    live++;
    void *b = TAKE(size);
    pthread_mutex_unlock(&turn);
    return b;
}

void free(void *b)
{
    if (b) {
        live--;
        GIVE(b);
    }
}
#endif

/* As Folly does it. */
static bool finds_tcmalloc(void)
{
    static const char name[] = "generic.current_allocated_bytes";
    size_t before = 0;
    size_t after = 0;
    MallocExtension_Internal_GetNumericProperty(name, strlen(name), &before);
    void *b = malloc(1);
    MallocExtension_Internal_GetNumericProperty(name, strlen(name), &after);
    free(b);
    return after != before;
}

int main(void)
{
    free(malloc(1));
    int before = live;
    sdallocx(malloc(100), 100, 0);
    tc_free(malloc(100));
    free(mallocx(100, 0));
    int unpaired = live - before;
    free(tc_malloc(100));
    size_t allocated;
    size_t length = sizeof allocated;
    printf("unpaired %d, size %zu, figures %d, tcmalloc %d\n", unpaired, nallocx(100, 0),
           mallctl("stats.allocated", &allocated, &length, NULL, 0) == 0, finds_tcmalloc());
}
