/* A plugin with thread-local storage, which the loader allocates when a thread first uses it. */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

static __thread size_t visits[512];
static void *state;

__attribute__((constructor)) static void load(void)
{
    state = malloc(5000);
}

__attribute__((destructor)) static void unload(void)
{
    free(state);
}

size_t plugin_visit(void)
{
    return ++visits[511];
}

void *plugin_make(size_t size)
{
    void *made = realloc(calloc(1, size / 2), size); /* NOLINT: a failure ends the test */
    return made ? memset(made, 'p', size) : NULL;
}

char *plugin_duplicate(const char *text)
{
    return strdup(text);
}

void *plugin_open(const char *name)
{
    void *volatile library = dlopen(name, RTLD_NOW); /* no tail call, which would hide us */
    return library;
}

void plugin_free(void *made)
{
    free(made);
}
