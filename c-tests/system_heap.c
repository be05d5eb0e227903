/* Replaces the process's heap, to see who takes from it and to make it fail. */
#include "support/files.h"
#include "support/job.h"
#include <errno.h>
#include <pthread.h>
#if __has_include(<quickbz2.h>) /* absent when built against stock's header */
#include <quickbz2.h>
#endif

#define ARENA_SIZE (256u << 20)
#define HEADER 64

/* Freed memory is reused only when a test winds arena_used back. */
static _Alignas(HEADER) char arena[ARENA_SIZE];
static size_t arena_used;
static _Atomic unsigned heap_calls, live_blocks, failing_call;

static void *take(size_t size) {
    char *block = arena + arena_used + HEADER;
    arena_used += HEADER + (size + HEADER - 1) / HEADER * HEADER;
    CHECK_LE(arena_used, ARENA_SIZE);
    ((size_t *)block)[-1] = size;
    return block;
}

static void *take_from_heap(size_t size) {
    if (++heap_calls == failing_call) return NULL;
    live_blocks++;
    return take(size);
}

void *malloc(size_t size) { return take_from_heap(size); }
void *calloc(size_t items, size_t size) {
    void *block = take_from_heap(items * size);
    return block ? memset(block, 0, items * size) : NULL;
}

void free(void *block) { live_blocks -= block != NULL; }

void *realloc(void *old, size_t size) {
    void *block = take_from_heap(size);
    if (block && old) {
        memcpy(block, old, smaller(size, ((size_t *)old)[-1]));
        free(old);
    }
    return block;
}

void *aligned_alloc(size_t alignment, size_t size) {
    CHECK_LE(alignment, HEADER);
    return take_from_heap(size);
}

int posix_memalign(void **block, size_t alignment, size_t size) {
    *block = aligned_alloc(alignment, size);
    return *block ? 0 : ENOMEM;
}

/* libc does not call these names itself, so only the library could. */
static unsigned mappings;
static void *refuse_mapping(void) { return mappings++, (void *)-1; }
void *mmap(void) __attribute__((alias("refuse_mapping")));
void *mmap64(void) __attribute__((alias("refuse_mapping")));

static Sample sample;

static void *private_alloc(void *opaque, int items, int size) {
    (void)opaque;
    return take((size_t)items * (size_t)size);
}

static void private_free(void *opaque, void *block) { (void)opaque, (void)block; }

static void a_custom_allocator_is_the_only_source(void) {
    static char in[5000], out[5000];
    for (Mode mode = COMPRESS; mode <= DECOMPRESS_SMALL; mode++) {
        Job job = new_job(mode, sample);
        bz_stream strm = {.bzalloc = private_alloc, .bzfree = private_free};
        unsigned calls_before = heap_calls;
        int code = job_init(&job, &strm);
        while (is_under_way(code)) code = job_step(&job, &strm, in, out, sizeof in);
        CHECK_EQ(code, BZ_STREAM_END);
        CHECK_EQ(job_end(&job, &strm), BZ_OK);
        CHECK_EQ(heap_calls, calls_before);
        CHECK_EQ(mappings, 0);
    }
}

static char output[250000];
static FILE *file;

static int compress_at_once(void) { return run_one_shot(new_job(COMPRESS, sample), sample.plain.data, output); }

static int decompress_at_once(void) {
    return run_one_shot(new_job(DECOMPRESS, sample), sample.packed.data, output);
}

static int write_file(void) {
    int error;
    BZFILE *writer = BZ2_bzWriteOpen(&error, file, 1, 0, 0);
    if (writer) BZ2_bzWrite(&error, writer, sample.plain.data, (int)sample.plain.len);
    if (writer) BZ2_bzWriteClose(&error, writer, 0, NULL, NULL);
    return error;
}

static int read_file(void) {
    int error;
    BZFILE *reader = BZ2_bzReadOpen(&error, file, 0, 0, NULL, 0);
    int len = reader ? BZ2_bzRead(&error, reader, output, sizeof output) : 0;
    BZ2_bzReadClose(NULL, reader);
    if (error != BZ_STREAM_END) return error;
    CHECK_BYTES(output, len, sample.plain);
    return BZ_OK;
}

static int open_by_name(void) {
    BZFILE *writer = BZ2_bzopen(NULL_DEVICE, "w1");
    if (!writer) return BZ_MEM_ERROR;
    BZ2_bzclose(writer);
    return BZ_OK;
}

#ifdef QBZ2_NO_BLOCK
static int compress_whole(void) {
    size_t len = sizeof output;
    int code = qbz2_compress(output, &len, sample.plain.data, sample.plain.len, 1, 2);
    if (code == BZ_OK) CHECK_BYTES(output, len, sample.packed);
    return code;
}

static int decompress_whole(void) {
    size_t len = sizeof output;
    int code = qbz2_decompress(output, &len, sample.packed.data, sample.packed.len, 2);
    if (code == BZ_OK) CHECK_BYTES(output, len, sample.plain);
    return code;
}

static int find_and_decode_block(void) {
    size_t len = sizeof output;
    uint64_t bit;
    int code = qbz2_find_block(sample.packed.data, sample.packed.len, 1, &bit);
    if (code == BZ_OK) code = qbz2_decode_block(output, &len, sample.packed.data, sample.packed.len, bit, &bit);
    if (code == BZ_OK) CHECK(len > 0 && memcmp(output, sample.plain.data, len) == 0);
    return code;
}
#endif

static void *do_nothing(void *nothing) { return nothing; }

/* A call starts its second worker only if the first is still busy, so no call is sure to do this. */
static void leave_two_stacks_with_libc(void) {
    pthread_t threads[2];
    for (size_t i = 0; i < COUNT(threads); i++) CHECK_EQ(pthread_create(&threads[i], NULL, do_nothing, NULL), 0);
    for (size_t i = 0; i < COUNT(threads); i++) CHECK_EQ(pthread_join(threads[i], NULL), 0);
}

static void each_malloc_fails_in_turn(void) {
    int (*const uses[])(void) = {
        compress_at_once, decompress_at_once, write_file, read_file, open_by_name,
#ifdef QBZ2_NO_BLOCK
        compress_whole, decompress_whole, find_and_decode_block,
#endif
    };
    file = file_holding(sample.packed);
    /* libc keeps some memory from its first threads. */
    leave_two_stacks_with_libc();
    CHECK_EQ(compress_at_once(), BZ_OK);
    for (size_t i = 0; i < COUNT(uses); i++) {
        for (unsigned call = 1, failed = 1; failed; call++) {
            DESCRIBE("use %zu, call %u", i, call);
            rewind(file);
            unsigned live_before = live_blocks;
            size_t used_before = arena_used;
            failing_call = heap_calls + call;
            int code = uses[i]();
            failed = heap_calls >= failing_call;
            failing_call = 0;
            /* A refusal may also be met with less memory. Every use asks for some. */
            CHECK(code == BZ_MEM_ERROR ? failed : code == BZ_OK && (failed || call > 1));
            CHECK_EQ(live_blocks, live_before);
            arena_used = used_before;
        }
    }
}

int main(void) {
    sample = sample_of_blocks(3);
    RUN(a_custom_allocator_is_the_only_source);
    sample = make_sample(TEXT, 5000, 1);
    RUN(each_malloc_fails_in_turn);
    use_threads(2);
    sample = sample_of_blocks(3);
    RUN(each_malloc_fails_in_turn);
}
