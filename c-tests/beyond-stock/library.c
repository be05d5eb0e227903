/* qbz2_strerror and the QBZ2_VERSION macros. */
#include "support/check.h"
#include <limits.h>
#include <quickbz2.h>

#if QBZ2_VERSION_NUMBER < 10000
#error "the version number must work in the preprocessor"
#endif

static void each_code_has_its_own_text(void) {
    for (int code = BZ_CONFIG_ERROR; code <= BZ_STREAM_END; code++) {
        for (int other = code + 1; other <= BZ_STREAM_END + 1; other++) {
            CHECK(strcmp(qbz2_strerror(code), qbz2_strerror(other)) != 0);
        }
    }
    for (int code = QBZ2_INDEX_OTHER_FILE; code <= QBZ2_INDEX_DAMAGED; code++) {
        CHECK(strstr(qbz2_strerror(code), "index") != NULL);
    }
    CHECK(strstr(qbz2_strerror(BZ_DATA_ERROR), "damaged") != NULL);
    CHECK(strstr(qbz2_strerror(INT_MIN), "unknown") != NULL);
}

static void the_header_has_the_librarys_version(void) {
    char version[32];
    snprintf(version, sizeof version, "%d.%d.%d", QBZ2_VERSION_MAJOR, QBZ2_VERSION_MINOR, QBZ2_VERSION_PATCH);
    CHECK(strcmp(version, QBZ2_VERSION) == 0);
    CHECK(strstr(BZ2_bzlibVersion(), "quickbz2 " QBZ2_VERSION) != NULL);
}

int main(void) {
    RUN(each_code_has_its_own_text);
    RUN(the_header_has_the_librarys_version);
}
