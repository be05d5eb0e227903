// A C++ bzalloc may throw. End then frees everything.
#include <bzlib.h>
#include <cstdlib>
#include <new>

static int calls_left, live_blocks;

static void *allocate(void *, int items, int size) {
    if (calls_left-- == 0) throw std::bad_alloc();
    live_blocks++;
    return std::malloc(std::size_t(items) * std::size_t(size));
}

static void release(void *, void *block) {
    live_blocks--;
    std::free(block);
}

int main() {
    char header[] = "BZh9";
    for (int attempt = 0; attempt < 4; attempt++) {
        bool compressing = attempt < 2;
        bz_stream strm = {};
        strm.bzalloc = allocate;
        strm.bzfree = release;
        strm.next_in = header;
        strm.avail_in = 4;
        calls_left = attempt % 2;
        try {
            if (compressing) BZ2_bzCompressInit(&strm, 9, 0, 0);
            else if (BZ2_bzDecompressInit(&strm, 0, 0) == BZ_OK) BZ2_bzDecompress(&strm);
            return 1;
        } catch (const std::bad_alloc &) {
            compressing ? BZ2_bzCompressEnd(&strm) : BZ2_bzDecompressEnd(&strm);
        }
        if (live_blocks != 0) return 2;
    }
}
