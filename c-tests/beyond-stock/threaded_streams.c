/* Streams that run to their end, fail or are abandoned, with 2 and 8 threads. The race detector runs
 * this program, so it leaves libc's thread calls alone. */
#include "support/files.h"
#include "support/ledger.h"
#include <quickbz2.h>

static Sample sample;
static int threads;

static void whole_streams(void) {
    for (Mode mode = COMPRESS; mode <= DECOMPRESS; mode++)
        CHECK_EQ(run_on(&(Ledger){0}, new_job(mode, sample)), BZ_STREAM_END);
    check_file_write(sample);
}

static void one_stream_after_another(void) {
    Bytes packed = join(sample.packed, sample.packed), plain = join(sample.plain, sample.plain);
    Bytes out = new_bytes(plain.len);
    CHECK_EQ(qbz2_decompress(out.data, &out.len, packed.data, packed.len, threads), BZ_OK);
    CHECK_BYTES(out.data, out.len, plain);
    CHECK_EQ(qbz2_compress(out.data, &out.len, sample.plain.data, sample.plain.len, 1, threads), BZ_OK);
    CHECK_BYTES(out.data, out.len, sample.packed);
    free(packed.data);
    free(plain.data);
    free(out.data);
}

static void end_in_mid_stream(void) {
    for (Mode mode = COMPRESS; mode <= DECOMPRESS; mode++) {
        for (size_t third = 1; third <= 3; third++) {
            Ledger ledger = {0};
            bz_stream strm = stream_on(&ledger);
            Job job = new_job(mode, sample);
            CHECK_EQ(job_init(&job, &strm), BZ_OK);
            CHECK(is_under_way(job_advance(&job, &strm, 1000, job.input.len * third / 3 - 2000)));
            CHECK_EQ(job_end(&job, &strm), BZ_OK);
            CHECK_EQ(ledger.live_blocks, 0);
        }
    }
}

static void what_follows_the_stream_is_left(void) {
    Bytes twice = join(sample.packed, sample.packed);
    FILE *file = file_holding(twice);
    BZFILE *reader = open_reader(file, 0);
    void *unused;
    int unused_len;
    CHECK_EQ(read_to_end(reader, sample.plain, 4096), BZ_STREAM_END);
    CHECK_REPORTS(BZ2_bzReadGetUnused(&error, reader, &unused, &unused_len), BZ_OK);
    CHECK_EQ(ftell(file) - unused_len, sample.packed.len);
    CHECK(memcmp(unused, sample.packed.data, (size_t)unused_len) == 0);
    BZ2_bzReadClose(NULL, reader);
    fclose(file);
    free(twice.data);
}

/* Calls until nothing more comes out, and returns how much did. */
static size_t salvage(Bytes input, int expected_code) {
    bz_stream strm = {0};
    Bytes out = new_bytes(sample.plain.len);
    CHECK_EQ(BZ2_bzDecompressInit(&strm, 0, 0), BZ_OK);
    set_buffers(&strm, input, out);
    int code = BZ2_bzDecompress(&strm);
    if (code == BZ_OK) code = BZ2_bzDecompress(&strm);
    CHECK_EQ(code, expected_code);
    CHECK_EQ(BZ2_bzDecompressEnd(&strm), BZ_OK);
    size_t len = out.len - strm.avail_out;
    CHECK(memcmp(out.data, sample.plain.data, len) == 0);
    free(out.data);
    return len;
}

static void all_before_a_cut_or_damage_is_delivered(void) {
    CHECK_EQ(salvage((Bytes){sample.packed.data, sample.packed.len - 1}, BZ_OK), sample.plain.len);
    /* Zeros from inside the fourth block to its end and beyond. */
    size_t kept = sample.packed.len * 7 / 20;
    Bytes damaged = join(sample.packed, (Bytes){"", 0});
    memset(damaged.data + kept, 0, damaged.len - kept);
    size_t three_blocks = salvage((Bytes){damaged.data, kept}, BZ_OK);
    CHECK_EQ((three_blocks + 50000) / 100000, 3);
    CHECK_EQ(salvage(damaged, BZ_DATA_ERROR), three_blocks);
    free(damaged.data);
}

static void *finish_elsewhere(void *stream_and_job) {
    void **both = stream_and_job;
    CHECK_EQ(job_finish(both[1], both[0]), BZ_STREAM_END);
    CHECK_EQ(job_end(both[1], both[0]), BZ_OK);
    return NULL;
}

/* As in Python, where any thread that holds the object may make the next call. */
static void streams_change_threads_and_run_side_by_side(void) {
    bz_stream streams[2] = {{0}};
    Job jobs[2];
    pthread_t callers[2];
    void *arguments[2][2] = {{&streams[0], &jobs[0]}, {&streams[1], &jobs[1]}};
    for (Mode mode = COMPRESS; mode <= DECOMPRESS; mode++) {
        jobs[mode] = new_job(mode, sample);
        CHECK_EQ(job_init(&jobs[mode], &streams[mode]), BZ_OK);
        CHECK(is_under_way(job_advance(&jobs[mode], &streams[mode], 5000, jobs[mode].input.len / 2)));
        CHECK_EQ(pthread_create(&callers[mode], NULL, finish_elsewhere, arguments[mode]), 0);
    }
    for (size_t i = 0; i < COUNT(callers); i++) CHECK_EQ(pthread_join(callers[i], NULL), 0);
}

int main(void) {
    sample = sample_of_blocks(11);
    for (threads = 2; threads <= 8; threads *= 4) {
        use_threads(threads);
        read_ahead(threads == 2);
        RUN(whole_streams);
        RUN(one_stream_after_another);
        RUN(end_in_mid_stream);
        RUN(what_follows_the_stream_is_left);
        RUN(all_before_a_cut_or_damage_is_delivered);
        RUN(streams_change_threads_and_run_side_by_side);
    }
    free_sample(sample);
}
