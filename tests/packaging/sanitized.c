/* For a sanitizer to watch: a round trip on workers, whose every output byte is then used. */
#include <quickbz2.h>
#include <stdlib.h>

int main(void) {
    enum { LEN = 400000, LEVEL = 1, THREADS = 3 };
    size_t packed_len = qbz2_compress_bound(LEN), unpacked_len = LEN;
    char *text = malloc(LEN), *packed = malloc(packed_len), *unpacked = malloc(LEN);
    for (size_t i = 0; i < LEN; i++) text[i] = (char)('a' + rand() % 8);

    if (qbz2_compress(packed, &packed_len, text, LEN, LEVEL, THREADS) != BZ_OK ||
        qbz2_decompress(unpacked, &unpacked_len, packed, packed_len, THREADS) != BZ_OK)
        abort();
    for (size_t i = 0; i < LEN; i++)
        if (unpacked[i] != text[i]) abort();
    free(text), free(packed), free(unpacked);
    return puts(BZ2_bzlibVersion()) < 0;
}
