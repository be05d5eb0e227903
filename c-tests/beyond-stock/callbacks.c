/* qbz2_decompress_stream: whole files through read and write functions. */
#include "support/data.h"
#include <errno.h>
#include <quickbz2.h>

typedef struct {
    Bytes input, expected;
    size_t step, taken, given;
    int fails_at_end, ended;
    size_t write_limit; /* 0 for none */
} Ends;

static int threads;
static Sample file;

static int read_some(void *context, void *buffer, size_t *len) {
    Ends *ends = context;
    CHECK(*len > 0 && !ends->ended);
    *len = smaller(smaller(*len, ends->step), ends->input.len - ends->taken);
    memcpy(buffer, ends->input.data + ends->taken, *len);
    ends->taken += *len;
    ends->ended = *len == 0;
    if (ends->ended && ends->fails_at_end) return errno = EIO, -1;
    return 0;
}

static int write_all(void *context, const void *bytes, size_t len) {
    Ends *ends = context;
    errno = ENOENT;
    CHECK(len > 0 && (!ends->write_limit || ends->given < ends->write_limit));
    CHECK_LE(len, ends->expected.len - ends->given);
    CHECK(memcmp(bytes, ends->expected.data + ends->given, len) == 0);
    ends->given += len;
    return ends->write_limit && ends->given >= ends->write_limit;
}

static int pump(Ends *ends) { return qbz2_decompress_stream(read_some, write_all, ends, threads); }

/* The one-call form is held against stock elsewhere. */
static void check_like_one_call(Bytes input, int code) {
    Bytes out = new_bytes(file.plain.len);
    CHECK_EQ(qbz2_decompress(out.data, &out.len, input.data, input.len, 1), code);
    const size_t steps[] = {777, SIZE_MAX};
    for (size_t i = 0; i < COUNT(steps); i++) {
        DESCRIBE("%d threads, %zu bytes, step %zu", threads, input.len, steps[i]);
        Ends ends = {.input = input, .expected = out, .step = steps[i], .fails_at_end = i && code == BZ_UNEXPECTED_EOF};
        CHECK_EQ(pump(&ends), ends.fails_at_end ? BZ_IO_ERROR : code);
        if (ends.fails_at_end) CHECK_EQ(errno, EIO);
        CHECK_EQ(ends.given, out.len);
    }
    free(out.data);
}

static void whole_cut_and_damaged_files(void) {
    Bytes input = join(file.packed, (Bytes){"junk", 4});
    check_like_one_call(file.packed, BZ_OK);
    check_like_one_call(input, BZ_OK);
    check_like_one_call((Bytes){input.data, 0}, BZ_UNEXPECTED_EOF);
    check_like_one_call((Bytes){input.data, input.len * 9 / 10}, BZ_UNEXPECTED_EOF);
    check_like_one_call((Bytes){input.data + 1, 100}, BZ_DATA_ERROR_MAGIC);
    /* The last stream's CRC. */
    input.data[file.packed.len - 2] ^= 1;
    check_like_one_call(input, BZ_DATA_ERROR);
    free(input.data);
}

static void a_failed_write_ends_it(void) {
    Ends ends = {.input = file.packed, .expected = file.plain, .step = SIZE_MAX, .write_limit = 1};
    CHECK_EQ(pump(&ends), BZ_IO_ERROR);
}

int main(void) {
    file = sample_of_blocks(2);
    for (int i = 0; i < 9; i++) file = concatenate(file, make_sample(TEXT, (size_t)(i % 3) * 64000, 1 + i));
    for (threads = 1; threads <= 3; threads += 2) {
        RUN(whole_cut_and_damaged_files);
        RUN(a_failed_write_ends_it);
    }
    CHECK_EQ(qbz2_decompress_stream(NULL, write_all, NULL, 1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_decompress_stream(read_some, NULL, NULL, 1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_decompress_stream(read_some, write_all, NULL, -1), BZ_PARAM_ERROR);
    free_sample(file);
}
