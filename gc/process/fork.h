/* Keeps the heap and the collector whole across fork. */
#pragma once

/* Registers the handlers, once. Those registered later may allocate. */
void fork_handlers_install(void);
