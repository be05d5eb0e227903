/* Indexes a .bz2 file once, then reads any byte range by decoding only the blocks that hold it.
 *
 *   range_read index FILE.bz2 >INDEX
 *   range_read read FILE.bz2 INDEX OFFSET LENGTH >PART
 */
#include <quickbz2.h>
#include <stdlib.h>
#include <string.h>

#include "map_file.h"

static int read_at(void *file, void *buffer, size_t *len, uint64_t offset) {
    memcpy(buffer, (const char *)file + offset, *len); /* or pread, or a request to an object store */
    return 0;
}

static void check(int code) {
    if (code != BZ_OK) errx(1, "error %d", code);
}

static uint64_t number(const char *text) {
    if (!*text || text[strspn(text, "0123456789")]) errx(1, "'%s' is not a number", text);
    return strtoull(text, NULL, 10);
}

int main(int argc, char **argv) {
    int indexing = argc == 3 && !strcmp(argv[1], "index");
    if (!indexing && (argc != 6 || strcmp(argv[1], "read")))
        errx(1, "usage: range_read index FILE.bz2 | range_read read FILE.bz2 INDEX OFFSET LENGTH");
    size_t len;
    qbz2_reader *reader;
    const void *bytes = map_file(argv[2], &len);
    check(qbz2_reader_open(&reader, read_at, (void *)bytes, len, 0));
    if (indexing) {
        len = 0; /* with no room, the index is only measured */
        int code = qbz2_reader_save_index(reader, NULL, &len);
        char *index = malloc(len);
        check(code == BZ_OUTBUFF_FULL ? qbz2_reader_save_index(reader, index, &len) : code);
        fwrite(index, 1, len, stdout);
    } else {
        static char part[1 << 16];
        bytes = map_file(argv[3], &len);
        check(qbz2_reader_load_index(reader, bytes, len, 0));
        for (uint64_t at = number(argv[4]), left = number(argv[5]); left && len; at += len, left -= len) {
            len = left < sizeof part ? left : sizeof part;
            check(qbz2_reader_read(reader, part, &len, at));
            fwrite(part, 1, len, stdout);
        }
    }
    qbz2_reader_close(reader);
    if (fflush(stdout) || ferror(stdout)) err(1, "standard output");
    return 0;
}
