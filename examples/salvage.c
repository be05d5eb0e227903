/* Writes out every good block of a damaged .bz2 file, and reports what lies between them as lost.
 *
 *   salvage FILE.bz2 >RECOVERED
 *
 * The exit status is 0 if nothing was lost, 2 if something was, and 1 on any other failure.
 */
#include <err.h>
#include <inttypes.h>
#include <quickbz2.h>
#include <stdio.h>

typedef struct {
    FILE *input;
    uint64_t written, losses;
} Job;

static int read_input(void *context, void *buffer, size_t *len) {
    Job *job = context;
    *len = fread(buffer, 1, *len, job->input);
    return *len == 0 && ferror(job->input);
}

static int write_output(void *context, const void *bytes, size_t len) {
    Job *job = context;
    job->written += len;
    return fwrite(bytes, 1, len, stdout) != len;
}

static int report_loss(void *context, int kind, uint64_t start, uint64_t end) {
    Job *job = context;
    if (kind == QBZ2_LOSS_HEADER)
        warnx("the header at byte %" PRIu64 " is damaged; it holds no data", start);
    else if (kind == QBZ2_LOSS_STREAM_CRC)
        warnx("the stream that ends at byte %" PRIu64 " has the wrong CRC: blocks may be missing", end);
    else
        warnx("lost file bytes %" PRIu64 " to %" PRIu64 ": a gap at output byte %" PRIu64, start, end, job->written);
    job->losses += kind != QBZ2_LOSS_HEADER;
    return 0;
}

int main(int argc, char **argv) {
    if (argc != 2) errx(1, "usage: salvage FILE.bz2 >RECOVERED");
    Job job = {fopen(argv[1], "rb"), 0, 0};
    if (!job.input) err(1, "%s", argv[1]);

    int code = qbz2_recover(read_input, write_output, report_loss, &job, 0);
    if (ferror(job.input)) err(1, "%s", argv[1]);
    if (ferror(stdout) || fflush(stdout)) err(1, "standard output");
    if (code == BZ_MEM_ERROR) errx(1, "out of memory");
    warnx("bytes recovered: %" PRIu64 ", stretches lost: %" PRIu64, job.written, job.losses);
    return code == BZ_OK ? 0 : 2;
}
