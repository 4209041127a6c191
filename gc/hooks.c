/* The one table of hooks. */
#include "gc/hooks.h"

hook_table gc_hooks;
const client_hooks no_client;
