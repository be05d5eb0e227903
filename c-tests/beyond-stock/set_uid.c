/* A set-uid program ignores QUICKBZ2_THREADS and QUICKBZ2_MARKS. To be one without leaving a set-uid
 * file on disk, this program gives up its real user ID, keeps the effective one, and executes itself
 * again. */
#include "support/job.h"
#include "support/thread_watch.h"
#include <sys/auxv.h>

#define NOBODY 65534

int main(int argc, char **argv) {
    int set_uid = argc > 1;
    CHECK_EQ(getauxval(AT_SECURE), set_uid);
    char marks[] = "/tmp/quickbz2-marks.XXXXXX";
    CHECK(mkdtemp(marks) != NULL);
    setenv("QUICKBZ2_MARKS", marks, 1);
    use_threads(2);
    read_ahead(1);
    Sample sample = sample_of_blocks(4);
    check_job(DECOMPRESS, sample);
    free_sample(sample);
    CHECK_EQ(workers.started == 0, set_uid);
    const char *names[] = {"used", "threads-asked", "worker-started"};
    for (size_t i = 0; i < COUNT(names); i++) {
        char mark[FILENAME_MAX];
        snprintf(mark, sizeof mark, "%s/%s", marks, names[i]);
        CHECK_EQ(rmdir(mark) != 0, set_uid);
    }
    CHECK_EQ(rmdir(marks), 0);
    if (set_uid) return 0;

    if (geteuid() != 0 || setresuid(NOBODY, 0, 0) != 0) skip("needs root");
    execl(argv[0], argv[0], "again", (char *)NULL);
    skip("cannot execute itself, as under an emulator");
}
