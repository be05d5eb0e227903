/* Scratch files, and whole samples through the BZFILE calls. */
#ifndef FILES_H
#define FILES_H

#include "data.h"

/* Makes a call that reports through `error`, and checks the report. */
#define CHECK_REPORTS(call, expected) \
    do {                              \
        int error = 99;               \
        call;                         \
        CHECK_EQ(error, expected);    \
    } while (0)

static inline FILE *empty_file(void) {
    FILE *file = tmpfile();
    CHECK(file != NULL);
    return file;
}

/* Makes an empty file that has a name, and opens it for reading and writing. The caller removes it. */
static inline FILE *named_file(char path[static FILENAME_MAX]) {
    const char *folder = getenv("TMPDIR") ? getenv("TMPDIR") : getenv("TEMP") ? getenv("TEMP") : "/tmp";
    snprintf(path, FILENAME_MAX, "%s/quickbz2-test-XXXXXX", folder);
    CHECK_EQ(close(mkstemp(path)), 0);
    FILE *file = fopen(path, "r+b");
    CHECK(file != NULL);
    return file;
}

static inline FILE *file_holding(Bytes bytes) {
    FILE *file = empty_file();
    CHECK_EQ(fwrite(bytes.data, 1, bytes.len, file), bytes.len);
    rewind(file);
    return file;
}

/* Reads below stdio, so bytes that were not flushed are missed. */
static inline void check_file_holds(FILE *file, Bytes expected) {
    Bytes found = new_bytes(expected.len + 1);
    CHECK_BYTES(found.data, pread(fileno(file), found.data, found.len, 0), expected);
    free(found.data);
}

static inline BZFILE *open_reader(FILE *file, int small) {
    BZFILE *reader;
    CHECK_REPORTS(reader = BZ2_bzReadOpen(&error, file, 0, small, NULL, 0), BZ_OK);
    return reader;
}

static inline BZFILE *open_writer(FILE *file, int level) {
    BZFILE *writer;
    CHECK_REPORTS(writer = BZ2_bzWriteOpen(&error, file, level, 0, 0), BZ_OK);
    return writer;
}

/* Reads `step` bytes a call, comparing with `expected`, and returns the code that ends it. */
static inline int read_to_end(BZFILE *reader, Bytes expected, int step) {
    Bytes piece = new_bytes((size_t)step);
    size_t done = 0;
    int error = BZ_OK;
    while (error == BZ_OK) {
        size_t len = (size_t)BZ2_bzRead(&error, reader, piece.data, step);
        if (error == BZ_OK) CHECK_EQ(len, step);
        if (error < 0) CHECK_EQ(len, 0);
        CHECK_LE(len, expected.len - done);
        CHECK(memcmp(piece.data, expected.data + done, len) == 0);
        done += len;
    }
    if (error == BZ_STREAM_END) CHECK_EQ(done, expected.len);
    free(piece.data);
    return error;
}

static inline int last_error(BZFILE *handle) {
    int error = 99;
    BZ2_bzerror(handle, &error);
    return error;
}

static inline void check_file_write(Sample sample) {
    FILE *file = empty_file();
    BZFILE *writer = open_writer(file, sample.level);
    CHECK_REPORTS(BZ2_bzWrite(&error, writer, sample.plain.data, (int)sample.plain.len), BZ_OK);
    CHECK_REPORTS(BZ2_bzWriteClose(&error, writer, 0, NULL, NULL), BZ_OK);
    check_file_holds(file, sample.packed);
    fclose(file);
}

static inline void check_file_read(Sample sample, int small) {
    FILE *file = file_holding(sample.packed);
    BZFILE *reader = open_reader(file, small);
    CHECK_EQ(read_to_end(reader, sample.plain, 4096), BZ_STREAM_END);
    CHECK_REPORTS(BZ2_bzReadClose(&error, reader), BZ_OK);
    fclose(file);
}

#endif
