/* BZ2_bzReadOpen, BZ2_bzRead, BZ2_bzReadGetUnused and BZ2_bzReadClose. */
#include "support/files.h"

static Sample sample;
static FILE *file;
static BZFILE *reader;
static void *unused;
static int unused_len;

static void start(Bytes contents) {
    CHECK_REPORTS(BZ2_bzReadClose(&error, reader), BZ_OK);
    fclose(file);
    file = file_holding(contents);
    reader = open_reader(file, 0);
}

static void open_checks_its_arguments(void) {
    char *some = sample.packed.data;
    CHECK_REPORTS(CHECK(!BZ2_bzReadOpen(&error, NULL, 0, 0, NULL, 0)), BZ_PARAM_ERROR);
    CHECK_REPORTS(CHECK(!BZ2_bzReadOpen(&error, file, 0, 0, NULL, 1)), BZ_PARAM_ERROR);
    const int settings[][3] = {{-1, 0, 0}, {5, 0, 0}, {0, -1, 0}, {0, 2, 0}, {0, 0, -1}, {0, 0, 5001}};
    for (size_t i = 0; i < COUNT(settings); i++)
        CHECK_REPORTS(
            CHECK(!BZ2_bzReadOpen(&error, file, settings[i][0], settings[i][1], some, settings[i][2])),
            BZ_PARAM_ERROR);
    CHECK(!BZ2_bzReadOpen(NULL, NULL, 0, 0, NULL, 0));
}

static void read_checks_its_arguments(void) {
    char byte;
    start(sample.packed);
    CHECK_REPORTS(CHECK_EQ(BZ2_bzRead(&error, NULL, &byte, 1), 0), BZ_PARAM_ERROR);
    CHECK_REPORTS(CHECK_EQ(BZ2_bzRead(&error, reader, NULL, 0), 0), BZ_PARAM_ERROR);
    CHECK_REPORTS(CHECK_EQ(BZ2_bzRead(&error, reader, &byte, -1), 0), BZ_PARAM_ERROR);
    CHECK_REPORTS(CHECK_EQ(BZ2_bzRead(&error, reader, &byte, 0), 0), BZ_OK);
    CHECK_EQ(ftell(file), 0);
    CHECK_EQ(BZ2_bzRead(NULL, reader, &byte, 1), 1);
    CHECK_EQ(byte, sample.plain.data[0]);
}

static void any_step_reads_the_whole_stream(void) {
    const int steps[] = {1, 8, 5000, (int)sample.plain.len, (int)sample.plain.len + 1};
    for (size_t i = 0; i < COUNT(steps); i++) {
        start(sample.packed);
        CHECK_EQ(read_to_end(reader, sample.plain, steps[i]), BZ_STREAM_END);
        CHECK_EQ(read_to_end(reader, sample.plain, 1), BZ_SEQUENCE_ERROR);
    }
    check_file_read(sample, 1);
}

static void input_comes_5000_bytes_at_a_time(void) {
    size_t rounded = (sample.packed.len + 4999) / 5000 * 5000;
    Bytes padded = make_data(NOISE, rounded + 1);
    memcpy(padded.data, sample.packed.data, sample.packed.len);
    for (size_t len = rounded - 1; len <= rounded + 1; len++) {
        DESCRIBE("a file of %zu bytes", len);
        start((Bytes){padded.data, len});
        CHECK_EQ(read_to_end(reader, sample.plain, (int)sample.plain.len), BZ_STREAM_END);
        CHECK_EQ(ftell(file), smaller(len, rounded));
        CHECK_EQ(feof(file) != 0, len < rounded);
        CHECK_REPORTS(BZ2_bzReadGetUnused(&error, reader, &unused, &unused_len), BZ_OK);
        Bytes rest = {padded.data + sample.packed.len, smaller(len, rounded) - sample.packed.len};
        CHECK_BYTES(unused, unused_len, rest);
    }
    free(padded.data);
}

static void unused_bytes_start_the_next_stream(void) {
    start(sample.packed);
    fseek(file, 0, SEEK_END);
    fwrite(sample.packed.data, 1, sample.packed.len, file);
    rewind(file);
    CHECK_EQ(read_to_end(reader, sample.plain, 4096), BZ_STREAM_END);
    BZ2_bzReadGetUnused(NULL, reader, &unused, &unused_len);
    BZFILE *next = BZ2_bzReadOpen(NULL, file, 0, 0, unused, unused_len);
    BZ2_bzReadClose(NULL, reader);
    reader = next;
    CHECK_EQ(read_to_end(reader, sample.plain, 4096), BZ_STREAM_END);
    CHECK_EQ(fgetc(file), EOF);
}

static void get_unused_is_only_for_the_end(void) {
    start(sample.packed);
    CHECK_REPORTS(BZ2_bzReadGetUnused(&error, NULL, &unused, &unused_len), BZ_PARAM_ERROR);
    CHECK_REPORTS(BZ2_bzReadGetUnused(&error, reader, &unused, &unused_len), BZ_SEQUENCE_ERROR);
    CHECK_EQ(read_to_end(reader, sample.plain, 4096), BZ_STREAM_END);
    CHECK_REPORTS(BZ2_bzReadGetUnused(&error, reader, NULL, &unused_len), BZ_PARAM_ERROR);
    CHECK_REPORTS(BZ2_bzReadGetUnused(&error, reader, &unused, &unused_len), BZ_SEQUENCE_ERROR);
}

static void a_reader_refuses_the_writing_calls_and_stays_valid(void) {
    start(sample.packed);
    CHECK_REPORTS(BZ2_bzWrite(&error, reader, "x", 1), BZ_SEQUENCE_ERROR);
    CHECK_REPORTS(BZ2_bzWriteClose(&error, reader, 1, NULL, NULL), BZ_SEQUENCE_ERROR);
    CHECK_REPORTS(BZ2_bzWriteClose64(&error, reader, 0, NULL, NULL, NULL, NULL), BZ_SEQUENCE_ERROR);
    CHECK_EQ(read_to_end(reader, sample.plain, 4096), BZ_STREAM_END);
}

static void check_read_fails(size_t len, int expected) {
    start((Bytes){sample.packed.data, len});
    CHECK_EQ(read_to_end(reader, sample.plain, 4096), expected);
    CHECK_EQ(last_error(reader), expected);
}

static void bad_input_is_reported(void) {
    check_read_fails(0, BZ_UNEXPECTED_EOF);
    check_read_fails(5000, BZ_UNEXPECTED_EOF);
    check_read_fails(sample.packed.len - 1, BZ_UNEXPECTED_EOF);
    sample.packed.data[FIRST_BLOCK_CRC] ^= 1;
    check_read_fails(sample.packed.len, BZ_DATA_ERROR);
    sample.packed.data[0] ^= 1;
    check_read_fails(sample.packed.len, BZ_DATA_ERROR_MAGIC);
}

int main(void) {
    sample = make_sample(TEXT, 30000, 1);
    file = empty_file();
    RUN(open_checks_its_arguments);
    RUN(read_checks_its_arguments);
    RUN(any_step_reads_the_whole_stream);
    RUN(input_comes_5000_bytes_at_a_time);
    RUN(unused_bytes_start_the_next_stream);
    RUN(get_unused_is_only_for_the_end);
    RUN(a_reader_refuses_the_writing_calls_and_stays_valid);
    RUN(bad_input_is_reported);
    BZ2_bzReadClose(NULL, reader);
    CHECK_EQ(fclose(file), 0);
    free_sample(sample);
}
