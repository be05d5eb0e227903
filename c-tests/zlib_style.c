/* BZ2_bzopen, BZ2_bzdopen, BZ2_bzread, BZ2_bzwrite, BZ2_bzflush, BZ2_bzclose and BZ2_bzerror. */
#include "support/files.h"

static Sample sample;
static char path[FILENAME_MAX];
static FILE *file; /* our own view of `path` */
static char buffer[6000];

static void write_and_close(BZFILE *writer) {
    CHECK(writer != NULL);
    CHECK_EQ(BZ2_bzwrite(writer, sample.plain.data, 100), 100);
    CHECK_EQ(BZ2_bzflush(writer), 0);
    CHECK_EQ(BZ2_bzwrite(writer, sample.plain.data, 0), 0);
    CHECK_EQ(BZ2_bzwrite(writer, sample.plain.data + 100, 4900), 4900);
    BZ2_bzclose(writer);
}

static void read_and_close(BZFILE *reader) {
    CHECK(reader != NULL);
    CHECK_BYTES(buffer, BZ2_bzread(reader, buffer, sizeof buffer), sample.plain);
    CHECK_EQ(BZ2_bzread(reader, buffer, sizeof buffer), 0);
    CHECK_EQ(last_error(reader), BZ_OK);
    BZ2_bzclose(reader);
}

static void the_mode_string_picks_direction_and_level(void) {
    const struct {
        const char *mode;
        char level;
    } writing[] = {{"w1", '1'}, {"w0", '1'}, {"5wb", '5'}, {"rw27", '7'}, {"w+s?", '9'}, {"w", '9'}};
    for (size_t i = 0; i < COUNT(writing); i++) {
        DESCRIBE("%s", writing[i].mode);
        write_and_close(BZ2_bzopen(path, writing[i].mode));
        sample.packed.data[3] = writing[i].level;
        check_file_holds(file, sample.packed);
    }
    const char *reading[] = {"r", "rb", "rs", "", "wr", "a"};
    for (size_t i = 0; i < COUNT(reading); i++) read_and_close(BZ2_bzopen(path, reading[i]));
}

static void opening_can_fail(void) {
    CHECK(!BZ2_bzopen(path, NULL));
    CHECK(!BZ2_bzopen("/dev/null/no-such-file", "r"));
    CHECK(!BZ2_bzopen("/dev/null/no-such-file", "w"));
    int fd = open(path, O_RDONLY);
    CHECK(!BZ2_bzdopen(fd, NULL));
#ifdef __GLIBC__ /* Other libraries' fdopen does not look at the descriptor. */
    CHECK(!BZ2_bzdopen(-1, "r"));
    CHECK(!BZ2_bzdopen(fd, "w"));
#endif
    CHECK_EQ(close(fd), 0);
}

static void close_takes_the_descriptor_with_it(void) {
    int fd = open(path, O_WRONLY | O_TRUNC);
    write_and_close(BZ2_bzdopen(fd, "w"));
    CHECK(!is_open(fd));
    fd = open(path, O_RDONLY);
    read_and_close(BZ2_bzdopen(fd, "r"));
    CHECK(!is_open(fd));
}

static void no_path_means_the_standard_streams_which_stay_open(void) {
    const char *no_paths[] = {NULL, ""};
    for (size_t i = 0; i < COUNT(no_paths); i++) {
        CHECK(freopen(path, "w", stdout) && freopen(path, "r", stdin));
        write_and_close(BZ2_bzopen(no_paths[i], "w"));
        check_file_holds(file, sample.packed);
        read_and_close(BZ2_bzopen(no_paths[i], "r"));
        CHECK(is_open(STDIN_FILENO) && is_open(STDOUT_FILENO));
    }
}

static void standard_output_keeps_its_order_and_stays_open(void) {
    CHECK(freopen(path, "wb", stdout) && fputs("text", stdout) >= 0);
    write_and_close(BZ2_bzopen(NULL, "w"));
    CHECK_EQ(pread(fileno(file), buffer, 7, 0), 7);
    CHECK(memcmp(buffer, "textBZh", 7) == 0);
    write_and_close(open_writer(stdout, 9));
    CHECK(is_open(STDOUT_FILENO));
}

