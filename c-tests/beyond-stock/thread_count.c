/* When workers start and how many: QUICKBZ2_THREADS, qbz2_set_threads and the `threads` arguments. */
#include "support/files.h"
#include "support/job.h"
#include "support/thread_watch.h"
#include <quickbz2.h>

static Sample sample;
static Mode mode;

static void check_threads_used(int threads) {
    CHECK_EQ(workers.started > 0, threads > 1);
    CHECK_LE(workers.most_unjoined, threads);
    reset_workers(INT_MAX);
}

static void check_variable(const char *value, int threads) {
    DESCRIBE("mode %d, '%s'", mode, value);
    setenv("QUICKBZ2_THREADS", value, 1);
    check_job(mode, sample);
    check_threads_used(threads);
}

static void unset_means_no_thread(void) {
    unsetenv("QUICKBZ2_THREADS");
    check_job(mode, sample);
    check_one_shot(mode, sample);
    check_threads_used(1);
}

static void a_senseless_value_means_no_thread(void) {
    const char *values[] = {"1", "", "-2", "2x", "2.5", "many"};
    for (size_t i = 0; i < COUNT(values); i++) check_variable(values[i], 1);
}

static void a_number_is_the_limit(void) {
    check_variable("2", 2);
    check_variable("8", 8);
}

static void only_calls_that_bring_several_blocks_start_threads(void) {
    use_threads(2);
    check_job(DECOMPRESS, sample);
    check_threads_used(1);
    bz_stream strm = {0};
    Job job = new_job(DECOMPRESS, sample);
    CHECK_EQ(job_init(&job, &strm), BZ_OK);
    CHECK_EQ(job_advance(&job, &strm, job.input.len, SIZE_MAX), BZ_STREAM_END);
    CHECK_EQ(job_end(&job, &strm), BZ_OK);
    check_threads_used(2);
    check_one_shot(DECOMPRESS, sample);
    check_threads_used(2);
    check_file_read(sample, 0);
    check_threads_used(2);
}

#ifdef _WIN32
static void auto_follows_the_usable_cpus(void) {
    DWORD_PTR usable, all;
    CHECK(GetProcessAffinityMask(GetCurrentProcess(), &usable, &all));
    check_variable("auto", __builtin_popcountll(usable));
    check_variable("0", __builtin_popcountll(usable));
    CHECK(SetProcessAffinityMask(GetCurrentProcess(), usable & -usable));
    check_variable("auto", 1);
    CHECK(SetProcessAffinityMask(GetCurrentProcess(), usable));
}
#else
static void pin_this_thread(void) {
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    CHECK_EQ(sched_setaffinity(0, sizeof one, &one), 0);
}

static void *check_auto_when_pinned(void *cpus) {
    pin_this_thread();
    check_variable("auto", *(int *)cpus);
    if (*(int *)cpus > 1) CHECK(workers.last_cpus > 1);
    return NULL;
}

static void auto_follows_the_usable_cpus(void) {
    cpu_set_t usable;
    CHECK_EQ(sched_getaffinity(0, sizeof usable, &usable), 0);
    /* A cgroup's quota may allow fewer. */
    int cpus = CPU_COUNT(&usable);
    setenv("QUICKBZ2_THREADS", "auto", 1);
    check_job(mode, sample);
    if (workers.started == 0 && access("/sys/fs/cgroup/cpu.max", R_OK) == 0) cpus = 1;
    check_threads_used(cpus);
    check_variable("0", cpus);
    pthread_t pinned;
    __typeof__(pthread_create) *unwatched_create = dlsym(RTLD_NEXT, "pthread_create");
    __typeof__(pthread_join) *unwatched_join = dlsym(RTLD_NEXT, "pthread_join");
    CHECK_EQ(unwatched_create(&pinned, NULL, check_auto_when_pinned, &cpus), 0);
    CHECK_EQ(unwatched_join(pinned, NULL), 0);
    pin_this_thread();
    check_variable("auto", 1);
    CHECK_EQ(sched_setaffinity(0, sizeof usable, &usable), 0);
}

static void the_callers_signal_mask_is_kept(void) {
    sigset_t before, after;
    sigemptyset(&before);
    sigaddset(&before, SIGUSR1);
    CHECK_EQ(pthread_sigmask(SIG_SETMASK, &before, NULL), 0);
    check_variable("2", 2);
    CHECK_EQ(pthread_sigmask(SIG_SETMASK, NULL, &after), 0);
    for (int number = 1; number <= SIGSYS; number++) CHECK_EQ(sigismember(&after, number), number == SIGUSR1);
}
#endif

static void the_one_shot_and_file_calls_follow_the_variable(void) {
    use_threads(2);
    check_one_shot(mode, sample);
    check_threads_used(2);
    if (mode == COMPRESS)
        check_file_write(sample);
    else
        check_file_read(sample, 0);
    check_threads_used(2);
}

