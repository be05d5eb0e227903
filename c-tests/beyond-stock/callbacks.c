/* qbz2_decompress_stream and qbz2_recover: whole files through read and write functions. */
#include "support/data.h"
#include <errno.h>
#include <quickbz2.h>

typedef struct {
    Bytes input, expected;
    size_t step, taken, given;
    int fails_at_end, ended;
    size_t write_limit; /* 0 for none */
    int losses, stops_at_loss, kind;
    uint64_t start, end;
    size_t given_at_loss;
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

static int note_loss(void *context, int kind, uint64_t start, uint64_t end) {
    Ends *ends = context;
    ends->losses++;
    ends->kind = kind, ends->start = start, ends->end = end, ends->given_at_loss = ends->given;
    return ends->stops_at_loss;
}

static int recover(Ends *ends) { return qbz2_recover(read_some, write_all, note_loss, ends, threads); }

/* Damages one byte of the second of three streams. */
static void recovery_tells_each_kind_of_loss(void) {
    Sample part = make_sample(TEXT, 5000, 1);
    const size_t len = part.packed.len;
    Bytes two = join(part.packed, part.packed), input = join(two, part.packed);
    Bytes two_plain = join(part.plain, part.plain), all_plain = join(two_plain, part.plain);
    const struct {
        size_t at, start, end, streams_before;
        int kind, code;
    } cases[] = {
        {len, len, len + 4, 1, QBZ2_LOSS_HEADER, BZ_OK},
        {len + 99, len + 4, 2 * len + 4, 1, QBZ2_LOSS_BYTES, BZ_DATA_ERROR},
        {2 * len - 2, 2 * len, 2 * len, 2, QBZ2_LOSS_STREAM_CRC, BZ_DATA_ERROR},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        DESCRIBE("%d threads, byte %zu", threads, cases[i].at);
        input.data[cases[i].at] ^= 1;
        const Ends fresh = {.input = input, .expected = cases[i].kind == QBZ2_LOSS_BYTES ? two_plain : all_plain, .step = 777};
        Ends ends = fresh;
        CHECK_EQ(recover(&ends), cases[i].code);
        CHECK(ends.losses == 1 && ends.kind == cases[i].kind && ends.given == ends.expected.len);
        CHECK(ends.start == cases[i].start && ends.end == cases[i].end);
        CHECK_EQ(ends.given_at_loss, cases[i].streams_before * part.plain.len);

        ends = fresh;
        CHECK_EQ(qbz2_recover(read_some, write_all, NULL, &ends, threads), cases[i].code);
        ends = fresh, ends.stops_at_loss = 1;
        CHECK_EQ(recover(&ends), BZ_IO_ERROR);
        CHECK_EQ(ends.given, ends.given_at_loss);
        input.data[cases[i].at] ^= 1;
    }
    free(two.data), free(input.data), free(two_plain.data), free(all_plain.data);
    free_sample(part);
}

static void recovery_writes_all_from_before_a_failed_read(void) {
    Ends ends = {.input = file.packed, .expected = file.plain, .step = SIZE_MAX, .fails_at_end = 1};
    CHECK_EQ(recover(&ends), BZ_IO_ERROR);
    CHECK_EQ(errno, EIO);
    CHECK(ends.given == file.plain.len && ends.losses == 0);
}

int main(void) {
    file = sample_of_blocks(2);
    for (int i = 0; i < 9; i++) file = concatenate(file, make_sample(TEXT, (size_t)(i % 3) * 64000, 1 + i));
    for (threads = 1; threads <= 3; threads += 2) {
        RUN(whole_cut_and_damaged_files);
        RUN(a_failed_write_ends_it);
        RUN(recovery_tells_each_kind_of_loss);
        RUN(recovery_writes_all_from_before_a_failed_read);
    }
    CHECK_EQ(qbz2_decompress_stream(NULL, write_all, NULL, 1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_decompress_stream(read_some, NULL, NULL, 1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_decompress_stream(read_some, write_all, NULL, -1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_recover(NULL, write_all, NULL, NULL, 1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_recover(read_some, write_all, NULL, NULL, -1), BZ_PARAM_ERROR);
    free_sample(file);
}
