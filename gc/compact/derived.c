/* Guesses generously, since a wrong guess only leaves a few objects where they are. */
#include "gc/compact/derived.h"

#include "gc/heap/precise.h"
#include "gc/threads/stop.h"

#define REACH 256 /* four of the widest vectors: one round of an unrolled loop */

static void pin_around(uintptr_t address)
{
    for (uintptr_t at = address - REACH; at != address + REACH; at += BLOCK_ALIGNMENT)
        precise_pin((void *)at);
}

void derived_pointers_pin(void)
{
    for (const stop_request *request = stop_newest(); request; request = request->next) {
        span registers =
            stop_has_stopped(request) ? position_registers_in_use(&request->position) : (span){0};
        const uintptr_t *first = (uintptr_t *)registers.start;
        for (const uintptr_t *one = first; one != (uintptr_t *)registers.end; one++) {
            pin_around(*one);
            for (const uintptr_t *other = first; other < one; other++)
                pin_around(*one + *other);
        }
    }
}