static void handles_are_interchangeable(void) {
    write_and_close(open_writer(fopen(path, "wb"), 9));
    check_file_holds(file, sample.packed);
    read_and_close(open_reader(fopen(path, "rb"), 0));

    BZFILE *reader = BZ2_bzopen(path, "r");
    CHECK_EQ(read_to_end(reader, sample.plain, 100), BZ_STREAM_END);
    BZ2_bzclose(reader);

    /* As dpkg does. The FILE is out of reach after this, and left to exit. */
    int fd = open(path, O_WRONLY | O_TRUNC);
    BZFILE *writer = BZ2_bzdopen(fd, "w");
    CHECK_REPORTS(BZ2_bzWrite(&error, writer, sample.plain.data, 5000), BZ_OK);
    CHECK_REPORTS(BZ2_bzWriteClose(&error, writer, 0, NULL, NULL), BZ_OK);
    check_file_holds(file, sample.packed);
    CHECK(is_open(fd));
}

static void only_the_first_stream_is_read(void) {
    write_and_close(BZ2_bzopen(path, "w"));
    write_and_close(BZ2_bzdopen(open(path, O_WRONLY | O_APPEND), "w"));
    read_and_close(BZ2_bzopen(path, "r"));
}

static void check_error(BZFILE *handle, int code, const char *name) {
    int found = 99;
    CHECK(strcmp(BZ2_bzerror(handle, &found), name) == 0);
    CHECK_EQ(found, code);
}

static void check_read_fails(Bytes contents, int code, const char *name) {
    BZFILE *reader = open_reader(file_holding(contents), 0);
    CHECK_EQ(BZ2_bzread(reader, buffer, sizeof buffer), -1);
    check_error(reader, code, name);
    BZ2_bzclose(reader);
}

static void errors_have_names(void) {
    BZFILE *writer = BZ2_bzopen(path, "w");
    check_error(writer, BZ_OK, "OK");
    CHECK_EQ(BZ2_bzread(writer, buffer, 1), -1);
    check_error(writer, BZ_SEQUENCE_ERROR, "SEQUENCE_ERROR");
    CHECK_EQ(BZ2_bzwrite(writer, NULL, 0), -1);
    check_error(writer, BZ_PARAM_ERROR, "PARAM_ERROR");
    BZ2_bzclose(writer);
    check_read_fails((Bytes){"BZh9", 4}, BZ_UNEXPECTED_EOF, "UNEXPECTED_EOF");
    check_read_fails((Bytes){"BZh9?", 5}, BZ_DATA_ERROR, "DATA_ERROR");
    check_read_fails((Bytes){"BZh0", 4}, BZ_DATA_ERROR_MAGIC, "DATA_ERROR_MAGIC");

#ifndef _WIN32 /* where a folder cannot be opened */
    BZFILE *reader = BZ2_bzopen("/", "r");
    CHECK_EQ(BZ2_bzread(reader, buffer, 1), -1);
    check_error(reader, BZ_UNEXPECTED_EOF, "UNEXPECTED_EOF");
    CHECK_EQ(BZ2_bzread(reader, buffer, 1), -1);
    check_error(reader, BZ_IO_ERROR, "IO_ERROR");
    BZ2_bzclose(reader);
#endif
}

int main(void) {
    sample = make_sample(TEXT, 5000, 9);
    file = named_file(path);
    RUN(the_mode_string_picks_direction_and_level);
    RUN(opening_can_fail);
    RUN(close_takes_the_descriptor_with_it);
    RUN(no_path_means_the_standard_streams_which_stay_open);
    RUN(standard_output_keeps_its_order_and_stays_open);
    RUN(handles_are_interchangeable);
    RUN(only_the_first_stream_is_read);
    RUN(errors_have_names);
    fclose(file);
    unlink(path);
    free_sample(sample);
}
