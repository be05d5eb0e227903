/* Writes out every good block of a damaged .bz2 file, and reports what lies between them as lost.
 *
 *   salvage FILE.bz2 >RECOVERED
 *
 * The exit status is 0 if nothing was damaged, 2 if something was, and 1 on any other failure.
 */
#include <inttypes.h>
#include <quickbz2.h>
#include <stdio.h>

#include "map_file.h"

static uint64_t find_block(const void *file, size_t file_len, size_t offset) {
    uint64_t bit;
    int code = qbz2_find_block(file, file_len, offset, &bit);
    if (code != BZ_OK) errx(1, "error %d while searching from byte %zu", code, offset);
    return bit;
}

int main(int argc, char **argv) {
    static char block[QBZ2_MAX_BLOCK_OUTPUT];
    if (argc != 2) errx(1, "usage: salvage FILE.bz2 >RECOVERED");
    size_t file_len;
    const void *file = map_file(argv[1], &file_len);
    uint64_t good = 0, lost = 0, written = 0, next;

    for (uint64_t bit = find_block(file, file_len, 0); bit != QBZ2_NO_BLOCK; bit = next) {
        size_t size = sizeof block;
        int code = qbz2_decode_block(block, &size, file, file_len, bit, &next);
        if (code == BZ_OK) {
            fwrite(block, 1, size, stdout);
            written += size;
            good++;
        } else if (code == BZ_MEM_ERROR) {
            errx(1, "out of memory");
        } else {
            next = find_block(file, file_len, (size_t)(bit / 8 + 1));
            warnx("lost file bytes %" PRIu64 " to %" PRIu64 " (%s): a gap at output byte %" PRIu64,
                  bit / 8, next == QBZ2_NO_BLOCK ? (uint64_t)file_len : next / 8,
                  code == BZ_UNEXPECTED_EOF ? "cut short" : "damaged", written);
            lost++;
        }
    }
    if (fflush(stdout) || ferror(stdout)) err(1, "standard output");
    warnx("blocks recovered: %" PRIu64 ", stretches lost: %" PRIu64, good, lost);
    return lost ? 2 : 0;
}
