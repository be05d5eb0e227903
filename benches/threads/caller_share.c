/* Passes one stream through a libbz2, from memory, in calls of 5,000 bytes. Prints the seconds that
 * took, and the calling thread's share of the CPU time.
 *
 * Usage: caller_share LIBRARY compress|decompress INPUT WANTED_OUTPUT
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "drivers.h"

static struct span read_file(const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file || fseek(file, 0, SEEK_END)) err(1, "%s", path);
    size_t len = (size_t)ftell(file);
    char *bytes = malloc(len);
    rewind(file);
    if (!bytes || fread(bytes, 1, len, file) != len) err(1, "%s", path);
    fclose(file);
    return (struct span){bytes, len};
}

static void measure(const struct library *library, driver_fn *drive, struct span in,
                    struct span wanted) {
    struct span out = {malloc(wanted.len + 1), wanted.len + 1};
    if (!out.bytes) err(1, "malloc");
    memset(out.bytes, 0xff, out.len); /* The page faults happen here, before the timing. */

    double wall = seconds_on(CLOCK_MONOTONIC);
    double process = seconds_on(CLOCK_PROCESS_CPUTIME_ID);
    double thread = seconds_on(CLOCK_THREAD_CPUTIME_ID);
    size_t len = drive(library, (struct habits)LIKE_BZIP2, in, out);
    thread = seconds_on(CLOCK_THREAD_CPUTIME_ID) - thread;
    process = seconds_on(CLOCK_PROCESS_CPUTIME_ID) - process;
    wall = seconds_on(CLOCK_MONOTONIC) - wall;

    if (len != wanted.len || memcmp(out.bytes, wanted.bytes, len)) errx(1, "wrong output");
    free(out.bytes);
    printf("%f %f\n", wall, thread / process);
}

int main(int argc, char **argv) {
    if (argc != 5) errx(2, "usage: caller_share LIBRARY compress|decompress INPUT WANTED_OUTPUT");
    struct library library = load_library(argv[1]);
    driver_fn *drive = strcmp(argv[2], "compress") ? decode : encode;
    measure(&library, drive, read_file(argv[3]), read_file(argv[4]));
    return 0;
}
