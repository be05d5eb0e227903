/* Decompresses a file through the stream calls, 4 kB at a time, as many programs do.
 * Usage: small_pieces FILE */
#include <bzlib.h>

int main(int argc, char **argv) {
    static char input[4096], output[4096];
    bz_stream stream = {0};
    FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
    int code = file ? BZ2_bzDecompressInit(&stream, 0, 0) : BZ_IO_ERROR;
    while (code == BZ_OK) {
        if (stream.avail_in == 0) stream.avail_in = fread(stream.next_in = input, 1, sizeof input, file);
        stream.next_out = output;
        stream.avail_out = sizeof output;
        code = BZ2_bzDecompress(&stream);
    }
    return code != BZ_STREAM_END || BZ2_bzDecompressEnd(&stream) != BZ_OK;
}
