/* One count for each thread. */
#include "gc/inspect/busy.h"

THREAD_LOCAL volatile unsigned inspection_busy;
