/* A fork while workers are busy: the child has the stream but not its threads. */
#include "support/job.h"
#include <sys/syscall.h>
#include <sys/wait.h>

static Sample sample;
static Job job;
static bz_stream strm;
static pid_t (*new_process)(void) = fork;

/* As for the first process of a PID namespace, and its child in a new one. */
static int has_id_1;
pid_t getpid(void) { return has_id_1 ? 1 : (pid_t)syscall(SYS_getpid); }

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
        pid_t child = new_process();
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
    read_ahead(1);
    for (int round = 0; round < 3; round++) {
        use_threads(round == 0 ? 8 : 2);
        has_id_1 = round > 0;
#ifdef __GLIBC__
#if __GLIBC_PREREQ(2, 34)
        /* Like a bare clone, it runs no handler of pthread_atfork. */
        if (round == 2) new_process = _Fork;
#endif
#endif
        for (Mode mode = COMPRESS; mode <= DECOMPRESS; mode++) {
            job = new_job(mode, sample);
            RUN(fork_at_several_points);
        }
    }
    free_sample(sample);
}
