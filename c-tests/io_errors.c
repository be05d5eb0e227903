/* A full disk, a closed pipe and a read error give BZ_IO_ERROR, and leave errno for the message. */
#include "support/files.h"
#include <errno.h>
#include <signal.h>

static Sample sample;

static FILE *full_disk(void) { return fopen("/dev/full", "wb"); }

static FILE *closed_pipe(void) {
    int ends[2];
    CHECK_EQ(pipe(ends), 0);
    close(ends[0]);
    return fdopen(ends[1], "wb");
}

/* The error shows in the write if that produces output, and otherwise in the close. */
static void check_writing_fails(FILE *file, size_t len, int expected_errno) {
    int error;
    BZFILE *writer = open_writer(file, 1);
    errno = 0;
    BZ2_bzWrite(&error, writer, sample.plain.data, (int)len);
    if (error == BZ_OK) BZ2_bzWriteClose(&error, writer, 0, NULL, NULL);
    CHECK_EQ(error, BZ_IO_ERROR);
    CHECK_EQ(errno, expected_errno);
    CHECK_EQ(last_error(writer), BZ_IO_ERROR);

    CHECK_REPORTS(BZ2_bzWrite(&error, writer, "x", 1), BZ_IO_ERROR);
    CHECK_REPORTS(BZ2_bzWriteClose(&error, writer, 1, NULL, NULL), BZ_IO_ERROR);
    CHECK_REPORTS(CHECK(!BZ2_bzWriteOpen(&error, file, 1, 0, 0)), BZ_IO_ERROR);
    clearerr(file);
    CHECK_REPORTS(BZ2_bzWriteClose(&error, writer, 1, NULL, NULL), BZ_OK);
    fclose(file);
}

static void writing_fails(void) {
    const size_t lengths[] = {0, 10000, sample.plain.len};
    for (size_t i = 0; i < COUNT(lengths); i++) {
        DESCRIBE("%zu bytes", lengths[i]);
        check_writing_fails(full_disk(), lengths[i], ENOSPC);
        check_writing_fails(closed_pipe(), lengths[i], CLOSED_PIPE_ERROR);
    }
}

/* Windows has no stream that calls a function of ours. */
#ifndef _WIN32
static ssize_t read_until_bad_sector(void *cookie, char *buffer, size_t size) {
    Bytes *readable = cookie;
    size = smaller(size, readable->len);
    if (size == 0) {
        errno = EIO;
        return -1;
    }
    memcpy(buffer, readable->data, size);
    *readable = (Bytes){readable->data + size, readable->len - size};
    return (ssize_t)size;
}

static FILE *bad_after(Bytes *readable) {
    return fopencookie(readable, "r", (cookie_io_functions_t){.read = read_until_bad_sector});
}

static void reading_fails(void) {
    const size_t bad_places[] = {0, 100, 5000, sample.packed.len / 2, sample.packed.len - 1};
    for (size_t i = 0; i < COUNT(bad_places); i++) {
        DESCRIBE("at %zu", bad_places[i]);
        Bytes readable = {sample.packed.data, bad_places[i]};
        FILE *file = bad_after(&readable);
        BZFILE *reader = open_reader(file, 0);
        errno = 0;
        /* An error that meets the one-byte peek between reads first passes for the end of the file. */
        int at_peek = bad_places[i] % 5000 == 0;
        CHECK_EQ(read_to_end(reader, sample.plain, 4096), at_peek ? BZ_UNEXPECTED_EOF : BZ_IO_ERROR);
        CHECK_EQ(errno, EIO);
        CHECK_EQ(read_to_end(reader, sample.plain, 1), BZ_IO_ERROR);
        CHECK_REPORTS(CHECK(!BZ2_bzReadOpen(&error, file, 0, 0, NULL, 0)), BZ_IO_ERROR);
        CHECK_REPORTS(BZ2_bzReadClose(&error, reader), BZ_OK);
        fclose(file);
    }
}

static int bytes_read_before(size_t bad_place, int threads) {
    use_threads(threads);
    Bytes readable = {sample.packed.data, bad_place};
    FILE *file = bad_after(&readable);
    BZFILE *reader = open_reader(file, 0);
    char piece[4096];
    int outcome = BZ_OK, total = 0;
    while (outcome == BZ_OK) total += BZ2_bzRead(&outcome, reader, piece, sizeof piece);
    CHECK_EQ(outcome, BZ_IO_ERROR);
    CHECK_REPORTS(BZ2_bzReadClose(&error, reader), BZ_OK);
    fclose(file);
    return total;
}

static void threads_deliver_as_much_before_a_read_error(void) {
    for (size_t bad_place = 110001; bad_place < sample.packed.len; bad_place += 20000) {
        DESCRIBE("at %zu", bad_place);
        int with_one = bytes_read_before(bad_place, 1);
        CHECK(with_one > 0);
        CHECK_EQ(bytes_read_before(bad_place, 8), with_one);
    }
}
#endif

int main(void) {
    sample = make_sample(NOISE, 250000, 1);
#ifndef _WIN32
    signal(SIGPIPE, SIG_IGN);
    for (int threads = 1; threads <= 2; threads++) {
        use_threads(threads);
        RUN(reading_fails);
    }
    RUN(threads_deliver_as_much_before_a_read_error);
#endif
    for (int threads = 1; threads <= 2; threads++) {
        use_threads(threads);
        RUN(writing_fails);
    }
    free_sample(sample);
}
