/* The key is as random as the layout of the process, which costs no call. */
#include "alloc/thread/free_list.h"

/* What a program writes over a link seldom starts or ends with these digits. */
#define FIXED_BITS   0xf00000000000000fU
#define FIXED_DIGITS 0x900000000000000bU

uintptr_t free_list_key;

void free_list_choose_key(void)
{
    uintptr_t layout = (uintptr_t)__builtin_frame_address(0) * SCATTER + (uintptr_t)&free_list_key;
    free_list_key = (layout * SCATTER & ~FIXED_BITS) | FIXED_DIGITS;
}

uintptr_t seal_key_after(uintptr_t previous, const void *heap)
{
    return previous * SCATTER + ((uintptr_t)heap ^ free_list_key);
}
