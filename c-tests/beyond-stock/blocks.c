/* qbz2_find_block and qbz2_decode_block, on a read-only file that ends at a guard page. */
#include "support/data.h"
#include "support/pages.h"
#include <quickbz2.h>

#define BLOCKS 5

static Sample sample;
static Bytes file, out;
static Pages pages;
static uint64_t starts[BLOCKS + 1];
static Bytes contents[BLOCKS];

static void load(size_t len) {
    protect(pages, READ_WRITE);
    file = (Bytes){memcpy(pages.end - len, sample.packed.data, len), len};
    protect(pages, READ_ONLY);
}

static uint64_t find(size_t offset) {
    uint64_t bit = 1;
    CHECK_EQ(qbz2_find_block(file.data, file.len, offset, &bit), BZ_OK);
    return bit;
}

static int decode(uint64_t bit, size_t *len, uint64_t *next) {
    return qbz2_decode_block(out.data, len, file.data, file.len, bit, next);
}

static void check_block(int index) {
    size_t len = contents[index].len;
    uint64_t next;
    CHECK_EQ(decode(starts[index], &len, &next), BZ_OK);
    CHECK_BYTES(out.data, len, contents[index]);
    CHECK_EQ(next, starts[index + 1]);
}

static void the_chain_crosses_streams_and_covers_the_file(void) {
    size_t done = 0;
    starts[0] = find(0);
    CHECK_EQ(starts[0], 32);
    for (int i = 0; i < BLOCKS; i++) {
        size_t len = out.len;
        CHECK_EQ(decode(starts[i], &len, &starts[i + 1]), BZ_OK);
        contents[i] = (Bytes){sample.plain.data + done, len};
        done += len;
        CHECK_LE(done, sample.plain.len);
        check_block(i);
    }
    CHECK(done == sample.plain.len && starts[BLOCKS] == QBZ2_NO_BLOCK);
}

static void each_offset_finds_the_next_block(void) {
    for (int i = 0; i < BLOCKS; i++) {
        DESCRIBE("block %d", i);
        size_t byte = (size_t)(starts[i] / 8);
        CHECK_EQ(find(byte - 1), starts[i]);
        CHECK_EQ(find(byte), starts[i]);
        CHECK_EQ(find(byte + 1), starts[i + 1]);
    }
    CHECK(find(file.len) == QBZ2_NO_BLOCK && find(SIZE_MAX) == QBZ2_NO_BLOCK);
}

static void short_output_tells_the_size_and_the_next_block(void) {
    size_t len = contents[1].len - 1, none = 0;
    uint64_t next = 0, next_again = 0;
    out.data[0] = '!';
    CHECK_EQ(decode(starts[1], &len, &next), BZ_OUTBUFF_FULL);
    CHECK(len == contents[1].len && next == starts[2] && out.data[0] == '!');
    CHECK_EQ(qbz2_decode_block(NULL, &none, file.data, file.len, starts[1], &next_again), BZ_OUTBUFF_FULL);
    CHECK(none == len && next_again == next);
}

static void a_full_block_of_runs_fits_the_stated_size(void) {
    Sample zeros = make_sample(ZEROS, 46000000, 9);
    size_t len = 0;
    uint64_t next;
    CHECK_EQ(qbz2_decode_block(NULL, &len, zeros.packed.data, zeros.packed.len, 32, &next), BZ_OUTBUFF_FULL);
    CHECK(len > 45000000 && len <= QBZ2_MAX_BLOCK_OUTPUT && next != QBZ2_NO_BLOCK);
    free_sample(zeros);
}

static void arguments_are_checked(void) {
    size_t len = out.len;
    uint64_t bit;
    CHECK_EQ(qbz2_find_block(NULL, 1, 0, &bit), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_find_block(file.data, file.len, 0, NULL), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_find_block(NULL, 0, 0, &bit), BZ_OK);
    CHECK_EQ(qbz2_decode_block(NULL, &len, file.data, file.len, 32, &bit), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_decode_block(out.data, &len, NULL, 1, 32, &bit), BZ_PARAM_ERROR);
    CHECK_EQ(decode(32, NULL, &bit), BZ_PARAM_ERROR);
    CHECK_EQ(decode(32, &len, NULL), BZ_PARAM_ERROR);
}

static int decode_fails(uint64_t bit) {
    size_t len = out.len;
    uint64_t next;
    int code = decode(bit, &len, &next);
    CHECK(code < 0 && code != BZ_OUTBUFF_FULL);
    return code;
}

static void a_position_without_a_block_is_an_error(void) {
    const uint64_t places[] = {1, 33, file.len * 8 - 1, file.len * 8, (uint64_t)1 << 35 | 32, QBZ2_NO_BLOCK};
    for (size_t i = 0; i < COUNT(places); i++) {
        DESCRIBE("place %zu", i);
        decode_fails(places[i]);
    }
}

static void damage_is_located_and_can_be_stepped_over(void) {
    const size_t magic = 2, crc = 8, body = 1000, places[] = {magic, crc, body};
    for (size_t i = 0; i < COUNT(places); i++) {
        DESCRIBE("%zu bytes into the block", places[i]);
        size_t byte = (size_t)(starts[1] / 8);
        sample.packed.data[byte + places[i]] ^= 0x10;
        load(sample.packed.len);
        sample.packed.data[byte + places[i]] ^= 0x10;
        check_block(0);
        CHECK_EQ(find(byte - 100), starts[1]);
        CHECK_EQ(decode_fails(starts[1]), places[i] == magic ? BZ_DATA_ERROR_MAGIC : BZ_DATA_ERROR);
        CHECK_EQ(find(byte + 1), starts[2]);
        check_block(2);
    }
}

static void a_cut_is_no_silent_end(void) {
    for (size_t kept = 1; kept < 2000; kept *= 3) {
        DESCRIBE("%zu bytes of the block", kept);
        load((size_t)(starts[1] / 8) + kept);
        check_block(0);
        CHECK_EQ(decode_fails(starts[1]), BZ_UNEXPECTED_EOF);
        CHECK(find((size_t)(starts[1] / 8) + 1) == QBZ2_NO_BLOCK);
    }
}

int main(void) {
    sample = concatenate(sample_of_blocks(3), make_sample(TEXT, 0, 5));
    sample = concatenate(concatenate(sample, make_sample(RUNS, 3000, 9)), make_sample(TEXT, 120000, 2));
    out = new_bytes(sample.plain.len);
    pages = map_pages(sample.packed.len);
    load(sample.packed.len);
    RUN(the_chain_crosses_streams_and_covers_the_file);
    RUN(each_offset_finds_the_next_block);
    RUN(short_output_tells_the_size_and_the_next_block);
    RUN(a_full_block_of_runs_fits_the_stated_size);
    RUN(arguments_are_checked);
    RUN(a_position_without_a_block_is_an_error);
    RUN(damage_is_located_and_can_be_stepped_over);
    RUN(a_cut_is_no_silent_end);
    free(out.data);
    free_sample(sample);
}
