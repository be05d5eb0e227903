/* Seeded test data, the same on every platform. */
#ifndef DATA_H
#define DATA_H

#include "check.h"

typedef struct {
    char *data;
    size_t len;
} Bytes;

typedef enum { TEXT, NOISE, RUNS, ZEROS, PERIODIC, TWO_LETTERS, SHAPE_COUNT } Shape;

#define CHECK_BYTES(data_, len_, expected)                          \
    do {                                                            \
        CHECK_EQ(len_, (expected).len);                             \
        CHECK(memcmp(data_, (expected).data, (expected).len) == 0); \
    } while (0)

static inline Bytes new_bytes(size_t len) {
    Bytes bytes = {malloc(len ? len : 1), len};
    CHECK(bytes.data != NULL);
    return bytes;
}

static inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

static inline uint32_t next_random(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(*state >> 33);
}

/* Writes the next few bytes of a shape, at most 600, and returns how many. */
static inline size_t next_piece(Shape shape, uint64_t *state, char *piece) {
    uint32_t random = next_random(state);
    switch (shape) {
    case TEXT: {
        uint64_t word = random % (1 + (random >> 16) % 2000);
        size_t len = 2 + word % 7;
        for (size_t i = 0; i < len; i++) piece[i] = (char)('a' + next_random(&word) % 26);
        piece[len] = ' ';
        return len + 1;
    }
    case RUNS: {
        size_t len = 1 + (random >> 8) % (random % 32 ? 6 : 600);
        memset(piece, (int)(random >> 24), len);
        return len;
    }
    case ZEROS: memset(piece, 0, 600); return 600;
    case PERIODIC: memcpy(piece, "abracad", 7); return 7;
    case TWO_LETTERS: piece[0] = (char)('a' + (random >> 30)); return 1;
    default: piece[0] = (char)(random >> 23); return 1;
    }
}

static inline Bytes make_data(Shape shape, size_t len) {
    Bytes bytes = new_bytes(len);
    uint64_t state = len;
    char piece[600];
    for (size_t done = 0, step; done < len; done += step) {
        step = smaller(next_piece(shape, &state, piece), len - done);
        memcpy(bytes.data + done, piece, step);
    }
    return bytes;
}

static inline uint32_t fnv1a(Bytes bytes) {
    uint32_t hash = 2166136261u;
    for (size_t i = 0; i < bytes.len; i++) hash = (hash ^ (unsigned char)bytes.data[i]) * 16777619u;
    return hash;
}

/* Plain data and its compressed form. */
typedef struct {
    Bytes plain, packed;
    int level;
} Sample;

static inline Sample make_sample(Shape shape, size_t len, int level) {
    unsigned room = (unsigned)(len + len / 100 + 600);
    Sample sample = {make_data(shape, len), new_bytes(room), level};
    CHECK_EQ(BZ2_bzBuffToBuffCompress(sample.packed.data, &room, sample.plain.data, (unsigned)len,
                                      level, 0, 0),
             BZ_OK);
    sample.packed.len = room;
    return sample;
}

/* Text that ends halfway through the given number of level-1 blocks. */
static inline Sample sample_of_blocks(int blocks) {
    return make_sample(TEXT, (size_t)blocks * 100000 - 50000, 1);
}

static inline void free_sample(Sample sample) {
    free(sample.plain.data);
    free(sample.packed.data);
}

static inline Bytes join(Bytes first, Bytes second) {
    Bytes both = new_bytes(first.len + second.len);
    memcpy(both.data, first.data, first.len);
    memcpy(both.data + first.len, second.data, second.len);
    return both;
}

/* A file of several streams. Frees both parts. */
static inline Sample concatenate(Sample first, Sample second) {
    Sample both = {join(first.plain, second.plain), join(first.packed, second.packed), first.level};
    free_sample(first);
    free_sample(second);
    return both;
}

/* Where the first block's CRC sits: after the stream header and the block magic. */
#define FIRST_BLOCK_CRC 10

#endif
