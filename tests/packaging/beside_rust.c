/* Uses libbz2.a and another Rust static library in one program. */
#include <bzlib.h>
#include <stdio.h>

int neighbour_catches_a_panic(void);

int main(void) {
    char text[] = "text", packed[100];
    unsigned packed_len = sizeof packed;
    if (BZ2_bzBuffToBuffCompress(packed, &packed_len, text, sizeof text, 1, 0, 0) != BZ_OK) return 1;
    puts(BZ2_bzlibVersion());
    return !neighbour_catches_a_panic();
}
