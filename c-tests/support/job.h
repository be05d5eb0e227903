/* One way to drive a stream in either direction and verify what comes out. */
#ifndef JOB_H
#define JOB_H

#include "data.h"

typedef enum { COMPRESS, DECOMPRESS, DECOMPRESS_SMALL } Mode;

typedef struct {
    Mode mode;
    int level;
    Bytes input, expected;
    size_t taken, given;
} Job;

static inline Job new_job(Mode mode, Sample sample) {
    Job job = {mode, sample.level, sample.packed, sample.plain, 0, 0};
    if (mode == COMPRESS) {
        job.input = sample.plain;
        job.expected = sample.packed;
    }
    return job;
}

static inline int job_init(const Job *job, bz_stream *strm) {
    if (job->mode == COMPRESS) return BZ2_bzCompressInit(strm, job->level, 0, 0);
    return BZ2_bzDecompressInit(strm, 0, job->mode == DECOMPRESS_SMALL);
}

static inline int job_call(Mode mode, bz_stream *strm, int action) {
    return mode == COMPRESS ? BZ2_bzCompress(strm, action) : BZ2_bzDecompress(strm);
}

static inline int job_end(const Job *job, bz_stream *strm) {
    return job->mode == COMPRESS ? BZ2_bzCompressEnd(strm) : BZ2_bzDecompressEnd(strm);
}

static inline int is_under_way(int code) { return code >= BZ_OK && code != BZ_STREAM_END; }

/* One library call through the given buffers, both `size` bytes long. The input is put at the very
 * end of its buffer, and the output beyond the final next_out must come back untouched. */
static inline int job_step(Job *job, bz_stream *strm, char *in, char *out, size_t size) {
    size_t left = job->input.len - job->taken, offered = smaller(left, size);
    char *first = memcpy(in + size - offered, job->input.data + job->taken, offered);
    memset(out, 0xa5, size);
    strm->next_in = first;
    strm->avail_in = (unsigned)offered;
    strm->next_out = out;
    strm->avail_out = (unsigned)size;

    int code = job_call(job->mode, strm, offered == left ? BZ_FINISH : BZ_RUN);

    size_t taken = offered - strm->avail_in, given = size - strm->avail_out;
    CHECK(strm->next_in == first + taken && strm->next_out == out + given);
    CHECK(taken || given || !is_under_way(code));
    CHECK_LE(given, job->expected.len - job->given);
    CHECK(memcmp(out, job->expected.data + job->given, given) == 0);
    if (given < size)
        CHECK(out[given] == (char)0xa5 && memcmp(out + given, out + given + 1, size - given - 1) == 0);
    /* The input is the caller's again, so the library must not look at it later. */
    memset(first, 0x5a, offered);
    job->taken += taken;
    job->given += given;
    if (code == BZ_STREAM_END) CHECK(job->taken == job->input.len && job->given == job->expected.len);
    return code;
}

/* Makes calls with buffers of `size` bytes until `until` bytes are taken or the stream stops. */
static inline int job_advance(Job *job, bz_stream *strm, size_t size, size_t until) {
    Bytes in = new_bytes(size), out = new_bytes(size);
    int code = BZ_OK;
    while (is_under_way(code) && job->taken < until) code = job_step(job, strm, in.data, out.data, size);
    free(in.data);
    free(out.data);
    return code;
}

static inline int job_finish(Job *job, bz_stream *strm) { return job_advance(job, strm, 5000, SIZE_MAX); }

/* Init to End. Returns BZ_STREAM_END or the first error. */
static inline int run_job(Job job, bz_stream *strm) {
    int code = job_init(&job, strm);
    if (code != BZ_OK) return code;
    code = job_finish(&job, strm);
    CHECK_EQ(job_end(&job, strm), BZ_OK);
    return code;
}

static inline void check_job(Mode mode, Sample sample) {
    bz_stream strm = {0};
    CHECK_EQ(run_job(new_job(mode, sample), &strm), BZ_STREAM_END);
}

/* The job through the one-shot calls, from `in` to `out`. */
static inline int run_one_shot(Job job, char *in, char *out) {
    unsigned len = (unsigned)job.expected.len, in_len = (unsigned)job.input.len;
    int code = job.mode == COMPRESS
                   ? BZ2_bzBuffToBuffCompress(out, &len, in, in_len, job.level, 0, 0)
                   : BZ2_bzBuffToBuffDecompress(out, &len, in, in_len, job.mode == DECOMPRESS_SMALL, 0);
    if (code == BZ_OK) CHECK_BYTES(out, len, job.expected);
    return code;
}

static inline void check_one_shot(Mode mode, Sample sample) {
    Job job = new_job(mode, sample);
    Bytes out = new_bytes(job.expected.len);
    CHECK_EQ(run_one_shot(job, job.input.data, out.data), BZ_OK);
    free(out.data);
}

static inline void set_buffers(bz_stream *strm, Bytes in, Bytes out) {
    strm->next_in = in.data;
    strm->avail_in = (unsigned)in.len;
    strm->next_out = out.data;
    strm->avail_out = (unsigned)out.len;
}

static inline uint64_t total_in(const bz_stream *strm) {
    return (uint64_t)strm->total_in_hi32 << 32 | strm->total_in_lo32;
}

static inline uint64_t total_out(const bz_stream *strm) {
    return (uint64_t)strm->total_out_hi32 << 32 | strm->total_out_lo32;
}

#endif
