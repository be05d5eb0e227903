/* Usage: host PLUGIN FILE OTHER_FILE unload|exit */
#include <string.h>
#ifdef _WIN32
#include <windows.h>
#define dlopen(path, flags) LoadLibraryA(path)
#define dlsym GetProcAddress
#define dlclose FreeLibrary
#else
#include <dlfcn.h>
#endif

int main(int argc, char **argv) {
    void *plugin = argc == 5 ? dlopen(argv[1], RTLD_NOW) : NULL;
    if (!plugin) return 2;
    ((void (*)(const char *, const char *))(void *)dlsym(plugin, "work"))(argv[2], argv[3]);
    if (!strcmp(argv[4], "unload")) dlclose(plugin);
    return 0;
}
