/* Compresses several blocks through the stream calls, and prints the most threads it saw. */
#include <bzlib.h>
#include <stdio.h>
#include <stdlib.h>

static int threads_now(void) {
    char line[256];
    int threads = 0;
    FILE *status = fopen("/proc/self/status", "r");
    if (!status) exit(1);
    while (fgets(line, sizeof line, status)) sscanf(line, "Threads: %d", &threads);
    fclose(status);
    return threads;
}

int main(void) {
    static char input[1000000], output[2000000];
    for (size_t i = 0; i < sizeof input; i++) input[i] = (char)rand();

    bz_stream stream = {.next_in = input, .next_out = output, .avail_out = sizeof output};
    if (BZ2_bzCompressInit(&stream, 1, 0, 0) != BZ_OK) return 1;
    int most = 0;
    while (stream.total_in_lo32 < sizeof input) {
        if (stream.avail_in == 0) stream.avail_in = 10000;
        if (BZ2_bzCompress(&stream, BZ_RUN) != BZ_RUN_OK) return 1;
        int threads = threads_now();
        if (threads > most) most = threads;
    }
    printf("%d\n", most);
    return BZ2_bzCompressEnd(&stream) != BZ_OK;
}
