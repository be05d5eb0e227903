/* glibc takes a program's thread-local data out of each thread's stack, so a worker that asks for a
 * small stack may start with almost none left. */
#include "support/job.h"

#define LOCALS_SIZE (248 * 1024)

static _Thread_local volatile char locals[LOCALS_SIZE];

int main(void) {
    locals[0] = 1;
    use_threads(2);
    read_ahead(1);
    for (Shape shape = TEXT; shape <= NOISE; shape++) {
        Sample sample = make_sample(shape, 350000, 1);
        check_job(DECOMPRESS, sample);
        free_sample(sample);
    }
}
