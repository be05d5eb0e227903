/* A set-uid program ignores QUICKBZ2_THREADS and QUICKBZ2_USE_MARK. To be one without leaving a set-uid
 * file on disk, this program gives up its real user ID, keeps the effective one, and executes itself
 * again. */
#include "support/job.h"
#include "support/thread_watch.h"
#include <sys/auxv.h>

#define NOBODY 65534

int main(int argc, char **argv) {
    int set_uid = argc > 1;
    CHECK_EQ(getauxval(AT_SECURE), set_uid);
    char mark[FILENAME_MAX];
    snprintf(mark, sizeof mark, "%s.used", argv[0]);
    setenv("QUICKBZ2_USE_MARK", mark, 1);
    use_threads(2);
    read_ahead(1);
    Sample sample = sample_of_blocks(4);
    check_job(DECOMPRESS, sample);
    free_sample(sample);
    CHECK_EQ(workers.started == 0, set_uid);
    CHECK_EQ(rmdir(mark) != 0, set_uid);
    if (set_uid) return 0;

    if (geteuid() != 0 || setresuid(NOBODY, 0, 0) != 0) skip("needs root");
    execl(argv[0], argv[0], "again", (char *)NULL);
    skip("cannot execute itself, as under an emulator");
}
