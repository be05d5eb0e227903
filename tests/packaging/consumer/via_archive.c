/* Reaches bzip2 only through libarchive: writes a .tar.bz2 in memory, and names the libbz2 that did it. */
#include <archive.h>
#include <stdio.h>
#include <string.h>

int main(void) {
    static char packed[100000];
    size_t len = 0;
    struct archive *archive = archive_write_new();
    if (archive_write_add_filter_bzip2(archive) || archive_write_set_format_ustar(archive) ||
        archive_write_open_memory(archive, packed, sizeof packed, &len) || archive_write_free(archive) ||
        memcmp(packed, "BZh", 3) != 0) {
        return 1;
    }
    puts(archive_bzlib_version());
    return 0;
}
