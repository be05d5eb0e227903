#include "inputs.h"

#include <stdint.h>
#include <string.h>

static uint32_t next_random(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(*state >> 32);
}

static void random_letters(char *bytes, size_t len, unsigned alphabet) {
    uint64_t state = alphabet;
    for (size_t i = 0; i < len; i++) bytes[i] = (char)('a' + (next_random(&state) >> 16) % alphabet);
}

static void repeat_random(char *bytes, size_t len, size_t period) {
    random_letters(bytes, period, 256);
    for (size_t i = period; i < len; i++) bytes[i] = bytes[i - period];
}

void zeros(char *bytes, size_t len) { memset(bytes, 0, len); }
void period_2(char *bytes, size_t len) { repeat_random(bytes, len, 2); }
void period_7(char *bytes, size_t len) { repeat_random(bytes, len, 7); }
void period_100(char *bytes, size_t len) { repeat_random(bytes, len, 100); }
void random_twice(char *bytes, size_t len) { repeat_random(bytes, len, len / 2); }
void two_letters(char *bytes, size_t len) { random_letters(bytes, len, 2); }
void four_letters(char *bytes, size_t len) { random_letters(bytes, len, 4); }

/* The next two inputs are one half written twice. That half nearly repeats within itself, so the
 * rotations that the BWT sorts agree for a long way. */
void lines_twice(char *bytes, size_t len) {
    repeat_random(bytes, len / 2, 100);
    bytes[len / 2 - 1] ^= 1;
    memcpy(bytes + len / 2, bytes, len / 2);
}

void ramp_twice(char *bytes, size_t len) {
    for (size_t i = 0; i < len; i++) bytes[i] = (char)(i % 2 * (3 + i % (len / 2) / 2 % 253));
}

void byte_ramp(char *bytes, size_t len) {
    for (size_t i = 0; i < len; i++) bytes[i] = (char)i;
}

void fibonacci_word(char *bytes, size_t len) {
    memcpy(bytes, "ab", 2);
    /* Each word is the last one followed by the one before it, which is also its prefix. */
    for (size_t before = 1, last = 2; last < len;) {
        size_t added = before < len - last ? before : len - last;
        memcpy(bytes + last, bytes, added);
        before = last;
        last += added;
    }
}

void thue_morse_word(char *bytes, size_t len) {
    for (size_t i = 0; i < len; i++) bytes[i] = (char)('a' + __builtin_parityl(i));
}

void edited_repeats(char *bytes, size_t len) {
    uint64_t state = 1;
    repeat_random(bytes, len, 10007);
    for (int edit = 0; edit < 20; edit++) bytes[next_random(&state) % len] ^= 1;
}
