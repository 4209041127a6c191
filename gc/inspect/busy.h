/* Lets a signal handler that exits tell whether a report could deadlock with its own thread. */
#pragma once

#include "alloc/sys/base.h"

/* Above 0 while the thread may hold a lock that a report needs. */
extern INTERNAL THREAD_LOCAL volatile unsigned inspection_busy;
