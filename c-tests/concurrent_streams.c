/* Many threads, each with streams of its own, from the library's very first use. */
#include "support/files.h"
#include "support/job.h"
#include <pthread.h>

#define THREADS 12

static pthread_barrier_t all_ready;
static Sample samples[THREADS];

static Sample sample_for(size_t index) {
    return make_sample((Shape)(index % SHAPE_COUNT), 6000 + 700 * index, 1 + (int)index % 2);
}

static void *use_library(void *slot) {
    Sample *sample = slot;
    pthread_barrier_wait(&all_ready);
    *sample = sample_for((size_t)(sample - samples));

    Job jobs[3];
    bz_stream streams[3] = {{0}};
    for (Mode mode = COMPRESS; mode <= DECOMPRESS_SMALL; mode++) {
        jobs[mode] = new_job(mode, *sample);
        CHECK_EQ(job_init(&jobs[mode], &streams[mode]), BZ_OK);
        CHECK(is_under_way(job_advance(&jobs[mode], &streams[mode], 7, jobs[mode].input.len / 2)));
    }
    /* Every stream of every thread is now half done, however few cores there are. */
    pthread_barrier_wait(&all_ready);
    for (Mode mode = COMPRESS; mode <= DECOMPRESS_SMALL; mode++) {
        CHECK_EQ(job_finish(&jobs[mode], &streams[mode]), BZ_STREAM_END);
        CHECK_EQ(job_end(&jobs[mode], &streams[mode]), BZ_OK);
    }
    check_file_write(*sample);
    check_file_read(*sample, 0);
    return NULL;
}

int main(void) {
    pthread_t threads[THREADS];
    CHECK_EQ(pthread_barrier_init(&all_ready, NULL, THREADS), 0);
    for (size_t i = 0; i < THREADS; i++) CHECK_EQ(pthread_create(&threads[i], NULL, use_library, &samples[i]), 0);
    for (size_t i = 0; i < THREADS; i++) CHECK_EQ(pthread_join(threads[i], NULL), 0);
    for (size_t i = 0; i < THREADS; i++) {
        Sample alone = sample_for(i);
        CHECK_BYTES(samples[i].packed.data, samples[i].packed.len, alone.packed);
        free_sample(alone);
        free_sample(samples[i]);
    }
}
