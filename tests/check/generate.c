/* Writes an input of tests/check/vectors.txt, with the same bytes on every system.
 * Usage: generate SHAPE LENGTH */
#include "support/data.h"

int main(int argc, char **argv) {
    const struct {
        const char *name;
        Shape shape;
    } shapes[] = {{"text", TEXT},   {"noise", NOISE},       {"runs", RUNS},
                  {"zeros", ZEROS}, {"periodic", PERIODIC}, {"two-letters", TWO_LETTERS}};
    for (size_t i = 0; argc == 3 && i < COUNT(shapes); i++) {
        if (strcmp(argv[1], shapes[i].name) != 0) continue;
        Bytes bytes = make_data(shapes[i].shape, strtoul(argv[2], NULL, 10));
        return fwrite(bytes.data, 1, bytes.len, stdout) != bytes.len || fflush(stdout) != 0;
    }
    return 2;
}
