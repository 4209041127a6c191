/* Leaks in each way that C offers, beside blocks that only look lost. A comment at the end of a
 * line gives what a report must say of it: the sort of leak, its blocks and its bytes. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define APART         __attribute__((noinline))
#define REPEAT(count) for (volatile int round = 0; round < (count); round++)

typedef struct node {
    struct node *next;
    char payload[32];
} node;

static void *volatile kept[4];
static _Thread_local void *volatile kept_by_thread;

/* Leaves the address all over a frame that is about to die. */
APART static void drop(void *block)
{
    void *volatile copies[64];
    for (size_t i = 0; i < 64; i++)
        copies[i] = block;
    (void)copies[0];
}

APART static void lose_each_sort(void)
{
    REPEAT(100) drop(malloc(24));                /* direct 100 2400 */
    REPEAT(10) drop(calloc(7, 11));              /* direct 10 770 */
    REPEAT(3) drop(malloc(100001));              /* direct 3 300003 */
    REPEAT(2) drop(aligned_alloc(4096, 8192));   /* direct 2 16384 */
    REPEAT(5) drop(strdup("seven.."));           /* direct 5 40 */
    REPEAT(4) drop(realloc(malloc(100), 104));   /* direct 4 416 */
    REPEAT(4) drop(realloc(malloc(5000), 5800)); /* direct 4 23200 */
    drop(malloc(40 << 20));                      /* direct 1 41943040 */
    drop(malloc(0));                             /* direct 1 0 */
}

/* One list is built head first and one head last, since blocks are met in address order. */
APART static void lose_lists(void)
{
    node *head = calloc(1, sizeof *head); /* direct 1 40 */
    node *last = head;
    REPEAT(50) last = last->next = calloc(1, sizeof *last); /* indirect 50 2000 */
    drop(head);

    node *rest = NULL;
    REPEAT(30)
    {
        node *before = malloc(sizeof *before); /* indirect 30 1200 */
        before->next = rest;
        rest = before;
    }
    head = malloc(sizeof *head); /* direct 1 40 */
    head->next = rest;
    drop(head);
}

APART static void lose_cycles(void)
{
    node *pair[2];
    REPEAT(20)
    {
        pair[round % 2] = calloc(1, sizeof(node)); /* direct 10 400, indirect 10 400 */
        if (round % 2 == 0)
            continue;
        pair[0]->next = pair[1];
        pair[1]->next = pair[0];
        drop(pair[0]);
    }
}

APART static void lose_behind_freed_blocks(void)
{
    node *holder = malloc(sizeof *holder);
    holder->next = malloc(56); /* direct 1 56 */
    drop(holder);
    kept[0] = holder;
    free(holder);
    REPEAT(200) drop(malloc(sizeof *holder)); /* direct 200 8000 */

    void **shrunk = calloc(1, 200);
    shrunk[24] = malloc(72); /* direct 1 72 */
    kept[1] = realloc(shrunk, 192);
}

static void *lose_in_thread(void *unused)
{
    REPEAT(6) drop(malloc(300)); /* direct 18 5400 */
    return unused;
}

APART static void keep_some(void)
{
    char *whole = malloc(500);
    kept[2] = whole + 250;
    kept[3] = calloc(1, sizeof(node));
    ((node *)kept[3])->next = malloc(600);
    kept_by_thread = malloc(700);
}

int main(void)
{
    pthread_t threads[3];
    for (size_t i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, lose_in_thread, NULL);
    for (size_t i = 0; i < 3; i++)
        pthread_join(threads[i], NULL);
    puts("planted");
    keep_some();
    lose_lists();
    lose_cycles();
    lose_behind_freed_blocks();
    lose_each_sort();
    return 0;
}
