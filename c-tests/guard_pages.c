/* Input, output and the library's own allocations flush against inaccessible pages. */
#include "support/job.h"
#include "support/pages.h"

/* Which side of every buffer touches a guard page. */
static int at_end;

static char *place(Pages pages, size_t len) { return at_end ? pages.end - len : pages.start; }

static Pages allocations[64];

static void *guarded_alloc(void *opaque, int items, int size) {
    (void)opaque;
    size_t len = ((size_t)items * (size_t)size + 7) / 8 * 8, slot = 0;
    while (allocations[slot].start) CHECK(++slot < COUNT(allocations));
    allocations[slot] = map_pages(len);
    return place(allocations[slot], len);
}

static void guarded_free(void *opaque, void *block) {
    (void)opaque;
    size_t slot = 0;
    while ((char *)block < allocations[slot].start || (char *)block >= allocations[slot].end)
        CHECK(++slot < COUNT(allocations));
    unmap_pages(allocations[slot]);
    allocations[slot] = (Pages){NULL, NULL};
}

static void check_stream(Job job, size_t size) {
    Pages in = map_pages(size), out = map_pages(size);
    bz_stream strm = {.bzalloc = guarded_alloc, .bzfree = guarded_free};
    int code = job_init(&job, &strm);
    while (is_under_way(code)) code = job_step(&job, &strm, place(in, size), place(out, size), size);
    CHECK_EQ(code, BZ_STREAM_END);
    CHECK_EQ(job_end(&job, &strm), BZ_OK);
    unmap_pages(in);
    unmap_pages(out);
}

static void check_one_shot_from_read_only_input(Job job) {
    Pages in = map_pages(job.input.len), out = map_pages(job.expected.len);
    memcpy(place(in, job.input.len), job.input.data, job.input.len);
    protect(in, READ_ONLY);
    CHECK_EQ(run_one_shot(job, place(in, job.input.len), place(out, job.expected.len)), BZ_OK);
    unmap_pages(in);
    unmap_pages(out);
}

static void check_sample(Shape shape, size_t len, size_t buffer_size) {
    Sample sample = make_sample(shape, len, 1);
    for (Mode mode = COMPRESS; mode <= DECOMPRESS_SMALL; mode++) {
        DESCRIBE("mode %d, shape %d, %zu bytes in buffers of %zu", mode, shape, len, buffer_size);
        for (at_end = 0; at_end <= 1; at_end++) {
            check_stream(new_job(mode, sample), buffer_size);
            if (len < 100000) check_one_shot_from_read_only_input(new_job(mode, sample));
        }
    }
    free_sample(sample);
}

/* Past twice the widest vector, so that every length of a kernel's tail comes up. */
static void small_buffers(void) {
    for (size_t size = 1; size <= 140; size++) {
        check_sample(size % 2 ? RUNS : TEXT, 5 * size, size);
        check_sample((Shape)(size % SHAPE_COUNT), size, 4096);
    }
}

static void full_blocks(void) {
    for (Shape shape = TEXT; shape < SHAPE_COUNT; shape++)
        check_sample(shape, shape == ZEROS ? 5200000 : shape == RUNS ? 500000 : 105000, 4999);
}

static void full_blocks_with_threads(void) {
    use_threads(2);
    check_sample(TEXT, 320000, 4999);
}

int main(void) {
    RUN(small_buffers);
    RUN(full_blocks);
    RUN(full_blocks_with_threads);
}
