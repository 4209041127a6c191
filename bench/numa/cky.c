/* CKY, from section 4.1 of the LPS paper: finds every parse of 85 sentences of 36 to 97 words. The
 * scale multiplies the number of sentences. */
#include <err.h>

#include "bench/lps/report.h"
#include "bench/lps/team.h"
#include "bench/numa/application.h"
#include "bench/numa/chart.h"
#include "tests/support/blocks.h"

enum { SENTENCES = 85, MIN_SENTENCE = 36 };

static application_size size;
static uint64_t checksum; /* written by thread 0 alone */

/* Every thread draws the same grammar and sentences from the same seed. */
static void parse_sentences(size_t thread)
{
    uint64_t seed = 1;
    grammar language = grammar_generate(&seed);
    for (size_t i = 0; i < scaled(SENTENCES, size.scale); i++) {
        size_t length = MIN_SENTENCE + draw_below(&seed, MAX_SENTENCE - MIN_SENTENCE + 1);
        sentence text = grammar_derive(&language, length, &seed);
        uint64_t parses = chart_count_parses(&language, &text, thread, size.threads);
        if (thread == 0)
            checksum = mix(checksum + parses);
    }
}

int main(int argc, char **argv)
{
    if (argc != 4)
        errx(2, "usage: cky malloc|GC_malloc THREADS SCALE");
    door_open(argv[1]);
    size = application_parse(argv[2], argv[3]);
    stopwatch_start();
    team_run(size.threads, parse_sentences);
    stopwatch_stop();
    report_checksum(checksum);
    report_finish();
    return 0;
}
