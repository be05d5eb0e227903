/* The qbz2_reader_ calls: reads at any offset, and a saved index. */
#include "support/data.h"
#include <quickbz2.h>

static Sample file;
static int threads, source_fails;

static int read_at(void *context, void *buffer, size_t *len, uint64_t offset) {
    const Bytes *packed = context;
    CHECK(*len > 0 && offset + *len <= packed->len);
    *len = smaller(*len, 70000);
    memcpy(buffer, packed->data + offset, *len);
    return source_fails;
}

static qbz2_reader *open_reader(Bytes *packed) {
    qbz2_reader *reader;
    CHECK_EQ(qbz2_reader_open(&reader, read_at, packed, packed->len, threads), BZ_OK);
    return reader;
}

static void check_reads(qbz2_reader *reader) {
    static char out[250000];
    const size_t end = file.plain.len, offsets[] = {150000, 0, end / 2, end - 10, end, end + 1, 99999};
    for (size_t i = 0; i < COUNT(offsets); i++) {
        DESCRIBE("%d threads, offset %zu", threads, offsets[i]);
        size_t len = sizeof out, start = smaller(offsets[i], end);
        CHECK_EQ(qbz2_reader_read(reader, out, &len, offsets[i]), BZ_OK);
        CHECK_BYTES(out, len, ((Bytes){file.plain.data + start, smaller(sizeof out, end - start)}));
    }
    uint64_t size;
    CHECK_EQ(qbz2_reader_size(reader, &size), BZ_OK);
    CHECK_EQ(size, end);
}

static void reads_with_and_without_an_index(void) {
    static char index[1000];
    size_t len = 0;
    qbz2_reader *reader = open_reader(&file.packed);
    check_reads(reader);
    CHECK_EQ(qbz2_reader_save_index(reader, NULL, &len), BZ_OUTBUFF_FULL);
    CHECK_LE(len, sizeof index);
    CHECK_EQ(qbz2_reader_save_index(reader, index, &len), BZ_OK);
    qbz2_reader_close(reader);

    reader = open_reader(&file.packed);
    CHECK_EQ(qbz2_reader_load_index(reader, index, len - 1, 0), QBZ2_INDEX_CUT);
    CHECK_EQ(qbz2_reader_load_index(reader, index + 1, len - 1, 0), QBZ2_INDEX_DAMAGED);
    CHECK_EQ(qbz2_reader_load_index(reader, index, len, 2), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_reader_load_index(reader, index, len, 0), BZ_OK);
    check_reads(reader);

    uint64_t size;
    file.packed.data[file.packed.len - 2] ^= 1;
    CHECK_EQ(qbz2_reader_load_index(reader, index, len, 0), BZ_OK);
    CHECK_EQ(qbz2_reader_size(reader, &size), QBZ2_INDEX_OTHER_FILE);
    CHECK_EQ(qbz2_reader_load_index(reader, index, len, QBZ2_TRUST_INDEX), BZ_OK);
    CHECK_EQ(qbz2_reader_size(reader, &size), BZ_OK);
    file.packed.data[file.packed.len - 2] ^= 1;
    qbz2_reader_close(reader);

    Bytes cut = {file.packed.data, file.packed.len - 1};
    reader = open_reader(&cut);
    CHECK_EQ(qbz2_reader_load_index(reader, index, len, 0), QBZ2_INDEX_OTHER_FILE);
    CHECK_EQ(qbz2_reader_size(reader, &size), BZ_UNEXPECTED_EOF);
    qbz2_reader_close(reader);
}

static void a_failed_read_can_be_repeated(void) {
    char byte;
    size_t len = 1;
    qbz2_reader *reader = open_reader(&file.packed);
    source_fails = 1;
    CHECK_EQ(qbz2_reader_read(reader, &byte, &len, 0), BZ_IO_ERROR);
    CHECK_EQ(len, 0);
    source_fails = 0;
    check_reads(reader);
    qbz2_reader_close(reader);
}

int main(void) {
    file = concatenate(sample_of_blocks(3), make_sample(ZEROS, 400000, 9));
    for (threads = 1; threads <= 3; threads += 2) {
        RUN(reads_with_and_without_an_index);
        RUN(a_failed_read_can_be_repeated);
    }
    qbz2_reader *reader;
    uint64_t size;
    CHECK_EQ(qbz2_reader_open(NULL, read_at, NULL, 0, 1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_reader_open(&reader, read_at, NULL, 0, -1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_reader_open(&reader, read_at, NULL, (uint64_t)1 << 59, 1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_reader_open(&reader, NULL, NULL, 0, 1), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_reader_size(reader, &size), BZ_PARAM_ERROR);
    qbz2_reader_close(reader);
    free_sample(file);
}
