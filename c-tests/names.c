/* What programs compile in or look for: constants, the layout of bz_stream, macros, the version. */
#include "support/check.h"
#include <stddef.h>

/* Programs define this themselves; a second definition in libbz2.a would not link. */
void bz_internal_error(int code) { CHECK_EQ(code, 0); }

/* Redeclarations compile only if they agree with the header, and BZFILE is void. */
BZ_EXTERN const char *BZ_API(BZ2_bzlibVersion)(void);
BZ_EXTERN void *BZ_API(BZ2_bzopen)(const char *, const char *);

static void constants(void) {
    const int actions[] = {BZ_RUN, BZ_FLUSH, BZ_FINISH};
    const int successes[] = {BZ_OK, BZ_RUN_OK, BZ_FLUSH_OK, BZ_FINISH_OK, BZ_STREAM_END};
    const int errors[] = {BZ_SEQUENCE_ERROR, BZ_PARAM_ERROR,      BZ_MEM_ERROR,
                          BZ_DATA_ERROR,     BZ_DATA_ERROR_MAGIC, BZ_IO_ERROR,
                          BZ_UNEXPECTED_EOF, BZ_OUTBUFF_FULL,     BZ_CONFIG_ERROR};
    for (size_t i = 0; i < COUNT(actions); i++) CHECK_EQ(actions[i], i);
    for (size_t i = 0; i < COUNT(successes); i++) CHECK_EQ(successes[i], i);
    for (size_t i = 0; i < COUNT(errors); i++) CHECK_EQ(-errors[i], i + 1);
#if BZ_MAX_UNUSED != 5000 || BZ_CONFIG_ERROR != -9
#error "the constants must be macros that the preprocessor can evaluate"
#endif
}

#define CHECK_FIELD(name, type, offset_32_bit, offset_64_bit)                              \
    do {                                                                                   \
        CHECK(__builtin_types_compatible_p(__typeof__(((bz_stream *)0)->name), type));     \
        CHECK_EQ(offsetof(bz_stream, name), sizeof(void *) == 4 ? offset_32_bit : offset_64_bit); \
    } while (0)

static void stream_layout(void) {
    CHECK_FIELD(next_in, char *, 0, 0);
    CHECK_FIELD(avail_in, unsigned, 4, 8);
    CHECK_FIELD(total_in_lo32, unsigned, 8, 12);
    CHECK_FIELD(total_in_hi32, unsigned, 12, 16);
    CHECK_FIELD(next_out, char *, 16, 24);
    CHECK_FIELD(avail_out, unsigned, 20, 32);
    CHECK_FIELD(total_out_lo32, unsigned, 24, 36);
    CHECK_FIELD(total_out_hi32, unsigned, 28, 40);
    CHECK_FIELD(state, void *, 32, 48);
    CHECK_FIELD(bzalloc, void *(*)(void *, int, int), 36, 56);
    CHECK_FIELD(bzfree, void (*)(void *, void *), 40, 64);
    CHECK_FIELD(opaque, void *, 44, 72);
    CHECK_EQ(sizeof(bz_stream), sizeof(void *) == 4 ? 48 : 80);
}

static void version(void) {
    const char *text = BZ2_bzlibVersion();
    CHECK(strcmp(text, "1.0.6") > 0); /* R's configure test */
    int end = 0;
    sscanf(text, ON_STOCK ? "1.0.8, 13-Jul-2019%n" : "1.0.8, 13-Jul-2019, quickbz2 %*u.%*u.%*u%n", &end);
    CHECK_EQ(end, strlen(text));
}

int main(void) {
    RUN(constants);
    RUN(stream_layout);
    RUN(version);
}
