/* Assertions, and the guard that every test program starts with. Include this first. */
#ifndef CHECK_H
#define CHECK_H

#define _GNU_SOURCE
#define _FILE_OFFSET_BITS 64
#include <bzlib.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "platform.h"

/* Set when a program is run on libbz2 itself, to show that what it expects is stock's behaviour. */
#define ON_STOCK (getenv("EXPECT_STOCK") != NULL)

/* Turns a hang into a failure. Generous, because emulators and valgrind run these programs too. */
#ifndef HANG_SECONDS
#define HANG_SECONDS 600
#endif

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

#define CHECK(condition) check_that((condition), #condition, __FILE__, __LINE__)
#define CHECK_EQ(actual, expected) CHECK_RELATION(actual, ==, expected)
#define CHECK_LE(actual, limit) CHECK_RELATION(actual, <=, limit)
#define CHECK_RELATION(left, relation, right)                                        \
    do {                                                                             \
        long long left_ = (long long)(left), right_ = (long long)(right);            \
        if (!(left_ relation right_)) {                                              \
            fprintf(stderr, "found %lld and %lld\n", left_, right_);                 \
            check_that(0, #left " " #relation " " #right, __FILE__, __LINE__);       \
        }                                                                            \
    } while (0)

/* Names the case in hand, for the message of a failed check. */
#define DESCRIBE(...) snprintf(current_case, sizeof current_case, __VA_ARGS__)
#define RUN(test) (current_test = #test, current_case[0] = 0, test())

static const char *current_test = "main";
static char current_case[128];

static inline void check_that(int holds, const char *text, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: %s(%s): failed: %s\n", file, line, current_test, current_case, text);
    _exit(1);
}

/* Ends a program that this machine cannot run, with the status that the runners count as a skip. */
static inline void skip(const char *reason) {
    puts(reason);
    exit(77);
}

/* Takes effect at the next Init. */
static inline void use_threads(int count) {
    char text[16];
    snprintf(text, sizeof text, "%d", count);
    setenv("QUICKBZ2_THREADS", text, 1);
}

/* Without this, a decoder that is given small pieces starts no worker. */
static inline void read_ahead(int on) { setenv("QUICKBZ2_READ_AHEAD", on ? "1" : "0", 1); }

/* Most programs pass on stock too, so loading it by mistake must not look like success. */
__attribute__((constructor)) static void require_the_intended_library(void) {
    int library_is_stock = strstr(BZ2_bzlibVersion(), "quickbz2") == NULL;
    CHECK_EQ(library_is_stock, ON_STOCK);
    unsetenv("QUICKBZ2_THREADS");
    unsetenv("QUICKBZ2_READ_AHEAD");
    alarm(HANG_SECONDS);
}

#endif
