/* Opens stock by its full path, and uses each family of its file calls. Where ours is loaded too,
 * stock's calls to its own functions reach ours.
 * Usage: beside_stock LIBRARY FILE */
#undef NDEBUG
#include <assert.h>
#include <bzlib.h>
#include <dlfcn.h>
#include <string.h>

#define STOCK(name) ((__typeof__(name) *)dlsym(stock, #name))

int main(int argc, char **argv) {
    char text[] = "text", back[99];
    int code;
    assert(argc == 3);
    void *stock = dlopen(argv[1], RTLD_NOW);
    assert(stock && !strstr(STOCK(BZ2_bzlibVersion)(), "quickbz2"));

    BZFILE *handle = STOCK(BZ2_bzopen)(argv[2], "w");
    assert(STOCK(BZ2_bzwrite)(handle, text, 4) == 4);
    assert(STOCK(BZ2_bzread)(handle, back, 4) == -1);
    assert(strcmp(STOCK(BZ2_bzerror)(handle, &code), "SEQUENCE_ERROR") == 0);
    assert(STOCK(BZ2_bzwrite)(handle, text, 4) == 4);
    STOCK(BZ2_bzclose)(handle);

    handle = STOCK(BZ2_bzopen)(argv[2], "r");
    assert(STOCK(BZ2_bzread)(handle, back, sizeof back) == 8);
    assert(STOCK(BZ2_bzread)(handle, back, sizeof back) == 0);
    STOCK(BZ2_bzclose)(handle);

    FILE *file = fopen(argv[2], "rb");
    handle = STOCK(BZ2_bzReadOpen)(&code, file, 0, 0, NULL, 0);
    assert(STOCK(BZ2_bzRead)(&code, handle, back, sizeof back) == 8 && code == BZ_STREAM_END);
    STOCK(BZ2_bzReadClose)(&code, handle);
    return fclose(file) || memcmp(back, "texttext", 8);
}
