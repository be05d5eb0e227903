/* Workers never touch the caller's buffers, and none outlives End. */
#include "support/job.h"
#include "support/pages.h"
#include "support/thread_watch.h"

static Sample sample;
static Mode mode;

/* The buffers are inaccessible but for the few pages that the calling thread faulted on last. A worker
 * blocks all signals, so its first fault would kill the process. */
static Pages in, out, open_pages[6];
static size_t faults;

static int holds(Pages pages, const char *address) { return address >= pages.start && address < pages.end; }

static void open_page(int number, siginfo_t *fault, void *context) {
    (void)number, (void)context;
    CHECK(holds(in, fault->si_addr) || holds(out, fault->si_addr));
    char *start = (char *)fault->si_addr - (uintptr_t)fault->si_addr % page_size();
    Pages *oldest = &open_pages[faults++ % COUNT(open_pages)];
    if (oldest->start) protect(*oldest, PROT_NONE);
    *oldest = (Pages){start, start + page_size()};
    protect(*oldest, PROT_READ | PROT_WRITE);
}

static void only_the_calling_thread_touches_the_buffers(void) {
    Job job = new_job(mode, sample);
    in = map_pages(job.input.len);
    out = map_pages(job.expected.len);
    memcpy(in.start, job.input.data, job.input.len);
    protect(in, PROT_NONE);
    protect(out, PROT_NONE);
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

int main(void) {
    CHECK_EQ(sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = open_page, .sa_flags = SA_SIGINFO}, NULL), 0);
    sample = sample_of_blocks(8);
    use_threads(3);
    for (mode = COMPRESS; mode <= DECOMPRESS; mode++) {
        RUN(only_the_calling_thread_touches_the_buffers);
        RUN(end_joins_the_workers_in_mid_stream);
    }
    free_sample(sample);
}
