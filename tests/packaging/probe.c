/* Prints which libbz2 a program gets. Usage: probe [NAME]
 * With NAME it loads the library with dlopen; without, it must have been linked with it. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>

int main(int argc, char **argv) {
    void *library = RTLD_DEFAULT;
    if (argc > 1 && !(library = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL))) {
        puts(dlerror());
        return 1;
    }
    const char *(*version)(void) = (const char *(*)(void))dlsym(library, "BZ2_bzlibVersion");
    puts(version ? version() : "no libbz2");
    return !version;
}
