/* A shared library that has libbz2.a linked in. Its calls must reach that copy, whatever its host links. */
#include <quickbz2.h>

int run_plugin(void) {
    bz_stream stream = {0};
    puts(BZ2_bzlibVersion());
    return BZ2_bzCompressInit(&stream, 9, 0, 0) || qbz2_set_threads(&stream, 2) || BZ2_bzCompressEnd(&stream);
}
