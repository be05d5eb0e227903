/* Compresses a string and gets it back, then names the library that did it. */
#include <bzlib.h>
#include <stdio.h>
#include <string.h>

int main(void) {
    char text[] = "to be or not to be";
    char packed[1000], unpacked[sizeof text];
    unsigned packed_len = sizeof packed, unpacked_len = sizeof unpacked;

    if (BZ2_bzBuffToBuffCompress(packed, &packed_len, text, sizeof text, 9, 0, 0) != BZ_OK ||
        BZ2_bzBuffToBuffDecompress(unpacked, &unpacked_len, packed, packed_len, 0, 0) != BZ_OK ||
        unpacked_len != sizeof text || memcmp(unpacked, text, sizeof text) != 0) {
        fputs("the round trip failed\n", stderr);
        return 1;
    }
    puts(BZ2_bzlibVersion());
    return 0;
}
