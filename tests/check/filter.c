/* Compresses or decompresses standard input with the library's BZFILE calls.
 * Usage: filter LEVEL | filter -d */
#include <quickbz2.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    static char buffer[1 << 16];
    int code = BZ_PARAM_ERROR;
    if (argc == 2 && argv[1][0] == '-') {
        BZFILE *file = BZ2_bzReadOpen(&code, stdin, 0, 0, NULL, 0);
        while (code == BZ_OK) fwrite(buffer, 1, BZ2_bzRead(&code, file, buffer, sizeof buffer), stdout);
    } else if (argc == 2) {
        BZFILE *file = BZ2_bzWriteOpen(&code, stdout, atoi(argv[1]), 0, 0);
        while (code == BZ_OK && !feof(stdin)) BZ2_bzWrite(&code, file, buffer, fread(buffer, 1, sizeof buffer, stdin));
        if (code == BZ_OK) BZ2_bzWriteClose(&code, file, 0, NULL, NULL);
    }
    if (code < 0) fprintf(stderr, "%s\n", qbz2_strerror(code));
    return code < 0;
}
