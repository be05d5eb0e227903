/* More than 4 GiB in and out of one stream each way, with right totals and flat memory. The compressor
 * feeds the decompressor, so nothing is stored. */
#define HANG_SECONDS 7200
#include "support/ledger.h"
#include <sys/resource.h>

#define LENGTH (((uint64_t)4 << 30) + 12345678)

/* Noise, so that the compressed side passes 4 GiB too. No two blocks start at the same place in it. */
static Bytes pattern;
static uint64_t packed_len, verified;

static long peak_resident_kb(void) {
    struct rusage usage;
    CHECK_EQ(getrusage(RUSAGE_SELF, &usage), 0);
    return usage.ru_maxrss;
}

static int decompress_and_verify(bz_stream *decoder, Bytes packed) {
    static char plain[1 << 16];
    int code = BZ_OK;
    decoder->next_in = packed.data;
    decoder->avail_in = (unsigned)packed.len;
    while (code == BZ_OK && decoder->avail_in > 0) {
        size_t at = (size_t)(verified % pattern.len), room = smaller(sizeof plain, pattern.len - at);
        decoder->next_out = plain;
        decoder->avail_out = (unsigned)room;
        code = BZ2_bzDecompress(decoder);
        CHECK(memcmp(plain, pattern.data + at, room - decoder->avail_out) == 0);
        verified += room - decoder->avail_out;
        CHECK_EQ(total_out(decoder), verified);
    }
    return code;
}

static void check_with(int threads) {
    static char packed[1 << 16];
    Ledger ledger = {0};
    bz_stream encoder = stream_on(&ledger), decoder = stream_on(&ledger);
    use_threads(threads);
    CHECK_EQ(BZ2_bzCompressInit(&encoder, 9, 0, 0), BZ_OK);
    CHECK_EQ(BZ2_bzDecompressInit(&decoder, 0, 0), BZ_OK);

    uint64_t fed = packed_len = verified = 0;
    size_t early_bytes = 0;
    long early_kb = 0;
    for (int code = BZ_OK; code != BZ_STREAM_END;) {
        size_t at = (size_t)(fed % pattern.len), offered = pattern.len - at;
        if (offered > LENGTH - fed) offered = (size_t)(LENGTH - fed);
        set_buffers(&encoder, (Bytes){pattern.data + at, offered}, (Bytes){packed, sizeof packed});
        code = BZ2_bzCompress(&encoder, offered ? BZ_RUN : BZ_FINISH);
        CHECK(code > BZ_OK);
        Bytes piece = {packed, sizeof packed - encoder.avail_out};
        fed += offered - encoder.avail_in;
        packed_len += piece.len;
        CHECK(total_in(&encoder) == fed && total_out(&encoder) == packed_len);
        CHECK_EQ(decompress_and_verify(&decoder, piece), code == BZ_STREAM_END ? code : BZ_OK);
        if (!early_bytes && verified > 100000000) early_bytes = ledger.peak_bytes, early_kb = peak_resident_kb();
    }
    CHECK(verified == LENGTH && packed_len > LENGTH && total_in(&decoder) == packed_len);
    CHECK_EQ(ledger.peak_bytes, early_bytes);
    CHECK_LE(peak_resident_kb(), early_kb + 1000);
    CHECK(BZ2_bzCompressEnd(&encoder) == BZ_OK && BZ2_bzDecompressEnd(&decoder) == BZ_OK);
    CHECK_EQ(ledger.live_blocks, 0);
    printf("threads %d: %llu bytes to %llu and back; %zu allocated; %ld kB resident after 100 MB, %ld at the end\n",
           threads, (unsigned long long)verified, (unsigned long long)packed_len, ledger.peak_bytes, early_kb,
           peak_resident_kb());
}

int main(void) {
    pattern = make_data(NOISE, 1000003);
    check_with(1);
    check_with(2);
}
