/* The few POSIX calls that the tests use, for MinGW too. Files there are still opened as text unless a
 * test says otherwise, since the library has to cope with that. */
#ifndef PLATFORM_H
#define PLATFORM_H

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#ifndef _WIN32

#define O_BINARY 0
#define NULL_DEVICE "/dev/null"
#define CLOSED_PIPE_ERROR EPIPE

static inline int is_open(int fd) { return fcntl(fd, F_GETFD) != -1; }

#else

#include <windows.h>

#define NULL_DEVICE "NUL"
#define CLOSED_PIPE_ERROR EINVAL

static inline int is_open(int fd) { return _get_osfhandle(fd) != -1; }

static inline int setenv(const char *name, const char *value, int overwrite) {
    (void)overwrite;
    return _putenv_s(name, value);
}

static inline int unsetenv(const char *name) { return _putenv_s(name, ""); }

static inline int pipe(int ends[2]) { return _pipe(ends, 65536, O_BINARY); }

static inline ssize_t pread(int fd, void *buffer, size_t len, off_t offset) {
    off_t before = lseek(fd, 0, SEEK_CUR);
    lseek(fd, offset, SEEK_SET);
    ssize_t count = read(fd, buffer, (unsigned)len);
    lseek(fd, before, SEEK_SET);
    return count;
}

/* The runtime's own can give two threads the same name. "D" removes the file when it is closed. */
static inline FILE *temporary_file(void) {
    char folder[MAX_PATH], path[MAX_PATH];
    return GetTempPathA(MAX_PATH, folder) && GetTempFileNameA(folder, "qbz", 0, path) ? fopen(path, "w+bD") : NULL;
}
#define tmpfile temporary_file

static DWORD WINAPI end_after(void *seconds) {
    Sleep(1000 * (DWORD)(uintptr_t)seconds);
    fputs("the time is up\n", stderr);
    _exit(1);
}

static inline void set_alarm(unsigned seconds) { CreateThread(NULL, 0, end_after, (void *)(uintptr_t)seconds, 0, NULL); }
#define alarm set_alarm

/* The first byte of the DLL or program that holds the library. Its version text is there. */
static inline char *library_image(void) {
    HMODULE module = NULL;
    GetModuleHandleExA(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT,
                       BZ2_bzlibVersion(), &module);
    return (char *)module;
}

static inline IMAGE_OPTIONAL_HEADER *header_of(char *image) {
    return &((IMAGE_NT_HEADERS *)(image + ((IMAGE_DOS_HEADER *)image)->e_lfanew))->OptionalHeader;
}

#endif
#endif
