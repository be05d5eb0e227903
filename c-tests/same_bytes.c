/* Compressed output against fingerprints of stock's, for platforms that have no stock to compare with. */
#include "support/job.h"

int main(void) {
    const struct {
        Shape shape;
        size_t len;
        int level;
        uint32_t fingerprint;
    } cases[] = {
        {TEXT, 100, 9, 0xb96ca433},
        {TEXT, 950000, 9, 0x39602f6d},
        {NOISE, 210000, 1, 0x637f3bea},
        {RUNS, 700000, 2, 0x94bdd7ba},
        {ZEROS, 6000000, 1, 0x01832aa0},
        {PERIODIC, 7000, 5, 0x5949f816},
        {PERIODIC, 70000, 5, 0xbc52d3a4},
        {TWO_LETTERS, 150000, 3, 0x3f7bdf57},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        DESCRIBE("case %zu", i);
        Sample sample = make_sample(cases[i].shape, cases[i].len, cases[i].level);
        CHECK_EQ(fnv1a(sample.packed), cases[i].fingerprint);
        check_job(DECOMPRESS, sample);
        free_sample(sample);
    }
}
