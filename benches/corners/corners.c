/* Times a libbz2 against the system's on awkward inputs and calling habits, and prints a
 * Markdown table. Both run in this process, in turn; a figure is the least CPU time of its runs.
 *
 * With --against, another libbz2 stands in for the system's.
 *
 * Usage: corners [--against LIBRARY] LIBRARY TEXT_FILE [encode|decode] [PART_OF_A_NAME...]
 */
#include <err.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "drivers.h"
#include "inputs.h"

enum direction { ENCODE, DECODE, DIRECTIONS };
enum contender { STOCK, OURS, CONTENDERS };

/* BLOCK nearly fills a level 9 block. It is a multiple of 2 and 100, but not of 7 or 256. */
enum { BLOCK = 899000, MAX_LEN = 16000000, MAX_STREAMS = 200, MIN_RUNS = 3 };
static const double SECONDS_PER_FIGURE = 0.3;

static const char *text_path;

static void text(char *bytes, size_t len) {
    FILE *file = fopen(text_path, "rb");
    if (!file) err(1, "%s", text_path);
    if (fread(bytes, 1, len, file) != len) errx(1, "%s has under %zu bytes", text_path, len);
    fclose(file);
}

/* A corner of short streams has many different ones, because the branch predictor would learn a
 * single one. */
static const struct corner {
    const char *name;
    input_fn *fill;
    size_t stream_len, streams;
    struct habits habits;
} CORNERS[] = {
    {"100 B streams", text, 100, MAX_STREAMS, AT_ONCE},
    {"1 kB streams", text, 1000, 100, AT_ONCE},
    {"20 kB streams", text, 20000, 20, AT_ONCE},
    {"zeros", zeros, MAX_LEN, 1, LIKE_BZIP2},
    {"period 2", period_2, BLOCK, 1, LIKE_BZIP2},
    {"period 7, cut short", period_7, BLOCK, 1, LIKE_BZIP2},
    {"period 100", period_100, BLOCK, 1, LIKE_BZIP2},
    {"byte ramp", byte_ramp, BLOCK, 1, LIKE_BZIP2},
    {"Fibonacci word", fibonacci_word, BLOCK, 1, LIKE_BZIP2},
    {"Thue-Morse word", thue_morse_word, BLOCK, 1, LIKE_BZIP2},
    {"random data twice", random_twice, BLOCK, 1, LIKE_BZIP2},
    {"repeated lines twice", lines_twice, BLOCK, 1, LIKE_BZIP2},
    {"10 kB of a ramp twice", ramp_twice, 9980, 1, AT_ONCE},
    {"long repeats, 20 bytes changed", edited_repeats, BLOCK, 1, LIKE_BZIP2},
    {"two letters", two_letters, BLOCK, 1, LIKE_BZIP2},
    {"four letters", four_letters, BLOCK, 1, LIKE_BZIP2},
    {"one-byte buffers", text, BLOCK, 1, {1, 1, false, false}},
    {"one-byte input buffer", text, BLOCK, 1, {1, 5000, false, false}},
    {"one-byte output buffer", text, BLOCK, 1, {5000, 1, false, false}},
    {"small mode", text, BLOCK, 1, {5000, 5000, true, false}},
    {"8-byte BZ2_bzRead", text, BLOCK, 1, {5000, 8, false, true}},
};

static struct library libraries[CONTENDERS];

/* These buffers are static, so that only the libraries allocate from the heap. */
static char plain_bytes[MAX_LEN], packed_bytes[MAX_LEN], result_bytes[MAX_LEN + 5000];
static struct span plain[MAX_STREAMS], packed[MAX_STREAMS];

static double cpu_seconds(void) { return seconds_on(CLOCK_PROCESS_CPUTIME_ID); }

/* Fills `plain`, and `packed` with what stock makes of it. */
static void prepare(const struct corner *corner) {
    struct span room = {packed_bytes, sizeof packed_bytes};
    corner->fill(plain_bytes, corner->stream_len * corner->streams);
    for (size_t i = 0; i < corner->streams; i++) {
        plain[i] = (struct span){plain_bytes + i * corner->stream_len, corner->stream_len};
        size_t len = encode(&libraries[STOCK], (struct habits)AT_ONCE, plain[i], room);
        packed[i] = (struct span){room.bytes, len};
        room = (struct span){room.bytes + len, room.len - len};
    }
}

