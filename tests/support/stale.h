/* Rids a thread of the pointers that finished calls have left behind, so that a test can count on
 * an object's death.
 *
 * A collection finds them in the dead stack, or in the padding of frames that are later built on
 * it. Those in scratch registers get there too: a signal saves them all, as does the loader when it
 * binds a function. So this is in assembly: C would leave padding of its own, and call libc. */
#pragma once

#include <stddef.h>

/* How deep the finished calls may have gone. */
typedef enum { SHALLOW_CALLS = 16 << 10, DEEP_CALLS = 256 << 10 } stack_depth;

#define FIRST_16 "0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15"
#define NEXT_16  "16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31"

/* The compiler must take these for any other call, which may change every scratch register. */
#if __has_attribute(noipa)
#define OPAQUE __attribute__((noipa, unused)) static
#else
#define OPAQUE __attribute__((noinline, unused)) static
#endif

#if defined(__x86_64__)

OPAQUE void wipe_scratch_registers(void)
{
    if (__builtin_cpu_supports("avx512f"))
        __asm__ volatile(".irp n," NEXT_16 "; vpxord %zmm\\n, %zmm\\n, %zmm\\n; .endr");
    if (__builtin_cpu_supports("avx"))
        __asm__ volatile("vzeroall");
    __asm__ volatile(".irp n," FIRST_16 "; pxor %xmm\\n, %xmm\\n; .endr;"
                     ".irp r,rax,rcx,rdx,rsi,rdi,r8,r9,r10,r11; xor %\\r, %\\r; .endr");
}

OPAQUE void wipe_dead_stack(size_t bytes)
{
    __asm__ volatile("mov %0, %%rcx; 1: push $0; sub $8, %%rcx; jnz 1b; add %0, %%rsp"
                     :
                     : "r"(bytes)
                     : "rcx", "cc", "memory");
}

#elif defined(__aarch64__)

/* The low halves of v8 to v15 are the caller's. */
OPAQUE void wipe_scratch_registers(void)
{
    __asm__ volatile(".irp n,0,1,2,3,4,5,6,7," NEXT_16 "\n movi v\\n\\().2d, #0\n .endr\n"
                     ".irp n,8,9,10,11,12,13,14,15\n fmov d\\n, d\\n\n .endr\n"
                     ".irp n," FIRST_16 ",16,17,18\n mov x\\n, xzr\n .endr");
}

OPAQUE void wipe_dead_stack(size_t bytes)
{
    __asm__ volatile("mov x9, %0\n 1: stp xzr, xzr, [sp, #-16]!\n subs x9, x9, #16\n b.ne 1b\n"
                     "add sp, sp, %0"
                     :
                     : "r"(bytes)
                     : "x9", "cc", "memory");
}

#else
#error "which are this machine's scratch registers?"
#endif

#undef FIRST_16
#undef NEXT_16
#undef OPAQUE

/* The caller's own frame and variables stay as they are. So handle the objects that must die in a
 * function that is not inlined, or on another thread, and call this once that is over. */
__attribute__((always_inline)) static inline void wipe_stale_pointers(stack_depth depth)
{
    wipe_scratch_registers();
    wipe_dead_stack(depth);
}
