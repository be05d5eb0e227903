/* The calls work on a thread with a 16 kB stack, also on the inputs that recurse deepest. */
#include "support/files.h"
#include "support/job.h"
#include "support/pages.h"
#include <pthread.h>
#if __has_include(<quickbz2.h>) /* absent when built against stock's header */
#include <quickbz2.h>
#endif

#define STACK_SIZE 16384

static void check_all_calls(Sample sample) {
    for (Mode mode = COMPRESS; mode <= DECOMPRESS_SMALL; mode++) check_job(mode, sample);
    check_one_shot(DECOMPRESS, sample);
    check_file_write(sample);
    check_file_read(sample, 0);
}

static void every_shape(void) {
    for (Shape shape = TEXT; shape < SHAPE_COUNT; shape++) {
        Sample sample = make_sample(shape, 35000, 1);
        check_all_calls(sample);
        free_sample(sample);
    }
}

/* Fills in the compressed side of `sample`, decodes it, and frees it. */
static void check_decoding(Sample sample) {
    unsigned len = (unsigned)sample.packed.len;
    CHECK_EQ(BZ2_bzBuffToBuffCompress(sample.packed.data, &len, sample.plain.data,
                                      (unsigned)sample.plain.len, sample.level, 0, 0),
             BZ_OK);
    sample.packed.len = len;
    check_job(DECOMPRESS, sample);
    free_sample(sample);
}

/* Lines from a small stock, which the decoder inverts by words. */
static void repeated_lines(void) {
    Sample sample = {new_bytes(90000), new_bytes(20000), 1};
    Bytes lines = make_data(TEXT, 1000);
    uint64_t state = 1;
    for (size_t done = 0; done < sample.plain.len; done += 50)
        memcpy(sample.plain.data + done, lines.data + next_random(&state) % 20 * 50, 50);
    free(lines.data);
    check_decoding(sample);
}

/* Each level of a recursive sort shrinks this word least. */
static void fibonacci_word(void) {
    Sample sample = {new_bytes(121393), new_bytes(1000), 2};
    memcpy(sample.plain.data, "ab", 2);
    for (size_t len = 2, previous = 1; len < sample.plain.len; len += previous, previous = len - previous)
        memcpy(sample.plain.data + len, sample.plain.data, previous);
    check_decoding(sample);
}

static void verbose_and_zlib_style_calls(void) {
    char packed[100], plain[10];
    unsigned packed_len = sizeof packed, plain_len = sizeof plain;
    /* Stock prints with fprintf, which alone can take more than this stack. */
    int verbosity = getenv("EXPECT_STOCK") ? 0 : 4;
    CHECK_EQ(BZ2_bzBuffToBuffCompress(packed, &packed_len, "verbose", 7, 1, verbosity, 0), BZ_OK);
    CHECK_EQ(BZ2_bzBuffToBuffDecompress(plain, &plain_len, packed, packed_len, 0, verbosity), BZ_OK);
    BZFILE *writer = BZ2_bzopen(NULL_DEVICE, "w");
    CHECK_EQ(BZ2_bzwrite(writer, plain, 7), 7);
    CHECK(BZ2_bzflush(writer) == 0 && last_error(writer) == BZ_OK);
    CHECK_REPORTS(BZ2_bzWriteClose64(&error, writer, 0, NULL, NULL, NULL, NULL), BZ_OK);
    BZFILE *reader = BZ2_bzdopen(dup(fileno(file_holding((Bytes){packed, packed_len}))), "r");
    CHECK_EQ(BZ2_bzread(reader, plain, sizeof plain), 7);
    void *unused;
    int unused_len;
    CHECK_REPORTS(BZ2_bzReadGetUnused(&error, reader, &unused, &unused_len), BZ_OK);
    BZ2_bzclose(reader);
}

#ifdef QBZ2_NO_BLOCK
static int read_at(void *file, void *buffer, size_t *len, uint64_t offset) {
    memcpy(buffer, (char *)file + offset, *len);
    return 0;
}
#endif

