/* An index that only grows, of records from calloc in which a few fields are set. A step adds one
 * record. */
#include "bench/support/workload.h"

typedef struct record {
    struct record *older;
    size_t length;
    uint64_t fields[];
} record;

static void build_index(worker *self)
{
    record *newest = NULL;
    for (size_t step = 0; step < self->steps; step++) {
        size_t length = random_size(self, 4, 6);
        record *r = check_allocated(calloc(1, sizeof *r + length * sizeof r->fields[0]));
        r->older = newest;
        r->length = length;
        r->fields[random_below(self, length)] = step;
        newest = r;
    }
    while (newest) {
        record *r = newest;
        self->checksum = self->checksum * 31 + r->fields[random_below(self, r->length)];
        newest = r->older;
        free(r);
    }
}

int main(int argc, char **argv)
{
    workload_run(workload_parse(argc, argv), build_index);
}
