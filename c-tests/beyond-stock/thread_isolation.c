/* Workers never touch the caller's buffers or what bzalloc gave, and none outlives End or its work. */
#include "support/job.h"
#include "support/pages.h"
#include "support/thread_watch.h"

static Sample sample;
static Mode mode;

/* The buffers are inaccessible but for the few pages that the calling thread faulted on last. */
static Pages in, out, open_pages[6];
static size_t faults;

static int holds(Pages pages, const char *address) { return address >= pages.start && address < pages.end; }

static void open_page(char *address) {
    CHECK(holds(in, address) || holds(out, address));
    char *start = address - (uintptr_t)address % page_size();
    Pages *oldest = &open_pages[faults++ % COUNT(open_pages)];
    if (oldest->start) protect(*oldest, NO_ACCESS);
    *oldest = (Pages){start, start + page_size()};
    protect(*oldest, READ_WRITE);
}

#ifdef _WIN32
static DWORD calling_thread;

static LONG WINAPI on_fault(EXCEPTION_POINTERS *fault) {
    CHECK(fault->ExceptionRecord->ExceptionCode == EXCEPTION_ACCESS_VIOLATION);
    CHECK_EQ(GetCurrentThreadId(), calling_thread);
    open_page((char *)fault->ExceptionRecord->ExceptionInformation[1]);
    return EXCEPTION_CONTINUE_EXECUTION;
}

static void catch_faults(void) {
    calling_thread = GetCurrentThreadId();
    CHECK(AddVectoredExceptionHandler(1, on_fault) != NULL);
}
#else
/* A worker blocks all signals, so its first fault would kill the process. */
static void on_fault(int number, siginfo_t *fault, void *context) {
    (void)number, (void)context;
    open_page(fault->si_addr);
}

static void catch_faults(void) {
    CHECK_EQ(sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO}, NULL), 0);
}
#endif

static void only_the_calling_thread_touches_the_buffers(void) {
    Job job = new_job(mode, sample);
    in = map_pages(job.input.len);
    out = map_pages(job.expected.len);
    memcpy(in.start, job.input.data, job.input.len);
    protect(in, NO_ACCESS);
    protect(out, NO_ACCESS);
    faults = 0;
    reset_workers(INT_MAX);
    CHECK_EQ(run_one_shot(job, in.start, out.start), BZ_OK);
    CHECK(workers.started > 0 && faults >= (job.input.len + job.expected.len) / page_size());
}

static void end_joins_the_workers_in_mid_stream(void) {
    bz_stream strm = {0};
    Job job = new_job(mode, sample);
    reset_workers(INT_MAX);
    CHECK_EQ(job_init(&job, &strm), BZ_OK);
    CHECK(is_under_way(job_advance(&job, &strm, 5000, job.input.len * 3 / 4)));
    CHECK(workers.started > 0);
    CHECK_EQ(job_end(&job, &strm), BZ_OK);
    CHECK_EQ(workers.joined, workers.started);
}

static Pages arena;
static size_t arena_used;

static void *from_arena(void *opaque, int items, int size) {
    (void)opaque;
    char *block = arena.start + arena_used;
    arena_used += ((size_t)items * (size_t)size + 7) / 8 * 8;
    CHECK(arena.start + arena_used <= arena.end);
    return block;
}

static void never_free(void *opaque, void *block) { (void)opaque, (void)block; }

static void wait_until_idle(void) {
    while (workers.running > 0) usleep(10000);
}

static void an_arena_may_go_without_end(void) {
    arena = map_pages(2000000);
    arena_used = 0;
    bz_stream strm = {.bzalloc = from_arena, .bzfree = never_free};
    Job job = new_job(mode, sample);
    CHECK_EQ(job_init(&job, &strm), BZ_OK);
    CHECK(is_under_way(job_advance(&job, &strm, 5000, job.input.len / 2)));
    protect(arena, NO_ACCESS);
    CHECK(workers.started > workers.joined);
    wait_until_idle();
    /* The stream was only neglected, so it finds new workers. */
    protect(arena, READ_WRITE);
    int started = workers.started;
    CHECK_EQ(job_finish(&job, &strm), BZ_STREAM_END);
    CHECK(workers.started > started);
    CHECK_EQ(job_end(&job, &strm), BZ_OK);
    unmap_pages(arena);
}

int main(void) {
    catch_faults();
    sample = sample_of_blocks(12);
    use_threads(3);
    read_ahead(1);
    for (mode = COMPRESS; mode <= DECOMPRESS; mode++) {
        RUN(only_the_calling_thread_touches_the_buffers);
        RUN(end_joins_the_workers_in_mid_stream);
        RUN(an_arena_may_go_without_end);
    }
    free_sample(sample);
}
