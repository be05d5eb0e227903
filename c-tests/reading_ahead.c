/* With threads, BZ2_bzRead reads its file early. That must not make it wait, fail or end early. */
#include "support/files.h"
#include <errno.h>
#include <pthread.h>

enum { STEP = 4096 };
static Sample sample;

/* Windows has no stream that calls a function of ours. */
#ifndef _WIN32
#include <sys/socket.h>

/* A file whose reads fail, or find the end, at `limit`. */
static struct {
    size_t at, limit;
    int error;
} source;

static ssize_t read_source(void *unused, char *buffer, size_t len) {
    (void)unused;
    if (source.at == source.limit && source.error) return errno = source.error, -1;
    len = smaller(len, source.limit - source.at);
    memcpy(buffer, sample.packed.data + source.at, len);
    source.at += len;
    return (ssize_t)len;
}

static FILE *open_source(size_t limit, int error) {
    source.at = 0, source.limit = limit, source.error = error;
    FILE *file = fopencookie(NULL, "r", (cookie_io_functions_t){.read = read_source});
    CHECK(file != NULL);
    return file;
}

typedef struct {
    int reads, reads_before_flag, code;
} Outcome;

static Outcome read_until_failure(size_t limit, int error, int threads) {
    use_threads(threads);
    FILE *file = open_source(limit, error);
    BZFILE *reader = open_reader(file, 0);
    static char piece[STEP];
    Outcome outcome = {0};
    for (int flagged = 0;; outcome.reads++) {
        errno = ENOENT;
        BZ2_bzRead(&outcome.code, reader, piece, STEP);
        if (outcome.code != BZ_OK) break;
        CHECK(memcmp(piece, sample.plain.data + (size_t)outcome.reads * STEP, STEP) == 0);
        flagged |= ferror(file) || feof(file);
        outcome.reads_before_flag += !flagged;
    }
    /* When its peek failed in an earlier call, stock leaves errno as it is. */
    if (outcome.code == BZ_IO_ERROR && !ON_STOCK) CHECK_EQ(errno, error);
    CHECK_EQ(ferror(file) != 0, error != 0);
    BZ2_bzReadClose(NULL, reader);
    fclose(file);
    return outcome;
}

static void failures_and_ends_come_when_they_would_with_one_thread(void) {
    const size_t limits[] = {110001, 205000, 305000, 404999};
    for (size_t i = 0; i < COUNT(limits); i++) {
        for (int error = 0; error <= EIO; error += EIO) {
            DESCRIBE("at %zu, error %d", limits[i], error);
            Outcome alone = read_until_failure(limits[i], error, 1);
            Outcome threaded = read_until_failure(limits[i], error, 3);
            CHECK(alone.reads > 0 && alone.code < 0);
            CHECK_EQ(threaded.code, alone.code);
            CHECK_EQ(threaded.reads, alone.reads);
            CHECK_EQ(threaded.reads_before_flag, alone.reads_before_flag);
        }
    }
}

static void a_file_may_grow_while_it_is_read(void) {
    use_threads(3);
    FILE *file = open_source(212345, 0);
    BZFILE *reader = open_reader(file, 0);
    char first;
    CHECK_REPORTS(BZ2_bzRead(&error, reader, &first, 1), BZ_OK);
    source.limit = sample.packed.len;
    CHECK_EQ(read_to_end(reader, (Bytes){sample.plain.data + 1, sample.plain.len - 1}, STEP), BZ_STREAM_END);
    BZ2_bzReadClose(NULL, reader);
    fclose(file);
}

/* Nothing tells whether such a file's next read would wait. */
static void a_file_of_callbacks_is_not_read_early_unasked(void) {
    size_t taken[2];
    for (int threads = 1; threads <= 2; threads++) {
        use_threads(threads);
        FILE *file = open_source(sample.packed.len, 0);
        BZFILE *reader = open_reader(file, 0);
        char first;
        CHECK_REPORTS(BZ2_bzRead(&error, reader, &first, 1), BZ_OK);
        taken[threads - 1] = source.at;
        BZ2_bzReadClose(NULL, reader);
        fclose(file);
    }
    CHECK_EQ(taken[1], taken[0]);
}

