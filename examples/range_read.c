/* Indexes a .bz2 file once, then reads any byte range by decoding only the blocks that hold it.
 *
 *   range_read index FILE.bz2 >INDEX
 *   range_read read FILE.bz2 INDEX OFFSET LENGTH >PART
 *
 * The index has a line for each block: its bit position, and its size when decoded.
 */
#include <inttypes.h>
#include <quickbz2.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "map_file.h"

static void write_index(const void *file, size_t file_len) {
    uint64_t bit, next;
    int code = qbz2_find_block(file, file_len, 0, &bit);
    if (code != BZ_OK) errx(1, "error %d while finding the first block", code);
    for (; bit != QBZ2_NO_BLOCK; bit = next) {
        size_t size = 0; /* with no room, a block is only checked and measured */
        code = qbz2_decode_block(NULL, &size, file, file_len, bit, &next);
        if (code != BZ_OUTBUFF_FULL) errx(1, "error %d in the block at bit %" PRIu64, code, bit);
        printf("%" PRIu64 " %zu\n", bit, size);
    }
}

/* Like pread, it gives less than `length` if the data ends first. */
static void write_range(const void *file, size_t file_len, const char *index_path, uint64_t skip,
                        uint64_t length) {
    static char block[QBZ2_MAX_BLOCK_OUTPUT];
    uint64_t bit, next;
    size_t size;
    FILE *index = fopen(index_path, "r");
    if (!index) err(1, "%s", index_path);
    while (length) {
        int fields = fscanf(index, "%" SCNu64 " %zu", &bit, &size);
        if (fields == EOF && !ferror(index)) break;
        if (fields != 2) errx(1, "%s is not an index", index_path);
        if (skip >= size) {
            skip -= size;
            continue;
        }
        size_t decoded = sizeof block;
        int code = qbz2_decode_block(block, &decoded, file, file_len, bit, &next);
        if (code != BZ_OK) errx(1, "error %d in the block at bit %" PRIu64, code, bit);
        if (decoded != size) errx(1, "%s is the index of another file", index_path);
        size_t part = size - skip < length ? size - skip : length;
        fwrite(block + skip, 1, part, stdout);
        length -= part;
        skip = 0;
    }
    fclose(index);
}

static uint64_t number(const char *text) {
    if (!*text || text[strspn(text, "0123456789")]) errx(1, "'%s' is not a number", text);
    return strtoull(text, NULL, 10);
}

int main(int argc, char **argv) {
    int indexing = argc == 3 && !strcmp(argv[1], "index");
    if (!indexing && (argc != 6 || strcmp(argv[1], "read")))
        errx(1, "usage: range_read index FILE.bz2 | range_read read FILE.bz2 INDEX OFFSET LENGTH");
    size_t file_len;
    const void *file = map_file(argv[2], &file_len);
    if (indexing) write_index(file, file_len);
    else write_range(file, file_len, argv[3], number(argv[4]), number(argv[5]));
    if (fflush(stdout) || ferror(stdout)) err(1, "standard output");
    return 0;
}
