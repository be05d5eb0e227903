/* Loads the DLL at run time, through the pointers that bzlib.h declares under BZ_IMPORT.
 * Usage: load_dll DLL */
#define BZ_IMPORT
#include <bzlib.h>

int main(int argc, char **argv) {
    HMODULE dll = argc == 2 ? LoadLibraryA(argv[1]) : NULL;
    if (!dll) return 2;
    *(FARPROC *)&BZ2_bzlibVersion = GetProcAddress(dll, "BZ2_bzlibVersion");
    return !BZ2_bzlibVersion || fputs(BZ2_bzlibVersion(), stdout) < 0;
}
