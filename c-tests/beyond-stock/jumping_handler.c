/* A signal handler may leave a call by siglongjmp, as timeouts do. End must still return. */
#include "support/job.h"
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>

#ifdef __GLIBC__
static sigjmp_buf escape;
static pthread_t caller;

static void leave(int signal) { siglongjmp(escape, signal); }

/* The signal comes just when the calling thread is about to wait for a worker. A wait may wake
 * early, so a short sleep can stand in for it. */
int pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex, const struct timespec *end) {
    (void)condition, (void)end;
    if (pthread_equal(pthread_self(), caller)) raise(SIGUSR1);
    pthread_mutex_unlock(mutex);
    usleep(1000);
    return pthread_mutex_lock(mutex);
}

int main(void) {
    static Job job;
    static bz_stream strm;
    static Sample sample;
    /* Buffers from the heap would be lost in the jump. */
    static char in[5000], out[5000];
    sample = sample_of_blocks(6);
    caller = pthread_self();
    signal(SIGUSR1, leave);
    alarm(120);
    use_threads(2);
    /* A run in which the workers are always ahead has no wait. */
    while (!sigsetjmp(escape, 1)) {
        job = new_job(COMPRESS, sample);
        strm = (bz_stream){0};
        CHECK_EQ(job_init(&job, &strm), BZ_OK);
        int code;
        do code = job_step(&job, &strm, in, out, sizeof in);
        while (is_under_way(code));
        CHECK_EQ(code, BZ_STREAM_END);
        CHECK_EQ(job_end(&job, &strm), BZ_OK);
    }
    CHECK_EQ(job_end(&job, &strm), BZ_OK);
    free_sample(sample);
}
#else
int main(void) { skip("only on glibc is the wait known to be this one"); }
#endif
