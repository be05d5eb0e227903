/* Built as C89 and as C++, with and without BZ_NO_STDIO. A header comes first, so it must stand alone,
 * and twice, so it must have a guard. Linking shows that C++ sees C names. */
#ifdef EXTENSIONS
#include <quickbz2.h>
#include <quickbz2.h>
#endif
#include <bzlib.h>
#include <bzlib.h>

#ifdef BZ_NO_STDIO
/* These clash if a header brought in stdio or the calls that need it. */
typedef int FILE;
typedef int BZ2_bzReadOpen;
typedef int BZ2_bzopen;
#endif

int main(void) {
    static bz_stream strm;
#ifndef BZ_NO_STDIO
    BZ2_bzReadClose(NULL, BZ2_bzReadOpen(NULL, stdin, 0, 0, NULL, 0));
#endif
#ifdef EXTENSIONS
    if (QBZ2_NO_BLOCK + 1 != 0 || qbz2_compress_bound(QBZ2_MAX_BLOCK_OUTPUT) <= QBZ2_MAX_BLOCK_OUTPUT) return 1;
#endif
    return BZ2_bzCompressInit(&strm, 1, 0, 0) != BZ_OK || BZ2_bzCompressEnd(&strm) != BZ_OK;
}
