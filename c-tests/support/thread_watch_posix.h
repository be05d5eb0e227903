/* For thread_watch.h: the program's own pthread_create and pthread_join come before libc's. */
#include <dlfcn.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>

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
    if (!admit_worker()) return EAGAIN;
    __typeof__(pthread_create) *create = dlsym(RTLD_NEXT, "pthread_create");
    WorkerStart *start = malloc(sizeof *start);
    CHECK(create != NULL && start != NULL);
    *start = (WorkerStart){body, argument};
    CHECK_EQ(create(thread, attributes, watched_worker, start), 0);
    return 0;
}

int pthread_join(pthread_t thread, void **result) {
    __typeof__(pthread_join) *join = dlsym(RTLD_NEXT, "pthread_join");
    CHECK_EQ(join(thread, result), 0);
    workers.joined++;
    return 0;
}
