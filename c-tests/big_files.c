/* BZ2_bzopen takes files over 2 GiB, which 32-bit platforms refuse unless the library asks for them. */
#include "support/files.h"

int main(void) {
    Sample sample = make_sample(TEXT, 5000, 9);
    char path[FILENAME_MAX];
    FILE *file = named_file(path);
    CHECK_EQ(write(fileno(file), sample.packed.data, sample.packed.len), sample.packed.len);
    /* A hole, so it takes no disk space. */
    CHECK_EQ(ftruncate(fileno(file), (off_t)5 << 30), 0);

    BZFILE *reader = BZ2_bzopen(path, "r");
    CHECK(reader != NULL);
    CHECK_EQ(read_to_end(reader, sample.plain, 4096), BZ_STREAM_END);
    BZ2_bzclose(reader);

    BZFILE *writer = BZ2_bzopen(path, "w");
    CHECK(writer != NULL);
    CHECK_EQ(BZ2_bzwrite(writer, sample.plain.data, (int)sample.plain.len), sample.plain.len);
    BZ2_bzclose(writer);
    check_file_holds(file, sample.packed);
    fclose(file);
    remove(path);
    free_sample(sample);
}
