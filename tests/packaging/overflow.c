/* Writes past the end of a block from malloc, for AddressSanitizer to find. */
#include <bzlib.h>
#include <stdlib.h>
#include <string.h>

int main(void) {
    const char *version = BZ2_bzlibVersion();
    char *copy = malloc(strlen(version));
    return !strcpy(copy, version)[0];
}
