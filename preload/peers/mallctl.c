/* mallctl and its kin: how values go in and out, and jemalloc's conventions for errors. */
#include <assert.h>
#include <errno.h>
#include <string.h>

#include "preload/peers/control.h"
#include "preload/peers/jemalloc.h"
#include "preload/peers/route.h"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a narrow value is its first bytes");

typedef struct {
    void *old; /* NULL if nothing is to be read */
    size_t *old_size;
    const void *new; /* likewise */
    size_t new_size;
    size_t size; /* of the name's type */
} exchange;

static size_t size_of_type(control_type type)
{
    if (type == TYPE_BOOL)
        return sizeof(bool);
    return type == TYPE_UNSIGNED ? sizeof(unsigned) : sizeof(uint64_t);
}

/* A buffer of the wrong size still gets as much as fits. */
static int give(const exchange *x, uint64_t value)
{
    if (!x->old || !x->old_size)
        return 0;
    bool fits = *x->old_size == x->size;
    *x->old_size = min_size(*x->old_size, x->size);
    memcpy(x->old, &value, *x->old_size);
    return fits ? 0 : EINVAL;
}

static int take(const exchange *x, size_t size, uint64_t *value)
{
    if (!x->new || x->new_size != size)
        return EINVAL;
    memcpy(value, x->new, size);
    return 0;
}

/* It gives the value from before the write, except that the epoch is the new one. */
static int read_and_write(const control *c, const exchange *x)
{
    if (!x->new)
        return give(x, control_read(c));
    uint64_t value = 0;
    if (c->id == CTL_EPOCH)
        return take(x, x->size, &value) ?: control_write(c, &value) ?: give(x, control_read(c));
    return take(x, x->size, &value) ?: give(x, control_read(c)) ?: control_write(c, &value);
}

static int create(const control *c, const exchange *x)
{
    uint64_t value = 0;
    if (x->new && c->id != CTL_ARENAS_CREATE)
        return EPERM;
    if (!x->old || !x->old_size || *x->old_size != x->size)
        return EINVAL;
    if (x->new) /* extent hooks, which we would never call */
        return take(x, sizeof(void *), &value) ?: EFAULT;
    return control_write(c, &value) ?: give(x, value);
}

static int carry_out(const control *c, const exchange *x)
{
    /* Several programs follow the pointer without a look at the error. */
    static uint64_t counter_at_rest;
    uint64_t value = 0;
    bool reads = x->old || x->old_size;
    bool writes = x->new || x->new_size;
    switch ((control_access)control_table[c->id].access) {
    case ACCESS_READ:
        return writes ? EPERM : give(x, control_read(c));
    case ACCESS_READ_WRITE:
        return read_and_write(c, x);
    case ACCESS_WRITE:
        return reads ? EPERM : take(x, x->size, &value) ?: control_write(c, &value);
    case ACCESS_CALL:
        return reads || writes ? EPERM : control_write(c, &value);
    case ACCESS_CALL_WITH:
        return reads ? EPERM : (x->new ? take(x, x->size, &value) : 0) ?: control_write(c, &value);
    case ACCESS_CREATE:
        return create(c, x);
    case ACCESS_LOOK_UP:
        return take(x, sizeof(void *), &value) ?: control_write(c, &value) ?: give(x, value);
    case ACCESS_WITHHELD:
        give(x, (uintptr_t)&counter_at_rest);
        break;
    }
    return ENOENT;
}

/* Under another malloc, our figures would not be the process's. */
static bool serves_the_process(void)
{
    return route_of(JEMALLOC) != ROUTE_FOREIGN;
}

static int by_mib(const size_t *mib, size_t depth, exchange x)
{
    control c;
    if (!serves_the_process() || !mib_to_control(mib, depth, &c))
        return ENOENT;
    int saved = errno;
    x.size = size_of_type(control_table[c.id].type);
    int error = carry_out(&c, &x);
    errno = saved;
    return error;
}

/* NOLINTBEGIN(readability-non-const-parameter): the exchange writes through them */
int mallctl(const char *name, void *old, size_t *old_size, void *new, size_t new_size)
{
    size_t mib[NAME_PARTS_MAX];
    return by_mib(mib, name_to_mib(name, mib), (exchange){old, old_size, new, new_size, 0});
}

int mallctlbymib(const size_t *mib, size_t depth, void *old, size_t *old_size, void *new,
                 size_t new_size)
{
    return by_mib(mib, depth, (exchange){old, old_size, new, new_size, 0});
}
/* NOLINTEND(readability-non-const-parameter) */

/* An array that is too short gets the first parts. */
int mallctlnametomib(const char *name, size_t *mib, size_t *depth)
{
    size_t whole[NAME_PARTS_MAX];
    size_t parts = serves_the_process() ? name_to_mib(name, whole) : 0;
    if (parts == 0)
        return ENOENT;
    *depth = min_size(*depth, parts);
    memcpy(mib, whole, *depth * sizeof *mib);
    return 0;
}