/* The seconds that one pass over the streams takes, or NAN if its output is wrong. */
static double run(const struct corner *corner, enum direction direction, enum contender who) {
    driver_fn *drive = direction == ENCODE ? encode : decode;
    const struct span *in = direction == ENCODE ? plain : packed;
    const struct span *wanted = direction == ENCODE ? packed : plain;
    size_t done = 0, wanted_len = 0;
    for (size_t i = 0; i < corner->streams; i++) wanted_len += wanted[i].len;
    memset(result_bytes, 0xff, wanted_len);

    double start = cpu_seconds();
    for (size_t i = 0; i < corner->streams; i++) {
        struct span room = {result_bytes + done, sizeof result_bytes - done};
        done += drive(&libraries[who], corner->habits, in[i], room);
    }
    double seconds = cpu_seconds() - start;
    return done == wanted_len && !memcmp(result_bytes, wanted->bytes, done) ? seconds : NAN;
}

/* Prints the three cells of one direction. Returns false if an output was wrong. */
static bool measure(const struct corner *corner, enum direction direction) {
    double best[CONTENDERS] = {INFINITY, INFINITY};
    double deadline = cpu_seconds() + SECONDS_PER_FIGURE;
    for (int runs = 0; runs < MIN_RUNS || cpu_seconds() < deadline; runs++) {
        for (enum contender who = STOCK; who < CONTENDERS; who++) {
            double seconds = run(corner, direction, who);
            if (isnan(seconds)) {
                printf(" %7s | %7s | %7s |", "", "", "WRONG");
                return false;
            }
            if (seconds < best[who]) best[who] = seconds;
        }
    }
    double to_ns_a_byte = 1e9 / (double)(corner->stream_len * corner->streams);
    printf(" %7.2f | %7.2f | %6.2fx |", best[STOCK] * to_ns_a_byte, best[OURS] * to_ns_a_byte,
           best[STOCK] / best[OURS]);
    return true;
}

static bool is_named(const struct corner *corner, char **filters) {
    for (char **filter = filters; *filter; filter++)
        if (strstr(corner->name, *filter)) return true;
    return !*filters;
}

int main(int argc, char **argv) {
    const char *rival = argc > 2 && !strcmp(argv[1], "--against") ? argv[2] : NULL;
    if (rival) argc -= 2, argv += 2;
    if (argc < 3)
        errx(2, "usage: corners [--against LIBRARY] LIBRARY TEXT_FILE [encode|decode] [PART_OF_A_NAME...]");
    unsetenv("QUICKBZ2_THREADS");
    libraries[STOCK] = load_library(rival ? rival : "libbz2.so.1");
    libraries[OURS] = load_library(argv[1]);
    if (!rival && strstr(libraries[STOCK].bzlibVersion(), "quickbz2"))
        errx(1, "the system's libbz2 is quickbz2, so there is nothing to compare with");
    text_path = argv[2];

    char **filters = argv + 3;
    bool only_encode = *filters && !strcmp(*filters, "encode");
    bool only_decode = *filters && !strcmp(*filters, "decode");
    filters += only_encode || only_decode;

    puts("| ns a byte | Compress: stock | quickbz2 | Speed-up "
         "| Decompress: stock | quickbz2 | Speed-up |\n|---|--:|--:|--:|--:|--:|--:|");
    bool all_right = true;
    int rows = 0;
    for (size_t i = 0; i < sizeof CORNERS / sizeof *CORNERS; i++) {
        const struct corner *corner = &CORNERS[i];
        bool skip[DIRECTIONS] = {only_decode || corner->habits.small || corner->habits.bzfile,
                                 only_encode};
        if (!is_named(corner, filters) || (skip[ENCODE] && skip[DECODE])) continue;
        prepare(corner);
        printf("| %-30s |", corner->name);
        for (enum direction direction = ENCODE; direction < DIRECTIONS; direction++) {
            if (skip[direction]) printf(" %7s | %7s | %7s |", "", "", "");
            else all_right &= measure(corner, direction);
        }
        putchar('\n');
        fflush(stdout);
        rows++;
    }
    if (!rows) errx(2, "no corner has such a name");
    if (!all_right) errx(1, "an output differs from stock's");
    return 0;
}
