/* Maps a whole file for reading. Only the pages that are touched are read from the disk. */
#include <err.h>
#include <fcntl.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static const void *map_file(const char *path, size_t *len) {
    struct stat status;
    int fd = open(path, O_RDONLY);
    if (fd < 0 || fstat(fd, &status)) err(1, "%s", path);
    if (status.st_size == 0 || (uintmax_t)status.st_size > SIZE_MAX)
        errx(1, "%s: empty, or not a file that can be mapped", path);
    *len = (size_t)status.st_size;
    void *bytes = mmap(NULL, *len, PROT_READ, MAP_PRIVATE, fd, 0);
    if (bytes == MAP_FAILED) err(1, "%s", path);
    close(fd);
    return bytes;
}
