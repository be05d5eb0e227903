/* qbz2_compress_bound, qbz2_compress and qbz2_decompress. */
#include "support/data.h"
#include "support/pages.h"
#include <quickbz2.h>

static int threads;
static Sample sample;

/* Both buffers end at a guard page. `*len` is the room, and then what the call leaves there. */
static int convert(int level, Bytes input, Bytes expected, size_t *len) {
    Pages in = map_pages(input.len), out = map_pages(*len);
    char *src = memcpy(in.end - input.len, input.data, input.len), *dst = out.end - *len;
    protect(in, READ_ONLY);
    int code = level ? qbz2_compress(dst, len, src, input.len, level, threads)
                     : qbz2_decompress(dst, len, src, input.len, threads);
    if (code == BZ_OK || !level) {
        CHECK_LE(*len, expected.len);
        CHECK(memcmp(dst, expected.data, *len) == 0);
    }
    unmap_pages(in);
    unmap_pages(out);
    return code;
}

static void check_compress(Sample each, size_t room, int code, size_t len) {
    CHECK_EQ(convert(each.level, each.plain, each.packed, &room), code);
    CHECK_EQ(room, len);
}

static void check_decompress(Bytes input, size_t room, int code, size_t len) {
    CHECK_EQ(convert(0, input, sample.plain, &room), code);
    CHECK_EQ(room, len);
}

static void the_bound_grows_and_saturates(void) {
    for (size_t len = 1; len < SIZE_MAX / 4; len += len / 2 + 1) {
        CHECK(qbz2_compress_bound(len) > len && qbz2_compress_bound(len) < SIZE_MAX);
        CHECK(qbz2_compress_bound(len) >= qbz2_compress_bound(len - 1));
    }
    CHECK(qbz2_compress_bound(SIZE_MAX) == SIZE_MAX);
    CHECK(qbz2_compress_bound(SIZE_MAX - SIZE_MAX / 1000) == SIZE_MAX);
}

static void arguments_are_checked(void) {
    char out[100];
    size_t len = sizeof out;
    const int settings[][2] = {{0, 1}, {10, 1}, {-1, 1}, {1, -1}, {QBZ2_DENSE, 1}, {9 + 2 * QBZ2_DENSE, 1}};
    for (size_t i = 0; i < COUNT(settings); i++)
        CHECK_EQ(qbz2_compress(out, &len, "x", 1, settings[i][0], settings[i][1]), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_compress(NULL, &len, "x", 1, 1, 1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_compress(out, NULL, "x", 1, 1, 1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_compress(out, &len, NULL, 1, 1, 1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_decompress(NULL, &len, "x", 1, 1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_decompress(out, NULL, "x", 1, 1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_decompress(out, &len, NULL, 1, 1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_decompress(out, &len, "x", 1, -1), BZ_PARAM_ERROR);
    CHECK_EQ(len, sizeof out);
}

static void null_buffers_of_no_length_are_ordinary(void) {
    char empty[14];
    size_t len = sizeof empty, none = 0;
    CHECK_EQ(qbz2_compress(empty, &len, NULL, 0, 9, threads), BZ_OK);
    CHECK_EQ(qbz2_decompress(NULL, &none, empty, len, threads), BZ_OK);
    CHECK_EQ(qbz2_compress(NULL, &none, "x", 1, 9, threads), BZ_OUTBUFF_FULL);
    CHECK_EQ(qbz2_decompress(empty, &len, NULL, 0, threads), BZ_UNEXPECTED_EOF);
    CHECK(len == 0 && none == 0);
}

static void compression_gives_the_one_shot_bytes_within_the_bound(void) {
    /* 99,982 bytes make one block only if all are given with the finishing call. */
    const size_t lengths[] = {0, 1, 256, 3000, 99982, 210000};
    for (size_t i = 0; i < COUNT(lengths); i++) {
        DESCRIBE("%zu bytes", lengths[i]);
        Sample each = make_sample(NOISE, lengths[i], lengths[i] < 5000 ? 9 : 1);
        size_t len = each.packed.len;
        check_compress(each, qbz2_compress_bound(lengths[i]), BZ_OK, len);
        check_compress(each, len, BZ_OK, len);
        check_compress(each, len - 1, BZ_OUTBUFF_FULL, len - 1);
        free_sample(each);
    }
}

static void every_stream_is_decompressed(void) {
    size_t len = sample.plain.len;
    check_decompress(sample.packed, len + 100, BZ_OK, len);
    check_decompress(sample.packed, len, BZ_OK, len);
    check_decompress(sample.packed, len - 1, BZ_OUTBUFF_FULL, len - 1);
    check_decompress(sample.packed, 1000, BZ_OUTBUFF_FULL, 1000);
}

static void what_follows_is_treated_as_bzip2_treats_it(void) {
    const struct {
        char *tail;
        int code;
    } cases[] = {
        {"junk", BZ_OK},           {"BZh0", BZ_OK},             {"B!", BZ_OK},
        {"B", BZ_UNEXPECTED_EOF},  {"BZh", BZ_UNEXPECTED_EOF},  {"BZh9", BZ_UNEXPECTED_EOF},
        {"BZh9?", BZ_DATA_ERROR},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        DESCRIBE("%s", cases[i].tail);
        Bytes input = join(sample.packed, (Bytes){cases[i].tail, strlen(cases[i].tail)});
        check_decompress(input, sample.plain.len + 1, cases[i].code, sample.plain.len);
        free(input.data);
    }
}

static void errors_tell_how_much_was_written(void) {
    size_t len = sample.plain.len;
    Bytes cut = {sample.packed.data, sample.packed.len - 1};
    check_decompress(cut, len + 1, BZ_UNEXPECTED_EOF, len);
    check_decompress((Bytes){"junk", 4}, len, BZ_DATA_ERROR_MAGIC, 0);
    sample.packed.data[FIRST_BLOCK_CRC] ^= 1;
    check_decompress(sample.packed, len, BZ_DATA_ERROR, 3000);
    sample.packed.data[FIRST_BLOCK_CRC] ^= 1;
}

int main(void) {
    sample = concatenate(concatenate(make_sample(RUNS, 3000, 9), make_sample(TEXT, 0, 5)), sample_of_blocks(3));
    RUN(the_bound_grows_and_saturates);
    RUN(arguments_are_checked);
    for (threads = 1; threads <= 2; threads++) {
        RUN(null_buffers_of_no_length_are_ordinary);
        RUN(compression_gives_the_one_shot_bytes_within_the_bound);
        RUN(every_stream_is_decompressed);
        RUN(what_follows_is_treated_as_bzip2_treats_it);
        RUN(errors_tell_how_much_was_written);
    }
    free_sample(sample);
}
