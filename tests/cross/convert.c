/* Compresses or decompresses a file with the C library.
 * Usage: convert LEVEL|d THREADS INPUT OUTPUT */
#include <quickbz2.h>
#include <stdlib.h>

enum { MOST_BYTES = 64 << 20 };

int main(int argc, char **argv) {
    char *input = malloc(MOST_BYTES), *output = malloc(MOST_BYTES);
    FILE *source = argc == 5 ? fopen(argv[3], "rb") : NULL, *sink = source ? fopen(argv[4], "wb") : NULL;
    if (!input || !output || !sink) return 2;
    size_t input_len = fread(input, 1, MOST_BYTES, source), output_len = MOST_BYTES;
    if (!feof(source)) return 2;

    int level = atoi(argv[1]), threads = atoi(argv[2]);
    int code = argv[1][0] == 'd' ? qbz2_decompress(output, &output_len, input, input_len, threads)
                                 : qbz2_compress(output, &output_len, input, input_len, level, threads);
    return code != BZ_OK || fwrite(output, 1, output_len, sink) != output_len || fclose(sink) != 0;
}