static FILE *socket_holding(size_t len, int *peer) {
    int pair[2];
    CHECK_EQ(socketpair(AF_UNIX, SOCK_STREAM, 0, pair), 0);
    CHECK_EQ(write(pair[1], sample.packed.data, len), len);
    *peer = pair[1];
    return fdopen(pair[0], "rb");
}

static void a_reset_connection_is_an_error(void) {
    use_threads(3);
    int peer;
    FILE *file = socket_holding(112345, &peer);
    /* Closing with this unread is what resets it. */
    CHECK_EQ(write(fileno(file), "x", 1), 1);
    close(peer);
    BZFILE *reader = open_reader(file, 0);
    CHECK_EQ(read_to_end(reader, sample.plain, STEP), BZ_IO_ERROR);
    CHECK_EQ(errno, ECONNRESET);
    CHECK(ferror(file) && !feof(file));
    BZ2_bzReadClose(NULL, reader);
    fclose(file);
}

static void a_socket_that_waits_for_whole_buffers_is_answered(void) {
    use_threads(3);
    int peer, least = 4096;
    FILE *file = socket_holding(30 * 4096 + 2000, &peer);
    CHECK_EQ(setsockopt(fileno(file), SOL_SOCKET, SO_RCVLOWAT, &least, sizeof least), 0);
    BZFILE *reader = open_reader(file, 0);
    char first;
    CHECK_REPORTS(BZ2_bzRead(&error, reader, &first, 1), BZ_OK);
    BZ2_bzReadClose(NULL, reader);
    fclose(file);
    close(peer);
}

#endif

/* How many reads stock answers once this much has arrived. It takes input in whole buffers. */
static int reads_due_after(size_t arrived) {
    use_threads(1);
    FILE *file = file_holding((Bytes){sample.packed.data, arrived - arrived % BZ_MAX_UNUSED});
    BZFILE *reader = open_reader(file, 0);
    static char piece[STEP];
    int reads = 0, code;
    while (BZ2_bzRead(&code, reader, piece, STEP), code == BZ_OK) reads++;
    BZ2_bzReadClose(NULL, reader);
    fclose(file);
    return reads;
}

static int ends[2];

static void *send_bytes(void *bytes) {
    Bytes *sent = bytes;
    CHECK_EQ(write(ends[1], sent->data, sent->len), sent->len);
    return NULL;
}

/* The writer goes on only once it has had its answer, so a read that waits too soon hangs. */
static void a_live_pipe_is_answered(void) {
    const size_t pauses[] = {107001, 309999, 411111};
    int due[COUNT(pauses)];
    for (size_t i = 0; i < COUNT(pauses); i++) due[i] = reads_due_after(pauses[i]);
    use_threads(3);
    CHECK_EQ(pipe(ends), 0);
    FILE *file = fdopen(ends[0], "rb");
    BZFILE *reader = open_reader(file, 0);
    static char piece[STEP];
    int reads = 0;
    for (size_t i = 0, sent = 0; i < COUNT(pauses); sent = pauses[i++]) {
        pthread_t writer;
        Bytes part = {sample.packed.data + sent, pauses[i] - sent};
        CHECK_EQ(pthread_create(&writer, NULL, send_bytes, &part), 0);
        CHECK(reads < due[i]);
        for (; reads < due[i]; reads++) {
            CHECK_REPORTS(BZ2_bzRead(&error, reader, piece, STEP), BZ_OK);
            CHECK(memcmp(piece, sample.plain.data + (size_t)reads * STEP, STEP) == 0);
        }
        CHECK_EQ(pthread_join(writer, NULL), 0);
    }
    BZ2_bzReadClose(NULL, reader);
    fclose(file);
    close(ends[1]);
}

int main(void) {
    sample = make_sample(NOISE, 450000, 1);
#ifndef _WIN32
    read_ahead(1);
    RUN(failures_and_ends_come_when_they_would_with_one_thread);
    RUN(a_file_may_grow_while_it_is_read);
    read_ahead(0);
    RUN(a_file_of_callbacks_is_not_read_early_unasked);
    RUN(a_reset_connection_is_an_error);
    RUN(a_socket_that_waits_for_whole_buffers_is_answered);
#endif
    RUN(a_live_pipe_is_answered);
    free_sample(sample);
}
