/* QBZ2_DENSE gives the same bytes on every platform. A change to the dense mode may change them, and
 * then the fingerprint here. */
#include "support/data.h"
#include <quickbz2.h>

int main(void) {
    Sample sample = make_sample(TEXT, 60000, 1);
    for (Shape shape = NOISE; shape < SHAPE_COUNT; shape++)
        sample = concatenate(sample, make_sample(shape, 17000, 1));
    Bytes plain = sample.plain, packed = new_bytes(plain.len), unpacked = new_bytes(plain.len);
    for (int threads = 1; threads <= 2; threads++) {
        CHECK_EQ(qbz2_compress(packed.data, &packed.len, plain.data, plain.len, 1 + QBZ2_DENSE, threads), BZ_OK);
        CHECK_EQ(fnv1a(packed), 0x77f872c9);
    }
    CHECK_EQ(qbz2_decompress(unpacked.data, &unpacked.len, packed.data, packed.len, 1), BZ_OK);
    CHECK_BYTES(unpacked.data, unpacked.len, plain);
    free(packed.data);
    free(unpacked.data);
    free_sample(sample);
}
