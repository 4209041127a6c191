/* The one thing that libgc.so.1 has and libroost.so has not. */
#include "gc/process/library.h"

const bool library_serves_malloc = false;
