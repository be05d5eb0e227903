/* A fork while workers are busy: the child has the stream but not its threads. */
#include "support/job.h"
#include <sys/wait.h>

static Sample sample;
static Job job;
static bz_stream strm;

static void child_starts_new_streams(void) {
    check_job(COMPRESS, sample);
    check_job(DECOMPRESS, sample);
}

static void child_ends_the_inherited_stream(void) { CHECK_EQ(job_end(&job, &strm), BZ_OK); }

/* It may finish or fail, but it may neither hang nor give wrong bytes. */
static void child_carries_on_with_the_inherited_stream(void) {
    int code = job_finish(&job, &strm);
    CHECK(code == BZ_STREAM_END || (code < 0 && code != BZ_DATA_ERROR));
    child_ends_the_inherited_stream();
}

static void fork_at_several_points(void) {
    void (*const children[])(void) = {child_starts_new_streams, child_ends_the_inherited_stream,
                                      child_carries_on_with_the_inherited_stream};
    CHECK_EQ(job_init(&job, &strm), BZ_OK);
    for (size_t step = 0; step < 9; step++) {
        DESCRIBE("mode %d, step %zu", job.mode, step);
        CHECK(is_under_way(job_advance(&job, &strm, 5000, job.input.len * step / 9)));
        pid_t child = fork();
        if (child == 0) {
            alarm(60);
            children[step % COUNT(children)]();
            _exit(0);
        }
        int status;
        CHECK_EQ(waitpid(child, &status, 0), child);
        CHECK_EQ(status, 0);
    }
    CHECK_EQ(job_finish(&job, &strm), BZ_STREAM_END);
    CHECK_EQ(job_end(&job, &strm), BZ_OK);
}

int main(void) {
    sample = sample_of_blocks(9);
    for (int threads = 2; threads <= 8; threads *= 4) {
        use_threads(threads);
        for (Mode mode = COMPRESS; mode <= DECOMPRESS; mode++) {
            job = new_job(mode, sample);
            RUN(fork_at_several_points);
        }
    }
    free_sample(sample);
}
