/* Stands between the library and the system's calls that start and join threads, to count, inspect and
 * refuse workers. Needs a dynamic libc, and a program that calls the library from one thread. */
#ifndef THREAD_WATCH_H
#define THREAD_WATCH_H

#include "check.h"
#include <errno.h>
#include <limits.h>

static struct {
    int started, joined, refused;
    int most_unjoined; /* less than `started` if a worker left for want of jobs, and was replaced */
    _Atomic int running;
    _Atomic int last_cpus; /* how many CPUs the last worker to end could use */
    int allowed; /* once this many have started, no more can */
} workers = {.allowed = INT_MAX};

static inline void reset_workers(int allowed) {
    CHECK_EQ(workers.joined, workers.started);
    workers.started = workers.joined = workers.refused = workers.most_unjoined = 0;
    workers.allowed = allowed;
}

/* Counts a request for a worker, and says whether to grant it. */
static inline int admit_worker(void) {
    if (workers.started >= workers.allowed) return workers.refused++, 0;
    workers.running++;
    int unjoined = ++workers.started - workers.joined;
    if (unjoined > workers.most_unjoined) workers.most_unjoined = unjoined;
    return 1;
}

#ifdef _WIN32
#include "thread_watch_windows.h"
#else
#include "thread_watch_posix.h"
#endif

#endif