static void extensions(Sample sample) {
#ifdef QBZ2_NO_BLOCK
    Bytes out = new_bytes(sample.plain.len);
    size_t len = out.len;
    uint64_t bit;
    CHECK_EQ(qbz2_set_threads(NULL, 2), BZ_PARAM_ERROR);
    CHECK(qbz2_compress_bound(len) > len);
    CHECK_EQ(qbz2_compress(out.data, &len, sample.plain.data, sample.plain.len, 1, 2), BZ_OK);
    len = out.len;
    CHECK_EQ(qbz2_decompress(out.data, &len, sample.packed.data, sample.packed.len, 2), BZ_OK);
    CHECK_EQ(qbz2_find_block(sample.packed.data, sample.packed.len, 100, &bit), BZ_OK);
    CHECK_EQ(qbz2_decode_block(out.data, &len, sample.packed.data, sample.packed.len, bit, &bit), BZ_OK);
    qbz2_reader *reader;
    CHECK_EQ(qbz2_reader_open(&reader, read_at, sample.packed.data, sample.packed.len, 2), BZ_OK);
    CHECK_EQ(qbz2_reader_read(reader, out.data, &len, 1000), BZ_OK);
    len = out.len;
    CHECK_EQ(qbz2_reader_save_index(reader, out.data, &len), BZ_OK);
    CHECK_EQ(qbz2_reader_load_index(reader, out.data, len, 0), BZ_OK);
    CHECK_EQ(qbz2_reader_size(reader, &bit), BZ_OK);
    qbz2_reader_close(reader);
    free(out.data);
#else
    (void)sample;
#endif
}

/* Stretches that each favour other letters are cut, and their parts cut again. */
static void dense_mode(void) {
#ifdef QBZ2_DENSE
    Bytes plain = make_data(TEXT, 100000), packed = new_bytes(plain.len);
    for (size_t i = 0; i < plain.len; i++) plain.data[i] = (char)(plain.data[i] % 8 * (1 + i / 4000) % 29);
    CHECK_EQ(qbz2_compress(packed.data, &packed.len, plain.data, plain.len, 2 + QBZ2_DENSE, 1), BZ_OK);
    free(plain.data);
    free(packed.data);
#endif
}

static void several_blocks(void) {
    Sample sample = sample_of_blocks(4);
    for (int threads = 0; threads <= 2; threads++) {
        use_threads(threads);
        read_ahead(threads == 2);
        check_all_calls(sample);
    }
    extensions(sample);
    free_sample(sample);
}

static void *on_small_stack(void *unused) {
    RUN(every_shape);
    RUN(repeated_lines);
    RUN(fibonacci_word);
    RUN(verbose_and_zlib_style_calls);
    RUN(dense_mode);
    RUN(several_blocks);
    return unused;
}

#ifdef _WIN32
/* No thread can be given a stack here, so this one's is painted, and searched afterwards. */
enum { PAINTED = 16 * STACK_SIZE, PAINT = 0x5a };

__attribute__((noinline)) static char *paint_stack(void) {
    volatile char area[PAINTED];
    for (size_t i = 0; i < PAINTED; i++) area[i] = PAINT;
    volatile uintptr_t bottom = (uintptr_t)area;
    return (char *)bottom;
}

int main(void) {
    volatile char *deepest = paint_stack();
    on_small_stack(NULL);
    while (*deepest == PAINT) deepest++;
    ptrdiff_t used = (char *)__builtin_frame_address(0) - deepest;
    printf("stack used: %td of %d bytes\n", used, STACK_SIZE);
    CHECK_LE(used, STACK_SIZE);
}
#else
int main(void) {
    /* Some platforms refuse so small a stack, so give a large one with only its top accessible. */
    size_t mapped = 16 * STACK_SIZE;
    Pages stack = map_pages(mapped);
    char *bottom = stack.end - STACK_SIZE, *deepest = bottom;
    protect((Pages){stack.start, bottom}, NO_ACCESS);

    pthread_attr_t attributes;
    pthread_t thread;
    CHECK_EQ(pthread_attr_init(&attributes), 0);
    CHECK_EQ(pthread_attr_setstack(&attributes, stack.start, mapped), 0);
    CHECK_EQ(pthread_create(&thread, &attributes, on_small_stack, NULL), 0);
    CHECK_EQ(pthread_join(thread, NULL), 0);

    while (*deepest == 0) deepest++;
    printf("stack used: %td of %d bytes\n", stack.end - deepest, STACK_SIZE);
}
#endif
