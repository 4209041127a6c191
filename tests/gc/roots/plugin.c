/* A library to load late. It has static and thread-local slots, and a constructor that allocates.
 */
#include <gc.h>

enum { SLOTS = 200 };

void *static_slots[SLOTS];
__thread void *thread_slots[SLOTS];
char *greeting;

__attribute__((constructor)) static void greet(void)
{
    greeting = GC_strdup("hello");
    GC_gcollect();
}
