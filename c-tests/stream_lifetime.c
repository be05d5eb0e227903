/* What Init, End and the bz_stream fields mean, in both directions. */
#include "support/job.h"
#include "support/ledger.h"

static Sample sample;
static Job job;

static void only_the_allocator_fields_need_setting(void) {
    bz_stream strm, before;
    memset(&strm, 0xee, sizeof strm);
    strm.bzalloc = NULL;
    strm.bzfree = NULL;
    before = strm;
    CHECK_EQ(job_init(&job, &strm), BZ_OK);
    CHECK(total_in(&strm) == 0 && total_out(&strm) == 0 && strm.opaque == before.opaque);
    CHECK(strm.next_in == before.next_in && strm.avail_in == before.avail_in);
    CHECK(strm.next_out == before.next_out && strm.avail_out == before.avail_out);

    Job run = job;
    CHECK_EQ(job_finish(&run, &strm), BZ_STREAM_END);
    before = strm;
    before.state = NULL;
    CHECK_EQ(job_end(&job, &strm), BZ_OK);
    CHECK(memcmp(&strm, &before, sizeof strm) == 0);
    CHECK_EQ(run_job(job, &strm), BZ_STREAM_END);
}

static void *counting_alloc(void *count, int items, int size) {
    ++*(int *)count;
    return malloc((size_t)items * (size_t)size);
}

static void counting_free(void *count, void *block) {
    ++*(int *)count;
    free(block);
}

static void each_null_callback_gets_a_default(void) {
    int allocations = 0, frees = 0;
    bz_stream own_alloc = {.bzalloc = counting_alloc, .opaque = &allocations};
    bz_stream own_free = {.bzfree = counting_free, .opaque = &frees};
    CHECK_EQ(run_job(job, &own_alloc), BZ_STREAM_END);
    CHECK_EQ(run_job(job, &own_free), BZ_STREAM_END);
    CHECK(own_alloc.bzalloc == counting_alloc && own_free.bzfree == counting_free);
    CHECK(allocations > 0);
    CHECK_EQ(frees, allocations);
    own_alloc.bzfree(NULL, own_free.bzalloc(NULL, 3, 5));
}

static void check_refused(bz_stream *strm) {
    CHECK_EQ(job_call(job.mode, strm, BZ_FINISH), BZ_PARAM_ERROR);
    CHECK_EQ(job_end(&job, strm), BZ_PARAM_ERROR);
}

static void null_moved_and_ended_streams_are_refused(void) {
    bz_stream strm = {0};
    CHECK_EQ(job_init(&job, NULL), BZ_PARAM_ERROR);
    check_refused(NULL);
    check_refused(&strm);
    CHECK_EQ(job_init(&job, &strm), BZ_OK);
    bz_stream moved = strm;
    check_refused(&moved);
    CHECK_EQ(job_end(&job, &strm), BZ_OK);
    check_refused(&strm);
}

static void null_buffers_of_no_length_are_ordinary(void) {
    bz_stream strm = {0};
    Job run = job;
    CHECK_EQ(job_init(&job, &strm), BZ_OK);
    CHECK_EQ(job_call(job.mode, &strm, BZ_RUN), job.mode == COMPRESS ? BZ_PARAM_ERROR : BZ_OK);
    set_buffers(&strm, (Bytes){job.input.data, 20}, (Bytes){NULL, 0});
    CHECK(is_under_way(job_call(job.mode, &strm, BZ_RUN)));
    CHECK(strm.avail_in == 0 && strm.next_out == NULL);
    run.taken = 20;
    CHECK_EQ(job_finish(&run, &strm), BZ_STREAM_END);
    CHECK_EQ(job_end(&job, &strm), BZ_OK);
}

static void totals_are_added_to_and_carry(void) {
    bz_stream strm = {0};
    Job run = job;
    CHECK_EQ(job_init(&job, &strm), BZ_OK);
    CHECK(is_under_way(job_advance(&run, &strm, 100, 1000)));
    CHECK(total_in(&strm) == run.taken && total_out(&strm) == run.given);

    uint64_t in_base = 0x7fffffff0 - run.taken, out_base = 0x2ffffffff - run.given;
    strm.total_in_hi32 = 7, strm.total_in_lo32 = 0xfffffff0;
    strm.total_out_hi32 = 2, strm.total_out_lo32 = 0xffffffff;
    CHECK_EQ(job_finish(&run, &strm), BZ_STREAM_END);
    CHECK_EQ(total_in(&strm), in_base + job.input.len);
    CHECK_EQ(total_out(&strm), out_base + job.expected.len);
    CHECK_EQ(job_end(&job, &strm), BZ_OK);
}

static void one_byte_buffers_work(void) {
    bz_stream strm = {0};
    Job run = job;
    CHECK_EQ(job_init(&job, &strm), BZ_OK);
    CHECK_EQ(job_advance(&run, &strm, 1, SIZE_MAX), BZ_STREAM_END);
    CHECK_EQ(job_end(&job, &strm), BZ_OK);
}

static void end_frees_everything_at_any_point(void) {
    for (size_t quarter = 0; quarter <= 4; quarter++) {
        Ledger ledger = {0};
        bz_stream strm = stream_on(&ledger);
        Job run = job;
        CHECK_EQ(job_init(&job, &strm), BZ_OK);
        CHECK(job_advance(&run, &strm, 100, job.input.len * quarter / 4) >= BZ_OK);
        CHECK_EQ(job_end(&job, &strm), BZ_OK);
        CHECK(ledger.calls > 0 && ledger.live_blocks == 0);
    }
}

int main(void) {
    sample = make_sample(TEXT, 8000, 1);
    for (Mode mode = COMPRESS; mode <= DECOMPRESS_SMALL; mode++) {
        job = new_job(mode, sample);
        RUN(only_the_allocator_fields_need_setting);
        RUN(each_null_callback_gets_a_default);
        RUN(null_moved_and_ended_streams_are_refused);
        RUN(null_buffers_of_no_length_are_ordinary);
        RUN(totals_are_added_to_and_carry);
        RUN(one_byte_buffers_work);
        RUN(end_frees_everything_at_any_point);
    }
    free_sample(sample);
}
