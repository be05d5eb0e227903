/* BZ2_bzWriteClose64 counts past 4 GiB, and BZ2_bzRead gives it all back. */
#define HANG_SECONDS 7200
#include "support/files.h"

#define PIECES 4100

int main(void) {
    Bytes zeros = make_data(ZEROS, 1 << 20), piece = new_bytes(zeros.len);
    FILE *file = empty_file();
    BZFILE *writer = open_writer(file, 9);
    for (int i = 0; i < PIECES; i++) CHECK_REPORTS(BZ2_bzWrite(&error, writer, zeros.data, (int)zeros.len), BZ_OK);
    unsigned in_low, in_high, out_low, out_high;
    CHECK_REPORTS(BZ2_bzWriteClose64(&error, writer, 0, &in_low, &in_high, &out_low, &out_high), BZ_OK);
    CHECK_EQ((uint64_t)in_high << 32 | in_low, (uint64_t)PIECES * zeros.len);
    CHECK(out_high == 0 && out_low == (unsigned)ftell(file));

    rewind(file);
    BZFILE *reader = open_reader(file, 0);
    for (int i = 0; i < PIECES; i++)
        CHECK_BYTES(piece.data, BZ2_bzread(reader, piece.data, (int)piece.len), zeros);
    CHECK_EQ(BZ2_bzread(reader, piece.data, 1), 0);
    BZ2_bzclose(reader);
}
