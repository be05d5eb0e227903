/* Stands between the library and libc's pthread_create and pthread_join, to count, inspect and refuse
 * workers. Needs a dynamic libc, and a program that calls the library from one thread. */
#ifndef THREAD_WATCH_H
#define THREAD_WATCH_H

#include "check.h"
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>

static struct {
    int started, joined, refused;
    _Atomic int running;
    _Atomic int last_cpus; /* how many CPUs the last worker to end could use */
    int allowed; /* once this many have started, pthread_create fails */
} workers = {.allowed = INT_MAX};

static inline void reset_workers(int allowed) {
    CHECK_EQ(workers.joined, workers.started);
    workers.started = workers.joined = workers.refused = 0;
    workers.allowed = allowed;
}

typedef struct {
    void *(*body)(void *);
    void *argument;
} WorkerStart;

static inline void check_all_signals_blocked(void) {
    sigset_t blocked;
    CHECK_EQ(pthread_sigmask(SIG_BLOCK, NULL, &blocked), 0);
    for (int number = 1; number <= SIGSYS; number++)
        if (number != SIGKILL && number != SIGSTOP) CHECK(sigismember(&blocked, number));
    CHECK(sigismember(&blocked, SIGRTMIN));
}

/* The mask must be inherited: a worker that set it itself could be hit before it did. */
static void *watched_worker(void *start_on_heap) {
    WorkerStart start = *(WorkerStart *)start_on_heap;
    free(start_on_heap);
    check_all_signals_blocked();
    void *result = start.body(start.argument);
    check_all_signals_blocked();
    cpu_set_t cpus;
    if (sched_getaffinity(0, sizeof cpus, &cpus) == 0) workers.last_cpus = CPU_COUNT(&cpus);
    workers.running--;
    return result;
}

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*body)(void *),
                   void *argument) {
    if (workers.started >= workers.allowed) {
        workers.refused++;
        return EAGAIN;
    }
    __typeof__(pthread_create) *create = dlsym(RTLD_NEXT, "pthread_create");
    WorkerStart *start = malloc(sizeof *start);
    CHECK(create != NULL && start != NULL);
    *start = (WorkerStart){body, argument};
    workers.running++;
    CHECK_EQ(create(thread, attributes, watched_worker, start), 0);
    workers.started++;
    return 0;
}

int pthread_join(pthread_t thread, void **result) {
    __typeof__(pthread_join) *join = dlsym(RTLD_NEXT, "pthread_join");
    CHECK_EQ(join(thread, result), 0);
    workers.joined++;
    return 0;
}

#endif
