/* bzalloc may leave by longjmp, as PHP's does at its memory limit. End then frees everything. */
#include "support/ledger.h"
#include <setjmp.h>

static jmp_buf escape;
static unsigned leaving_call;

static void *allocate_or_leave(void *opaque, int items, int size) {
    if (((Ledger *)opaque)->calls + 1 == leaving_call) longjmp(escape, 1);
    return ledger_alloc(opaque, items, size);
}

/* Says whether the allocator left. */
static int run_until_it_leaves(Job job, int refuse_one) {
    static char in[5000], out[5000];
    static Ledger ledger;
    static bz_stream strm;
    /* After a refusal, the decoder asks for less. */
    ledger = (Ledger){.refuse_from = 2, .refuse_to = refuse_one ? 2 : 0};
    strm = stream_on(&ledger);
    strm.bzalloc = allocate_or_leave;
    static Job running;
    running = job;
    if (setjmp(escape)) {
        /* Whatever else the caller tries must be refused, not crash. */
        set_buffers(&strm, (Bytes){in, sizeof in}, (Bytes){out, sizeof out});
        CHECK(job_call(running.mode, &strm, BZ_RUN) < 0);
        CHECK_EQ(job_end(&running, &strm), leaving_call == 1 ? BZ_PARAM_ERROR : BZ_OK);
        CHECK_EQ(ledger.live_blocks, 0);
        return 1;
    }
    int code = job_init(&running, &strm);
    while (is_under_way(code)) code = job_step(&running, &strm, in, out, sizeof in);
    CHECK_EQ(code, BZ_STREAM_END);
    CHECK_EQ(job_end(&running, &strm), BZ_OK);
    CHECK_EQ(ledger.live_blocks, 0);
    return 0;
}

int main(void) {
    Sample sample = sample_of_blocks(3);
    read_ahead(1);
    for (int threads = 1; threads <= 2; threads++) {
        use_threads(threads);
        for (Mode mode = COMPRESS; mode <= DECOMPRESS_SMALL; mode++) {
            for (int refuse_one = 0; refuse_one <= (mode == DECOMPRESS); refuse_one++) {
                DESCRIBE("mode %d, %d threads, %d refused", mode, threads, refuse_one);
                for (leaving_call = 1; run_until_it_leaves(new_job(mode, sample), refuse_one);) leaving_call++;
                CHECK_EQ(leaving_call, 3 + refuse_one);
            }
        }
    }
    free_sample(sample);
}
