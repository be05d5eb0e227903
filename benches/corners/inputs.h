/* Inputs that are hard on some stage of the codec. Each function fills `len` bytes, and gives the
 * same bytes on every call. */
#ifndef INPUTS_H
#define INPUTS_H

#include <stddef.h>

typedef void input_fn(char *bytes, size_t len);

input_fn zeros, period_2, period_7, period_100, byte_ramp, fibonacci_word, thue_morse_word,
    random_twice, lines_twice, ramp_twice, edited_repeats, two_letters, four_letters;

#endif
