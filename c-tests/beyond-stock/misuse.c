/* Misuse that is undefined in stock and defined here. */
#include "support/files.h"
#include "support/job.h"

static Sample sample;

static void a_data_error_is_final(void) {
    const size_t places[] = {0, 3, 4, FIRST_BLOCK_CRC, 200, sample.packed.len - 2};
    Bytes out = new_bytes(100000);
    for (size_t i = 0; i < 2 * COUNT(places); i++) {
        size_t at = places[i / 2];
        DESCRIBE("damage at %zu", at);
        int expected = at < 4 ? BZ_DATA_ERROR_MAGIC : BZ_DATA_ERROR;
        bz_stream strm = {0};
        CHECK_EQ(BZ2_bzDecompressInit(&strm, 0, i % 2), BZ_OK);
        sample.packed.data[at] ^= 0x10;
        set_buffers(&strm, sample.packed, out);
        CHECK_EQ(BZ2_bzDecompress(&strm), expected);
        sample.packed.data[at] ^= 0x10;
        for (int again = 0; again < 3; again++) {
            set_buffers(&strm, again ? sample.packed : (Bytes){NULL, 0}, out);
            CHECK_EQ(BZ2_bzDecompress(&strm), expected);
            CHECK_EQ(strm.avail_out, out.len);
        }
        CHECK_EQ(BZ2_bzDecompressEnd(&strm), BZ_OK);
    }
    free(out.data);
}

static void a_stream_of_the_other_direction_is_refused_and_unharmed(void) {
    for (Mode mode = COMPRESS; mode <= DECOMPRESS; mode++) {
        Job job = new_job(mode, sample), other = new_job(mode == COMPRESS ? DECOMPRESS : COMPRESS, sample);
        bz_stream strm = {0};
        CHECK_EQ(job_init(&job, &strm), BZ_OK);
        CHECK_EQ(job_finish(&other, &strm), BZ_PARAM_ERROR);
        CHECK_EQ(job_end(&other, &strm), BZ_PARAM_ERROR);
        CHECK_EQ(job_finish(&job, &strm), BZ_STREAM_END);
        CHECK_EQ(job_end(&job, &strm), BZ_OK);
    }
}

static void a_null_handle_is_an_error(void) {
    char byte = 0;
    CHECK_EQ(BZ2_bzread(NULL, &byte, 1), -1);
    CHECK_EQ(BZ2_bzwrite(NULL, &byte, 1), -1);
    CHECK_EQ(BZ2_bzflush(NULL), 0);
    CHECK_EQ(last_error(NULL), BZ_PARAM_ERROR);
    CHECK(strcmp(BZ2_bzerror(NULL, NULL), "PARAM_ERROR") == 0);
    BZ2_bzclose(NULL);
}

/* The handle's memory is checked when this program runs under valgrind. */
static void bzclose_releases_all_after_an_io_error(void) {
    int fd = open("/dev/full", O_WRONLY);
    Bytes noise = make_data(NOISE, 120000);
    BZFILE *writer = BZ2_bzdopen(fd, "w1");
    CHECK_EQ(BZ2_bzwrite(writer, noise.data, (int)noise.len), -1);
    BZ2_bzclose(writer);
    CHECK(!is_open(fd));
    free(noise.data);
}

int main(void) {
    sample = make_sample(TEXT, 5000, 1);
    RUN(a_data_error_is_final);
    RUN(a_stream_of_the_other_direction_is_refused_and_unharmed);
    RUN(a_null_handle_is_an_error);
    RUN(bzclose_releases_all_after_an_io_error);
    free_sample(sample);
}
