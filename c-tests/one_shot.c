/* BZ2_bzBuffToBuffCompress and BZ2_bzBuffToBuffDecompress. */
#include "support/job.h"

static Sample sample;
static char out[6000];

static void round_trips_with_exact_buffers(void) {
    for (int level = 1; level <= 9; level++) {
        Sample each = make_sample(RUNS, (size_t)(level - 1) * 500, level);
        CHECK_EQ(each.packed.data[3], '0' + level);
        for (Mode mode = COMPRESS; mode <= DECOMPRESS_SMALL; mode++) check_one_shot(mode, each);
        free_sample(each);
    }
}

static void compress_checks_its_arguments(void) {
    unsigned len = sizeof out;
    char *in = sample.plain.data;
    CHECK_EQ(BZ2_bzBuffToBuffCompress(NULL, &len, in, 9, 1, 0, 0), BZ_PARAM_ERROR);
    CHECK_EQ(BZ2_bzBuffToBuffCompress(out, NULL, in, 9, 1, 0, 0), BZ_PARAM_ERROR);
    CHECK_EQ(BZ2_bzBuffToBuffCompress(out, &len, NULL, 0, 1, 0, 0), BZ_PARAM_ERROR);
    const int settings[][3] = {{0, 0, 0}, {10, 0, 0}, {1, -1, 0}, {1, 5, 0}, {1, 0, -1}, {1, 0, 251}};
    for (size_t i = 0; i < COUNT(settings); i++)
        CHECK_EQ(BZ2_bzBuffToBuffCompress(out, &len, in, 9, settings[i][0], settings[i][1], settings[i][2]),
                 BZ_PARAM_ERROR);
    CHECK_EQ(len, sizeof out);
    len = 0;
    CHECK_EQ(BZ2_bzBuffToBuffCompress(NULL, &len, in, 9, 1, 0, 0), BZ_PARAM_ERROR);
}

static void decompress_checks_its_arguments(void) {
    unsigned len = 0;
    char *in = sample.packed.data;
    CHECK_EQ(BZ2_bzBuffToBuffDecompress(NULL, &len, in, 9, 0, 0), BZ_PARAM_ERROR);
    CHECK_EQ(BZ2_bzBuffToBuffDecompress(out, NULL, in, 9, 0, 0), BZ_PARAM_ERROR);
    CHECK_EQ(BZ2_bzBuffToBuffDecompress(out, &len, NULL, 0, 0, 0), BZ_PARAM_ERROR);
    const int settings[][2] = {{-1, 0}, {2, 0}, {0, -1}, {0, 5}};
    for (size_t i = 0; i < COUNT(settings); i++)
        CHECK_EQ(BZ2_bzBuffToBuffDecompress(out, &len, in, 9, settings[i][0], settings[i][1]),
                 BZ_PARAM_ERROR);
}

static void short_output_is_reported(void) {
    for (Mode mode = COMPRESS; mode <= DECOMPRESS_SMALL; mode++) {
        Job job = new_job(mode, sample);
        job.expected.len--;
        CHECK_EQ(run_one_shot(job, job.input.data, out), BZ_OUTBUFF_FULL);
    }
    unsigned len = 0;
    CHECK_EQ(BZ2_bzBuffToBuffCompress(out, &len, sample.plain.data, 0, 1, 0, 0), BZ_SEQUENCE_ERROR);
}

static int decompress(size_t input_len, size_t room) {
    unsigned len = (unsigned)room;
    int code = BZ2_bzBuffToBuffDecompress(out, &len, sample.packed.data, (unsigned)input_len, 0, 0);
    CHECK_EQ(len, code == BZ_OK ? sample.plain.len : room);
    return code;
}

static void decompress_reports_bad_input(void) {
    memset(sample.packed.data + sample.packed.len, 'B', 10);
    CHECK_EQ(decompress(sample.packed.len + 10, sizeof out), BZ_OK);
    CHECK_EQ(decompress(0, sizeof out), BZ_UNEXPECTED_EOF);
    CHECK_EQ(decompress(sample.packed.len - 1, sizeof out), BZ_UNEXPECTED_EOF);
    CHECK_EQ(decompress(sample.packed.len - 1, sample.plain.len), BZ_OUTBUFF_FULL);
    sample.packed.data[FIRST_BLOCK_CRC] ^= 1;
    CHECK_EQ(decompress(sample.packed.len, sizeof out), BZ_DATA_ERROR);
    sample.packed.data[0] ^= 1;
    CHECK_EQ(decompress(sample.packed.len, sizeof out), BZ_DATA_ERROR_MAGIC);
}

int main(void) {
    sample = make_sample(TEXT, 5000, 1);
    RUN(round_trips_with_exact_buffers);
    RUN(compress_checks_its_arguments);
    RUN(decompress_checks_its_arguments);
    RUN(short_output_is_reported);
    RUN(decompress_reports_bad_input);
    free_sample(sample);
}
