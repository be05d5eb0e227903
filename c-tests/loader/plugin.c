/* A shared library that uses threads where a C++ global's constructor and destructor would: under the
 * loader's lock, or at exit. It prints a line for each step that gave the right bytes. */
#include <bzlib.h>
#include <stdlib.h>
#include <string.h>

enum { LEN = 900000 };
static char text[LEN], packed[LEN], unpacked[LEN];
static const char *log_path;
static BZFILE *log_file, *half_read;

static void report(const char *step, int is_right) {
    printf("%s: %s\n", step, is_right && !memcmp(text, unpacked, LEN) ? "ok" : "wrong");
    fflush(stdout);
    memset(unpacked, 0, LEN);
}

static void round_trip(const char *step) {
    unsigned packed_len = LEN, len = LEN;
    report(step, BZ2_bzBuffToBuffCompress(packed, &packed_len, text, LEN, 1, 0, 0) == BZ_OK &&
                     BZ2_bzBuffToBuffDecompress(unpacked, &len, packed, packed_len, 0, 0) == BZ_OK);
}

static void on_exit_handler(void) { round_trip("atexit"); }

__attribute__((constructor)) static void on_load(void) {
    for (int i = 0; i < LEN; i++) text[i] = (char)('a' + rand() % 26);
    round_trip("constructor");
    atexit(on_exit_handler);
}

/* Leaves one file being written and one being read, both with busy workers. */
void work(const char *path, const char *other_path) {
    char byte;
    log_file = BZ2_bzopen(other_path, "w1");
    BZ2_bzwrite(log_file, text, LEN);
    BZ2_bzclose(log_file);
    log_file = BZ2_bzopen(log_path = path, "w1");
    half_read = BZ2_bzopen(other_path, "r");
    BZ2_bzread(half_read, &byte, 1);
    BZ2_bzwrite(log_file, text, LEN);
}

__attribute__((destructor)) static void on_unload(void) {
    BZ2_bzclose(log_file);
    log_file = BZ2_bzopen(log_path, "r");
    report("written", BZ2_bzread(log_file, unpacked, LEN) == LEN);
    BZ2_bzclose(log_file);
    unpacked[0] = text[0];
    report("read", BZ2_bzread(half_read, unpacked + 1, LEN - 1) == LEN - 1);
    BZ2_bzclose(half_read);
}
