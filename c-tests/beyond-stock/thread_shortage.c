/* A stream goes on with fewer workers when threads cannot be had, and never has bzalloc pay for them. */
#include "support/ledger.h"
#include "support/thread_watch.h"

static Sample sample;
static Mode mode;

static void threads_are_refused(void) {
    use_threads(8);
    for (int allowed = 0; allowed <= 2; allowed++) {
        DESCRIBE("mode %d, %d allowed", mode, allowed);
        reset_workers(allowed);
        CHECK_EQ(run_on(&(Ledger){0}, new_job(mode, sample)), BZ_STREAM_END);
        if (allowed == 0) CHECK(workers.refused > 0);
    }
    reset_workers(INT_MAX);
}

static Ledger use_of(Sample each, int threads) {
    Ledger ledger = {0};
    use_threads(threads);
    CHECK_EQ(run_on(&ledger, new_job(mode, each)), BZ_STREAM_END);
    return ledger;
}

static void threads_ask_nothing_of_bzalloc(void) {
    Ledger alone = use_of(sample, 1), threaded = use_of(sample, 32);
    CHECK(workers.started > 0);
    CHECK_EQ(threaded.calls, alone.calls);
    CHECK_EQ(threaded.peak_bytes, alone.peak_bytes);
}

int main(void) {
    sample = sample_of_blocks(5);
    read_ahead(1);
    for (mode = COMPRESS; mode <= DECOMPRESS; mode++) {
        RUN(threads_are_refused);
        RUN(threads_ask_nothing_of_bzalloc);
    }
    free_sample(sample);
}
