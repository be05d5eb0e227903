/* BZ2_bzopen must work past 2 GiB and 4 GiB where off_t has 32 bits. To get there quickly, the test
 * moves the library's descriptor through a sparse file. Usage: large_file PATH */
#define _FILE_OFFSET_BITS 64
#include <assert.h>
#include <bzlib.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static BZFILE *open_at(const char *path, const char *mode, off_t offset) {
    int next_descriptor = dup(STDERR_FILENO);
    close(next_descriptor);
    BZFILE *file = BZ2_bzopen(path, mode);
    assert(file);
    assert(lseek(next_descriptor, offset, SEEK_SET) == offset);
    return file;
}

int main(int argc, char **argv) {
    static char written[300000], read_back[sizeof written + 1];
    assert(argc == 2);
    for (size_t i = 0; i < sizeof written; i++) written[i] = (char)rand();

    for (int bits = 31; bits <= 32; bits++) {
        off_t limit = (off_t)1 << bits, start = limit - sizeof written / 2;
        BZFILE *file = open_at(argv[1], "w1", start);
        assert(BZ2_bzwrite(file, written, sizeof written) == sizeof written);
        BZ2_bzclose(file);

        struct stat status;
        assert(stat(argv[1], &status) == 0 && status.st_size > limit);

        file = open_at(argv[1], "r", start);
        assert(BZ2_bzread(file, read_back, sizeof read_back) == sizeof written);
        assert(memcmp(read_back, written, sizeof written) == 0);
        BZ2_bzclose(file);
    }
    return unlink(argv[1]);
}
