/* When bzalloc is called, for how much, and what follows when it refuses. */
#include "support/ledger.h"
#include <limits.h>

static Sample sample;

static void the_compressor_allocates_in_init_only(void) {
    Ledger ledger = {0};
    bz_stream strm = stream_on(&ledger);
    Job job = new_job(COMPRESS, sample);
    CHECK_EQ(job_init(&job, &strm), BZ_OK);
    unsigned calls = ledger.calls;
    CHECK_EQ(job_finish(&job, &strm), BZ_STREAM_END);
    CHECK_EQ(ledger.calls, calls);
    CHECK_EQ(job_end(&job, &strm), BZ_OK);
}

static void the_decompressor_allocates_at_the_level_byte(void) {
    for (Mode mode = DECOMPRESS; mode <= DECOMPRESS_SMALL; mode++) {
        Ledger ledger = {0};
        bz_stream strm = stream_on(&ledger);
        Job job = new_job(mode, sample);
        CHECK_EQ(job_init(&job, &strm), BZ_OK);
        ledger.refuse_to = UINT_MAX;
        CHECK_EQ(job_advance(&job, &strm, 1, 3), BZ_OK);
        CHECK_EQ(job_advance(&job, &strm, 1, 4), BZ_MEM_ERROR);
        CHECK_EQ(job_end(&job, &strm), BZ_OK);
        CHECK_EQ(ledger.live_blocks, 0);
    }
}

static void memory_stays_within_the_stated_amounts(void) {
    const struct {
        size_t fixed, per_level, stock_fixed, stock_per_level;
    } limits[] = {
        [COMPRESS] = {400000, 1200000, 400000, 800000},
        [DECOMPRESS] = {250000, 650000, 100000, 400000},
        [DECOMPRESS_SMALL] = {100000, 250000, 100000, 250000},
    };
    for (size_t level = 1; level <= 9; level += 4) {
        Sample each = make_sample(TEXT, 120000, (int)level);
        for (Mode mode = COMPRESS; mode <= DECOMPRESS_SMALL; mode++) {
            DESCRIBE("mode %d, level %zu", mode, level);
            Ledger generous = {0};
            CHECK_EQ(run_on(&generous, new_job(mode, each)), BZ_STREAM_END);
            CHECK_LE(generous.peak_bytes, limits[mode].fixed + level * limits[mode].per_level);
            Ledger tight = {.budget = limits[mode].stock_fixed + level * limits[mode].stock_per_level};
            CHECK_EQ(run_on(&tight, new_job(mode, each)), BZ_STREAM_END);
        }
        free_sample(each);
    }
}

static void each_call_fails_in_turn(void) {
    for (Mode mode = COMPRESS; mode <= DECOMPRESS_SMALL; mode++) {
        for (unsigned call = 1;; call++) {
            DESCRIBE("mode %d, call %u", mode, call);
            Ledger once = {.refuse_from = call, .refuse_to = call};
            Ledger from_then_on = {.refuse_from = call, .refuse_to = UINT_MAX};
            int code = run_on(&once, new_job(mode, sample));
            CHECK(code == BZ_STREAM_END || (code == BZ_MEM_ERROR && once.refusals));
            if (!once.refusals) break;
            CHECK_EQ(run_on(&from_then_on, new_job(mode, sample)), BZ_MEM_ERROR);
        }
    }
}

int main(void) {
    sample = sample_of_blocks(2);
    RUN(the_compressor_allocates_in_init_only);
    RUN(the_decompressor_allocates_at_the_level_byte);
    RUN(memory_stays_within_the_stated_amounts);
    RUN(each_call_fails_in_turn);
    free_sample(sample);
}
