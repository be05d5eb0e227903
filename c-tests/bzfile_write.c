/* BZ2_bzWriteOpen, BZ2_bzWrite, BZ2_bzWriteClose and BZ2_bzWriteClose64. */
#include "support/files.h"

static Sample sample;
static FILE *file;

static BZFILE *start(void) {
    fclose(file);
    file = empty_file();
    return open_writer(file, 1);
}

static void open_checks_its_arguments(void) {
    CHECK_REPORTS(CHECK(!BZ2_bzWriteOpen(&error, NULL, 1, 0, 0)), BZ_PARAM_ERROR);
    const int settings[][3] = {{0, 0, 0}, {10, 0, 0}, {1, -1, 0}, {1, 5, 0}, {1, 0, -1}, {1, 0, 251}};
    for (size_t i = 0; i < COUNT(settings); i++)
        CHECK_REPORTS(CHECK(!BZ2_bzWriteOpen(&error, file, settings[i][0], settings[i][1], settings[i][2])),
                      BZ_PARAM_ERROR);
    CHECK(!BZ2_bzWriteOpen(NULL, file, 0, 0, 0));
}

static void write_checks_its_arguments(void) {
    BZFILE *writer = start();
    CHECK_REPORTS(BZ2_bzWrite(&error, NULL, "x", 1), BZ_PARAM_ERROR);
    CHECK_REPORTS(BZ2_bzWrite(&error, writer, NULL, 0), BZ_PARAM_ERROR);
    CHECK_REPORTS(BZ2_bzWrite(&error, writer, "x", -1), BZ_PARAM_ERROR);
    CHECK_EQ(last_error(writer), BZ_PARAM_ERROR);
    CHECK_REPORTS(BZ2_bzWrite(&error, writer, "x", 0), BZ_OK);
    CHECK_EQ(last_error(writer), BZ_OK);
    CHECK_REPORTS(BZ2_bzWriteClose(&error, writer, 0, NULL, NULL), BZ_OK);
    CHECK_EQ(ftell(file), 14);
}

static void close_flushes_counts_and_leaves_the_file_open(void) {
    BZFILE *writer = start();
    for (size_t done = 0; done < sample.plain.len; done += 1000)
        BZ2_bzWrite(NULL, writer, sample.plain.data + done, 1000);
    unsigned in = 1, out = 1;
    BZ2_bzWriteClose(NULL, writer, 0, &in, &out);
    CHECK(in == sample.plain.len && out == sample.packed.len);
    check_file_holds(file, sample.packed);
}

static void close64_counts_in_halves(void) {
    BZFILE *writer = start();
    BZ2_bzWrite(NULL, writer, sample.plain.data, (int)sample.plain.len);
    unsigned in_low = 1, in_high = 1, out_low = 1, out_high = 1;
    CHECK_REPORTS(BZ2_bzWriteClose64(&error, writer, 0, &in_low, &in_high, &out_low, &out_high), BZ_OK);
    CHECK(in_low == sample.plain.len && out_low == sample.packed.len && in_high == 0 && out_high == 0);
    check_file_holds(file, sample.packed);
}

static void abandoning_writes_no_more(void) {
    BZFILE *writer = start();
    BZ2_bzWrite(NULL, writer, sample.plain.data, 1000);
    unsigned in = 1, out = 1;
    CHECK_REPORTS(BZ2_bzWriteClose(&error, writer, 1, &in, &out), BZ_OK);
    CHECK(in == 1000 && out == 0 && ftell(file) == 0);
}

static void closing_null_is_harmless(void) {
    unsigned count = 7;
    CHECK_REPORTS(BZ2_bzWriteClose(&error, NULL, 0, &count, &count), BZ_OK);
    CHECK_REPORTS(BZ2_bzWriteClose64(&error, NULL, 0, &count, &count, &count, &count), BZ_OK);
    CHECK_EQ(count, 7);
}

static void a_writer_refuses_the_reading_calls_and_stays_valid(void) {
    BZFILE *writer = start();
    char byte;
    void *unused;
    int unused_len;
    CHECK_REPORTS(CHECK_EQ(BZ2_bzRead(&error, writer, &byte, 1), 0), BZ_SEQUENCE_ERROR);
    CHECK_REPORTS(BZ2_bzReadGetUnused(&error, writer, &unused, &unused_len), BZ_SEQUENCE_ERROR);
    CHECK_REPORTS(BZ2_bzReadClose(&error, writer), BZ_SEQUENCE_ERROR);
    CHECK_REPORTS(BZ2_bzWrite(&error, writer, sample.plain.data, (int)sample.plain.len), BZ_OK);
    CHECK_REPORTS(BZ2_bzWriteClose64(&error, writer, 0, NULL, NULL, NULL, NULL), BZ_OK);
    check_file_holds(file, sample.packed);
}

int main(void) {
    sample = sample_of_blocks(2);
    file = empty_file();
    RUN(open_checks_its_arguments);
    RUN(write_checks_its_arguments);
    RUN(close_flushes_counts_and_leaves_the_file_open);
    RUN(close64_counts_in_halves);
    RUN(abandoning_writes_no_more);
    RUN(closing_null_is_harmless);
    RUN(a_writer_refuses_the_reading_calls_and_stays_valid);
    CHECK_EQ(fclose(file), 0);
    free_sample(sample);
}
