/* A stream goes on with fewer workers when threads or their memory cannot be had. */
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

static void each_allocation_fails_in_turn(void) {
    unsigned essential = use_of(sample, 1).calls, all = use_of(sample, 3).calls;
    CHECK(all > essential);
    for (unsigned call = 1; call <= all; call++) {
        DESCRIBE("mode %d, call %u", mode, call);
        Ledger ledgers[] = {{.refuse_from = call, .refuse_to = call}, {.refuse_from = call, .refuse_to = UINT_MAX}};
        for (size_t i = 0; i < COUNT(ledgers); i++) {
            int code = run_on(&ledgers[i], new_job(mode, sample));
            CHECK(code == BZ_STREAM_END || (code == BZ_MEM_ERROR && call <= essential));
            reset_workers(INT_MAX);
        }
    }
}

static void any_budget_that_stock_accepts_will_do(void) {
    size_t wanted = use_of(sample, 3).peak_bytes;
    for (size_t budget = mode == COMPRESS ? 1200000 : 500000; budget < wanted; budget += budget / 4) {
        DESCRIBE("mode %d, %zu bytes", mode, budget);
        CHECK_EQ(run_on(&(Ledger){.budget = budget}, new_job(mode, sample)), BZ_STREAM_END);
        reset_workers(INT_MAX);
    }
}

static void memory_does_not_grow_with_the_input(void) {
    /* A block of zeros holds 5 MB. The limit is far below what keeping one such block would take. */
    Sample inputs[] = {make_sample(NOISE, 2000000, 1), make_sample(ZEROS, 30000000, 1)};
    for (size_t i = 0; i < COUNT(inputs); i++) {
        DESCRIBE("mode %d, input %zu", mode, i);
        CHECK_LE(use_of(inputs[i], 2).peak_bytes, 6000000);
        free_sample(inputs[i]);
    }
}

int main(void) {
    sample = sample_of_blocks(5);
    for (mode = COMPRESS; mode <= DECOMPRESS; mode++) {
        RUN(threads_are_refused);
        RUN(each_allocation_fails_in_turn);
        RUN(any_budget_that_stock_accepts_will_do);
        RUN(memory_does_not_grow_with_the_input);
    }
    free_sample(sample);
}