static void one_block_starts_no_thread(void) {
    const size_t lengths[] = {0, 100, 99981};
    use_threads(8);
    for (size_t i = 0; i < COUNT(lengths); i++) {
        DESCRIBE("mode %d, %zu bytes", mode, lengths[i]);
        Sample single = make_sample(NOISE, lengths[i], 1);
        check_job(mode, single);
        check_one_shot(mode, single);
        check_threads_used(1);
        free_sample(single);
    }
}

static void small_mode_starts_no_thread(void) {
    use_threads(8);
    check_job(DECOMPRESS_SMALL, sample);
    check_file_read(sample, 1);
    check_threads_used(1);
}

static void set_threads_overrides_the_variable(void) {
    read_ahead(0);
    for (int threads = 1; threads <= 2; threads++) {
        use_threads(threads == 1 ? 8 : 1);
        bz_stream strm = {0};
        Job job = new_job(mode, sample);
        CHECK_EQ(job_init(&job, &strm), BZ_OK);
        CHECK_EQ(qbz2_set_threads(&strm, 0), BZ_OK);
        CHECK_EQ(qbz2_set_threads(&strm, threads), BZ_OK);
        CHECK_EQ(job_finish(&job, &strm), BZ_STREAM_END);
        CHECK_EQ(job_end(&job, &strm), BZ_OK);
        check_threads_used(threads);
    }
    read_ahead(1);
}

static void set_threads_is_only_for_a_fresh_stream(void) {
    bz_stream strm = {0};
    Job job = new_job(mode, sample);
    use_threads(1);
    CHECK_EQ(qbz2_set_threads(NULL, 2), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_set_threads(&strm, 2), BZ_PARAM_ERROR);
    CHECK_EQ(job_init(&job, &strm), BZ_OK);
    bz_stream moved = strm;
    CHECK_EQ(qbz2_set_threads(&moved, 2), BZ_PARAM_ERROR);
    CHECK_EQ(qbz2_set_threads(&strm, -1), BZ_PARAM_ERROR);
    CHECK(is_under_way(job_advance(&job, &strm, 1, 1)));
    CHECK_EQ(qbz2_set_threads(&strm, 2), BZ_SEQUENCE_ERROR);
    CHECK_EQ(job_finish(&job, &strm), BZ_STREAM_END);
    CHECK_EQ(job_end(&job, &strm), BZ_OK);
    CHECK_EQ(qbz2_set_threads(&strm, 2), BZ_PARAM_ERROR);
    check_threads_used(1);
}

static void the_whole_buffer_calls_ignore_the_variable(void) {
    /* qbz2_decompress batches blocks as small as these. */
    Sample longer = sample_of_blocks(9);
    Job job = new_job(mode, longer);
    Bytes out = new_bytes(job.expected.len);
    for (int threads = 1; threads <= 2; threads++) {
        use_threads(threads == 1 ? 8 : 1);
        CHECK_EQ(mode == COMPRESS ? qbz2_compress(out.data, &out.len, job.input.data, job.input.len, 1, threads)
                                  : qbz2_decompress(out.data, &out.len, job.input.data, job.input.len, threads),
                 BZ_OK);
        CHECK_BYTES(out.data, out.len, job.expected);
        check_threads_used(threads);
    }
    free(out.data);
    free_sample(longer);
}

/* The setting cannot be undone, so this runs last. */
static void the_default_wins_over_the_variable(void) {
    use_threads(8);
    read_ahead(0);
    for (int threads = 3; threads >= 1; threads -= 2) {
        CHECK_EQ(qbz2_set_default_threads(threads), BZ_OK);
        CHECK_EQ(qbz2_set_default_threads(-1), BZ_PARAM_ERROR);
        check_job(COMPRESS, sample);
        check_threads_used(threads);
        check_one_shot(DECOMPRESS, sample);
        check_threads_used(threads);
        check_file_read(sample, 0);
        check_threads_used(threads);
        /* Small pieces start no worker, since the call does not turn on reading ahead. */
        check_job(DECOMPRESS, sample);
        check_threads_used(1);
    }
}

int main(void) {
    sample = sample_of_blocks(4);
    RUN(only_calls_that_bring_several_blocks_start_threads);
    read_ahead(1);
    for (mode = COMPRESS; mode <= DECOMPRESS; mode++) {
        RUN(unset_means_no_thread);
        RUN(a_senseless_value_means_no_thread);
        RUN(a_number_is_the_limit);
        RUN(auto_follows_the_usable_cpus);
        RUN(the_one_shot_and_file_calls_follow_the_variable);
        RUN(one_block_starts_no_thread);
        RUN(set_threads_overrides_the_variable);
        RUN(set_threads_is_only_for_a_fresh_stream);
        RUN(the_whole_buffer_calls_ignore_the_variable);
#ifndef _WIN32
        RUN(the_callers_signal_mask_is_kept);
#endif
    }
    RUN(small_mode_starts_no_thread);
    RUN(the_default_wins_over_the_variable);
    free_sample(sample);
}
