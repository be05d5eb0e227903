/* BZ2_bzCompressInit and BZ2_bzCompress: arguments, actions and their order. */
#include "support/job.h"

static Sample sample;
static Bytes out;
static bz_stream strm;

static void start(size_t room) {
    BZ2_bzCompressEnd(&strm);
    CHECK_EQ(BZ2_bzCompressInit(&strm, 1, 0, 0), BZ_OK);
    set_buffers(&strm, sample.plain, (Bytes){out.data, room});
}

static void init_checks_level_and_work_factor_but_not_verbosity(void) {
    const struct {
        int level, verbosity, work_factor, expected;
    } cases[] = {
        {1, 0, 0, BZ_OK},          {9, 0, 250, BZ_OK},         {5, -1, 1, BZ_OK},
        {5, 99, 30, BZ_OK},        {0, 0, 0, BZ_PARAM_ERROR},  {10, 0, 0, BZ_PARAM_ERROR},
        {-1, 0, 0, BZ_PARAM_ERROR}, {1, 0, -1, BZ_PARAM_ERROR}, {1, 0, 251, BZ_PARAM_ERROR},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        DESCRIBE("case %zu", i);
        CHECK_EQ(BZ2_bzCompressInit(&strm, cases[i].level, cases[i].verbosity, cases[i].work_factor),
                 cases[i].expected);
        CHECK_EQ(BZ2_bzCompressEnd(&strm), cases[i].expected);
    }
}

static void unknown_actions_and_idle_runs_are_param_errors(void) {
    start(out.len);
    CHECK_EQ(BZ2_bzCompress(&strm, 3), BZ_PARAM_ERROR);
    CHECK_EQ(BZ2_bzCompress(&strm, -1), BZ_PARAM_ERROR);
    CHECK_EQ(BZ2_bzCompress(&strm, BZ_RUN), BZ_RUN_OK);
    CHECK(strm.avail_in == 0 && total_out(&strm) == 0);
    CHECK_EQ(BZ2_bzCompress(&strm, BZ_RUN), BZ_PARAM_ERROR);
    CHECK_EQ(BZ2_bzCompress(&strm, BZ_FINISH), BZ_STREAM_END);
    CHECK_BYTES(out.data, total_out(&strm), sample.packed);
}

static void check_locked_into(int action) {
    for (int other = BZ_RUN; other <= BZ_FINISH; other++)
        if (other != action) CHECK_EQ(BZ2_bzCompress(&strm, other), BZ_SEQUENCE_ERROR);
    strm.avail_out = (unsigned)out.len - 10;
    strm.avail_in++;
    CHECK_EQ(BZ2_bzCompress(&strm, action), BZ_SEQUENCE_ERROR);
    strm.avail_in--;
}

static void a_finish_must_be_carried_through(void) {
    start(10);
    CHECK_EQ(BZ2_bzCompress(&strm, BZ_FINISH), BZ_FINISH_OK);
    CHECK_EQ(BZ2_bzCompress(&strm, BZ_FINISH), BZ_SEQUENCE_ERROR);
    check_locked_into(BZ_FINISH);
    CHECK_EQ(BZ2_bzCompress(&strm, BZ_FINISH), BZ_STREAM_END);
    CHECK_BYTES(out.data, total_out(&strm), sample.packed);
    for (int action = BZ_RUN; action <= BZ_FINISH; action++)
        CHECK_EQ(BZ2_bzCompress(&strm, action), BZ_SEQUENCE_ERROR);
}

static void a_flush_must_be_carried_through(void) {
    start(10);
    CHECK_EQ(BZ2_bzCompress(&strm, BZ_FLUSH), BZ_FLUSH_OK);
    CHECK_EQ(BZ2_bzCompress(&strm, BZ_FLUSH), BZ_FLUSH_OK);
    check_locked_into(BZ_FLUSH);
    CHECK_EQ(BZ2_bzCompress(&strm, BZ_FLUSH), BZ_RUN_OK);
    /* All is out but the 10-byte trailer and the block's last 1 to 24 bits. */
    CHECK(total_out(&strm) + 11 <= sample.packed.len && sample.packed.len <= total_out(&strm) + 13);
    CHECK_EQ(BZ2_bzCompress(&strm, BZ_FINISH), BZ_STREAM_END);
    CHECK_BYTES(out.data, total_out(&strm), sample.packed);
}

static void an_empty_flush_holds_back_the_level_byte(void) {
    start(out.len);
    strm.next_in = NULL;
    strm.avail_in = 0;
    CHECK_EQ(BZ2_bzCompress(&strm, BZ_FLUSH), BZ_RUN_OK);
    CHECK_EQ(total_out(&strm), 3);
    CHECK_EQ(BZ2_bzCompress(&strm, BZ_FINISH), BZ_STREAM_END);
    CHECK_BYTES(out.data, total_out(&strm), ((Bytes){"BZh1\x17\x72\x45\x38\x50\x90\0\0\0\0", 14}));
}

static void no_input_is_taken_while_output_is_pending(void) {
    Bytes plain = make_data(NOISE, 120000);
    start(10);
    strm.next_in = plain.data;
    strm.avail_in = (unsigned)plain.len;
    CHECK_EQ(BZ2_bzCompress(&strm, BZ_RUN), BZ_RUN_OK);
    CHECK_EQ(total_in(&strm), 99982);
    strm.avail_out = 10;
    CHECK_EQ(BZ2_bzCompress(&strm, BZ_RUN), BZ_RUN_OK);
    CHECK(total_in(&strm) == 99982 && total_out(&strm) == 20);
    free(plain.data);
}

int main(void) {
    sample = make_sample(TEXT, 5000, 1);
    out = new_bytes(sample.plain.len);
    RUN(init_checks_level_and_work_factor_but_not_verbosity);
    RUN(unknown_actions_and_idle_runs_are_param_errors);
    RUN(a_finish_must_be_carried_through);
    RUN(a_flush_must_be_carried_through);
    RUN(an_empty_flush_holds_back_the_level_byte);
    RUN(no_input_is_taken_while_output_is_pending);
    CHECK_EQ(BZ2_bzCompressEnd(&strm), BZ_OK);
    free(out.data);
    free_sample(sample);
}
