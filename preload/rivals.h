/* The process's other allocators: those that come before us, and those that we displace. */
#pragma once

#include "preload/wrappers/link_map.h"

/* The first object that defines malloc, unless that is ours. It may be a wrapper that calls us. */
loaded_object *rival_ahead(void);

/* The library that would serve malloc but for us, unless that is libc. */
loaded_object *rival_displaced(void);

/* Whether the program needs that library's own malloc, so that we must pass every call on. */
bool rival_must_serve(void);
