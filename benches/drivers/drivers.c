#include "drivers.h"

#include <dlfcn.h>
#include <err.h>
#include <stdio.h>

enum { LEVEL = 9 };

struct library load_library(const char *path) {
    struct library library;
    void *handle = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!handle) errx(1, "%s", dlerror());
#define RESOLVE(name) \
    if (!(library.name = dlsym(handle, "BZ2_" #name))) errx(1, "%s", dlerror());
    LIBRARY_FUNCTIONS(RESOLVE)
    return library;
}

double seconds_on(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* The length of the next piece of `whole`, which begins at `at` and holds at most `step` bytes. */
static unsigned step_from(const char *at, struct span whole, unsigned step) {
    size_t left = (size_t)(whole.bytes + whole.len - at);
    return left < step ? (unsigned)left : step;
}

static void offer(bz_stream *stream, struct habits habits, struct span in, struct span out) {
    if (!stream->avail_in) stream->avail_in = step_from(stream->next_in, in, habits.in_step);
    stream->avail_out = step_from(stream->next_out, out, habits.out_step);
}

size_t encode(const struct library *library, struct habits habits, struct span in,
              struct span out) {
    bz_stream stream = {.next_in = in.bytes, .next_out = out.bytes};
    int code;
    if (library->bzCompressInit(&stream, LEVEL, 0, 0) != BZ_OK) return 0;
    do {
        offer(&stream, habits, in, out);
        bool last = stream.next_in + stream.avail_in == in.bytes + in.len;
        code = library->bzCompress(&stream, last ? BZ_FINISH : BZ_RUN);
    } while ((code == BZ_RUN_OK || code == BZ_FINISH_OK) && stream.total_out_lo32 < out.len);
    library->bzCompressEnd(&stream);
    return code == BZ_STREAM_END ? stream.total_out_lo32 : 0;
}

static size_t read_bzfile(const struct library *library, struct habits habits, struct span in,
                          struct span out) {
    FILE *file = fmemopen(in.bytes, in.len, "rb");
    if (!file) err(1, "fmemopen");
    int code, close_code;
    size_t done = 0;
    BZFILE *reader = library->bzReadOpen(&code, file, 0, habits.small, NULL, 0);
    while (code == BZ_OK && done + habits.out_step <= out.len)
        done += (size_t)library->bzRead(&code, reader, out.bytes + done, (int)habits.out_step);
    library->bzReadClose(&close_code, reader);
    fclose(file);
    return code == BZ_STREAM_END ? done : 0;
}

size_t decode(const struct library *library, struct habits habits, struct span in,
              struct span out) {
    if (habits.bzfile) return read_bzfile(library, habits, in, out);
    bz_stream stream = {.next_in = in.bytes, .next_out = out.bytes};
    int code;
    bool stuck;
    if (library->bzDecompressInit(&stream, 0, habits.small) != BZ_OK) return 0;
    do {
        offer(&stream, habits, in, out);
        const char *in_before = stream.next_in, *out_before = stream.next_out;
        code = library->bzDecompress(&stream);
        stuck = stream.next_in == in_before && stream.next_out == out_before;
    } while (code == BZ_OK && !stuck);
    library->bzDecompressEnd(&stream);
    return code == BZ_STREAM_END ? stream.total_out_lo32 : 0;
}
