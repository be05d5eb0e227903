/* BZ2_bzDecompressInit and BZ2_bzDecompress: arguments, the stream's end and damage. */
#include "support/job.h"

static Sample sample;
static Bytes out;
static bz_stream strm;
static int small;

static int decode(size_t input_len, size_t room) {
    BZ2_bzDecompressEnd(&strm);
    CHECK_EQ(BZ2_bzDecompressInit(&strm, 0, small), BZ_OK);
    set_buffers(&strm, (Bytes){sample.packed.data, input_len}, (Bytes){out.data, room});
    return BZ2_bzDecompress(&strm);
}

static int decode_with_flip(size_t at, size_t input_len) {
    sample.packed.data[at] ^= 0x10;
    int code = decode(input_len, out.len);
    sample.packed.data[at] ^= 0x10;
    return code;
}

static void init_checks_its_arguments(void) {
    CHECK_EQ(BZ2_bzDecompressInit(&strm, -1, 0), BZ_PARAM_ERROR);
    CHECK_EQ(BZ2_bzDecompressInit(&strm, 5, 0), BZ_PARAM_ERROR);
    CHECK_EQ(BZ2_bzDecompressInit(&strm, 0, -1), BZ_PARAM_ERROR);
    CHECK_EQ(BZ2_bzDecompressInit(&strm, 0, 2), BZ_PARAM_ERROR);
    CHECK_EQ(BZ2_bzDecompressInit(&strm, 4, 1), BZ_OK);
}

static void an_exact_buffer_reaches_the_end_and_leaves_what_follows(void) {
    memset(sample.packed.data + sample.packed.len, 'B', 100);
    CHECK_EQ(decode(sample.packed.len + 100, out.len), BZ_STREAM_END);
    CHECK_BYTES(out.data, total_out(&strm), sample.plain);
    CHECK_EQ(strm.avail_in, 100);
    CHECK_EQ(BZ2_bzDecompress(&strm), BZ_SEQUENCE_ERROR);
}

static void the_trailer_stays_while_output_is_pending(void) {
    CHECK_EQ(decode(sample.packed.len, out.len - 1), BZ_OK);
    CHECK_EQ(strm.avail_in, 10);
    strm.avail_out = 1;
    CHECK_EQ(BZ2_bzDecompress(&strm), BZ_STREAM_END);
    CHECK_BYTES(out.data, total_out(&strm), sample.plain);
}

static void a_cut_stream_keeps_asking_for_more(void) {
    for (size_t len = 0; len < sample.packed.len; len++) {
        DESCRIBE("%zu bytes", len);
        CHECK_EQ(decode(len, out.len), BZ_OK);
        CHECK_EQ(BZ2_bzDecompress(&strm), BZ_OK);
        CHECK_EQ(strm.avail_in, 0);
        CHECK_EQ(total_out(&strm), len + 10 < sample.packed.len ? 0 : sample.plain.len);
    }
}

static void magic_is_judged_byte_by_byte(void) {
    for (size_t at = 0; at < FIRST_BLOCK_CRC; at++)
        CHECK_EQ(decode_with_flip(at, at + 1), at < 4 ? BZ_DATA_ERROR_MAGIC : BZ_DATA_ERROR);
}

static void a_wrong_crc_comes_after_the_data(void) {
    const size_t crcs[] = {FIRST_BLOCK_CRC, sample.packed.len - 2};
    for (size_t i = 0; i < COUNT(crcs); i++) {
        memset(out.data, 0, out.len);
        CHECK_EQ(decode_with_flip(crcs[i], sample.packed.len), BZ_DATA_ERROR);
        CHECK_BYTES(out.data, total_out(&strm), sample.plain);
    }
}

int main(void) {
    sample = make_sample(TEXT, 400, 1);
    out = new_bytes(sample.plain.len);
    RUN(init_checks_its_arguments);
    for (small = 0; small <= 1; small++) {
        RUN(an_exact_buffer_reaches_the_end_and_leaves_what_follows);
        RUN(the_trailer_stays_while_output_is_pending);
        RUN(a_cut_stream_keeps_asking_for_more);
        RUN(magic_is_judged_byte_by_byte);
        RUN(a_wrong_crc_comes_after_the_data);
    }
    CHECK_EQ(BZ2_bzDecompressEnd(&strm), BZ_OK);
    free(out.data);
    free_sample(sample);
}
