/* The things that a thread does between changes to its forest. */
#pragma once

#include "tests/soak/forest.h"

typedef void errand(forest *f);

/* Changes the forest, and often collects. */
void disturb(forest *f);

/* hiding.c: each keeps the only reference to a new tree in an odd place while it disturbs. */
errand hide_in_thread_storage, hide_in_key, hide_in_plugin, hide_in_mapping, hide_in_huge_block,
    hide_in_kernel, hide_behind_context;

/* events.c */
errand trade_trees, start_thread, cancel_thread, fork_child, send_signals, wait_in_calls,
    change_user, resize_huge_block, give_memory_back, compact, ask_for_report;

/* Between these a thread takes signals, and checks a tree in its handler. */
void signals_join(void);
void signals_leave(void);

void hiding_start(void);
void events_start(void);
