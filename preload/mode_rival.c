/* The slow paths when the allocator that we displace must serve the program after all. No thread
 * gets a heap, so every call comes this way. */
#include <malloc.h>
#include <string.h>

#include "alloc/sys/mode.h"
#include "alloc/sys/output.h"
#include "preload/rivals.h"
#include "preload/slow_paths.h"

/* Written before the paths are adopted. */
static struct {
    __typeof__(malloc) *_Atomic malloc;
    __typeof__(calloc) *_Atomic calloc;
    __typeof__(memalign) *_Atomic memalign;
} rival;

static void *allocate(size_t size, size_t alignment, block_contents contents)
{
    if (alignment == 0)
        return contents == ZEROED ? rival.calloc(1, size) : rival.malloc(size);
    void *b = rival.memalign(alignment, size);
    return b && contents == ZEROED ? memset(b, 0, size) : b;
}

void slow_paths_for_rival(slow_paths *paths)
{
    loaded_object *object = rival_displaced();
    if (active_mode.traces_malloc || active_mode.profiles)
        output_line("the program needs the malloc of %s, whose blocks Roost cannot see",
                    object->l_name);
    rival.malloc = object_function(object, "malloc");
    rival.calloc = object_function(object, "calloc");
    rival.memalign = object_function(object, "memalign");
    paths->allocate = allocate;
    paths->free_foreign = object_function(object, "free");
    paths->resize_foreign = object_function(object, "realloc");
    paths->measure_foreign = object_function(object, "malloc_usable_size");
}
