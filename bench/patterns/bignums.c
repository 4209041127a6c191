/* Arithmetic on immutable big numbers, where each operation makes a tiny block that soon dies. A
 * step finds the greatest common divisor of two numbers of up to 256 bits, by Stein's method. */
#include "bench/support/workload.h"

#include <stdbool.h>

enum { MOST_LIMBS = 8, LIMB_BITS = 32 };

typedef struct {
    uint32_t length; /* the last limb is not 0 */
    uint32_t limbs[];
} number;

static number *number_new(uint32_t length)
{
    number *n = check_allocated(malloc(sizeof *n + length * sizeof n->limbs[0]));
    n->length = length;
    return n;
}

static number *trimmed(number *n)
{
    while (n->length > 0 && n->limbs[n->length - 1] == 0)
        n->length--;
    return n;
}

static number *random_odd(worker *self)
{
    number *n = number_new(1 + (uint32_t)random_below(self, MOST_LIMBS));
    uint32_t i = 0;
    do
        n->limbs[i] = (uint32_t)random_below(self, UINT32_MAX) | 1;
    while (++i < n->length);
    return n;
}

static bool is_less(const number *a, const number *b)
{
    if (a->length != b->length)
        return a->length < b->length;
    uint32_t i = a->length - 1;
    while (i > 0 && a->limbs[i] == b->limbs[i])
        i--;
    return a->limbs[i] < b->limbs[i];
}

static number *difference(const number *a, const number *b)
{
    number *n = number_new(a->length);
    uint64_t borrow = 0;
    for (uint32_t i = 0; i < a->length; i++) {
        uint64_t limb = (uint64_t)a->limbs[i] - (i < b->length ? b->limbs[i] : 0) - borrow;
        n->limbs[i] = (uint32_t)limb;
        borrow = limb >> 63;
    }
    return trimmed(n);
}

static number *half(const number *a)
{
    number *n = number_new(a->length);
    for (uint32_t i = 0; i < a->length; i++)
        n->limbs[i] =
            a->limbs[i] >> 1 | (i + 1 < a->length ? a->limbs[i + 1] << (LIMB_BITS - 1) : 0);
    return trimmed(n);
}

static void find_divisors(worker *self)
{
    for (size_t step = 0; step < self->steps; step++) {
        number *a = random_odd(self);
        number *b = random_odd(self); /* stays odd */
        while (a->length > 0) {
            bool is_odd = a->limbs[0] % 2;
            if (is_odd && is_less(a, b)) {
                number *less = a;
                a = b;
                b = less;
            }
            number *next = is_odd ? difference(a, b) : half(a);
            free(a);
            a = next;
        }
        self->checksum = self->checksum * 31 + b->limbs[0];
        free(a);
        free(b);
    }
}

int main(int argc, char **argv)
{
    workload_run(workload_parse(argc, argv), find_divisors);
}
