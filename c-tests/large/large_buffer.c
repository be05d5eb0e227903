/* One buffer over 4 GiB on each side of the qbz2_ calls. Takes 9 GB of memory. */
#define HANG_SECONDS 7200
#include "support/data.h"
#include <quickbz2.h>

#define LENGTH (((uint64_t)4 << 30) + 12345678)

int main(void) {
    if (LENGTH > SIZE_MAX) skip("needs a 64-bit platform");
    /* Noise, so that the compressed buffer passes 4 GiB too. */
    Bytes pattern = make_data(NOISE, 1000003), plain = new_bytes((size_t)LENGTH);
    for (size_t at = 0; at < plain.len; at += pattern.len)
        memcpy(plain.data + at, pattern.data, smaller(pattern.len, plain.len - at));

    Bytes packed = new_bytes(qbz2_compress_bound(plain.len));
    CHECK_EQ(qbz2_compress(packed.data, &packed.len, plain.data, plain.len, 9, 0), BZ_OK);
    CHECK(packed.len > LENGTH);
    memset(plain.data, 0, plain.len);
    CHECK_EQ(qbz2_decompress(plain.data, &plain.len, packed.data, packed.len, 0), BZ_OK);
    CHECK_EQ(plain.len, LENGTH);
    for (size_t at = 0; at < plain.len; at += pattern.len)
        CHECK(memcmp(plain.data + at, pattern.data, smaller(pattern.len, plain.len - at)) == 0);

    /* The blocks that start past 4 GiB are the end of the data. */
    Bytes tail = new_bytes(100000000);
    size_t done = 0;
    uint64_t bit;
    CHECK_EQ(qbz2_find_block(packed.data, packed.len, (size_t)((uint64_t)4 << 30), &bit), BZ_OK);
    CHECK(bit != QBZ2_NO_BLOCK && bit >> 35 == 1);
    while (bit != QBZ2_NO_BLOCK) {
        size_t len = tail.len - done;
        CHECK_EQ(qbz2_decode_block(tail.data + done, &len, packed.data, packed.len, bit, &bit), BZ_OK);
        done += len;
    }
    CHECK(memcmp(tail.data, plain.data + plain.len - done, done) == 0);
    printf("%zu bytes to %zu and back, the last %zu also block by block\n", plain.len, packed.len, done);
}
