/* Every BZ2_ call with one thread, for tests/c_programs.rs to trace. A failed `access` names each part. */
#include "support/files.h"
#include "support/job.h"

static Sample samples[SHAPE_COUNT + 2];

static void begin_part(const char *name) { CHECK_EQ(access(name, F_OK), -1); }

static void calls_on_memory(void) {
    for (Shape shape = TEXT; shape < SHAPE_COUNT; shape++) samples[shape] = make_sample(shape, 150000, 1);
    samples[SHAPE_COUNT] = make_sample(TEXT, 100, 9);
    samples[SHAPE_COUNT + 1] = make_sample(TEXT, 1000000, 9);
    for (size_t i = 0; i < COUNT(samples); i++) {
        for (Mode mode = COMPRESS; mode <= DECOMPRESS_SMALL; mode++) check_job(mode, samples[i]);
        check_one_shot(DECOMPRESS, samples[i]);
    }
}

static void calls_on_files(void) {
    for (size_t i = 0; i < COUNT(samples); i++) {
        check_file_write(samples[i]);
        check_file_read(samples[i], 0);
    }
    char bytes[10];
    BZFILE *writer = BZ2_bzopen(NULL_DEVICE, "w");
    CHECK_EQ(BZ2_bzwrite(writer, "words", 5), 5);
    CHECK(BZ2_bzflush(writer) == 0 && last_error(writer) == BZ_OK);
    BZ2_bzclose(writer);
    BZFILE *reader = BZ2_bzdopen(dup(fileno(file_holding(samples[0].packed))), "r");
    CHECK_EQ(BZ2_bzread(reader, bytes, sizeof bytes), sizeof bytes);
    BZ2_bzclose(reader);
}

/* With an argument, one thread is asked for, and is not just the default. */
int main(int argc, char **argv) {
    (void)argv;
    if (argc > 1) use_threads(1), read_ahead(1);
    begin_part("/part: memory");
    RUN(calls_on_memory);
    begin_part("/part: files");
    RUN(calls_on_files);
}
