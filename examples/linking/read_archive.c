/* Reads a .tar.bz2 through libarchive on every core, and prints how many bytes its files hold.
 * Usage: read_archive FILE */
#include <archive.h>
#include <quickbz2.h>

int main(int argc, char **argv) {
    static char data[1 << 16];
    long long total = 0;
    la_ssize_t len = 0;
    struct archive_entry *entry;
    struct archive *archive = archive_read_new();
    archive_read_support_filter_bzip2(archive);
    archive_read_support_format_tar(archive);

    /* 0 means every CPU. Reads of 1 MB hold several blocks, so each worker has one to decode. */
    qbz2_set_default_threads(0);
    int status = argc == 2 ? archive_read_open_filename(archive, argv[1], 1 << 20) : ARCHIVE_FATAL;

    while (status == ARCHIVE_OK && len == 0 && (status = archive_read_next_header(archive, &entry)) == ARCHIVE_OK) {
        while ((len = archive_read_data(archive, data, sizeof data)) > 0) total += len;
    }
    if (status != ARCHIVE_EOF) {
        fprintf(stderr, "%s\n", argc == 2 ? archive_error_string(archive) : "usage: read_archive FILE");
        return 1;
    }
    printf("%lld\n", total);
    return archive_read_free(archive);
}
