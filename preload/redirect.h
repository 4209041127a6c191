/* Leads code that goes straight to libc's allocator, or to one that we displace, to ours: plugins
 * opened with RTLD_DEEPBIND, and callers of dlsym with a handle, a version or RTLD_NEXT. */
#pragma once

/* Call before the loader's first allocation returns, since any dlopen binds after that. Only the
 * first call does anything. */
void redirect_allocators(void);
