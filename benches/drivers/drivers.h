/* Ways to pass one whole stream through a libbz2 that is loaded at run time. */
#ifndef DRIVERS_H
#define DRIVERS_H

#include <bzlib.h>
#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <time.h>

#define LIBRARY_FUNCTIONS(X)                                                                    \
    X(bzlibVersion) X(bzCompressInit) X(bzCompress) X(bzCompressEnd) X(bzDecompressInit)        \
    X(bzDecompress) X(bzDecompressEnd) X(bzReadOpen) X(bzRead) X(bzReadClose)

struct library {
#define DECLARE(name) __typeof__(BZ2_##name) *name;
    LIBRARY_FUNCTIONS(DECLARE)
#undef DECLARE
};

struct span {
    char *bytes;
    size_t len;
};

/* How a client calls the library. */
struct habits {
    unsigned in_step, out_step; /* the most bytes, and the most room, offered to one call */
    bool small;
    bool bzfile; /* decode with BZ2_bzRead */
};

#define AT_ONCE {UINT_MAX, UINT_MAX, false, false}
#define LIKE_BZIP2 {5000, 5000, false, false}

/* Returns the bytes written to `out`, or 0 if the library reported an error. */
typedef size_t driver_fn(const struct library *, struct habits, struct span in, struct span out);

driver_fn encode, decode;

/* Exits if `path` is not a libbz2. */
struct library load_library(const char *path);

double seconds_on(clockid_t clock);

#endif
