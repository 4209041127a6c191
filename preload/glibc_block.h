/* Telling a block of glibc's own malloc from anything else. */
#pragma once

#include "preload/wrappers/link_map.h"

/* Accepts any address. */
bool glibc_owns(loaded_object *libc, const char *address);
