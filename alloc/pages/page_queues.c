/* The walk over cold pages. Each leaves its queue, so a walk that is cut short can start over. */
#include "alloc/pages/page_queues.h"

#include "alloc/sys/clock.h"

_Atomic epoch current_epoch;

bool order_goes_on(punch_order *order)
{
    order->is_unfinished |= order->deadline_ns && clock_ns() > order->deadline_ns;
    return order->bytes_left > 0 && !order->is_unfinished;
}

bool queues_punch(page_queues *queues, punch_order *order, page_puncher *punch, void *owner)
{
    for (page_state state = PAGE_NEARLY_EMPTY; state >= order->fullest; state--) {
        LIST_FOR_EACH(page, p, &OF_STATE(*queues, state), link) {
            if (!order_covers(order, p))
                continue;
            order->bytes_left = excess(order->bytes_left, punch(p, owner));
            if (!order_goes_on(order))
                return false;
        }
    }
    return true;
}
