/* Memory with an inaccessible page on each side. */
#ifndef PAGES_H
#define PAGES_H

#include "check.h"

#ifdef _WIN32
#define NO_ACCESS PAGE_NOACCESS
#define READ_ONLY PAGE_READONLY
#define READ_WRITE PAGE_READWRITE

static inline size_t page_size(void) { return 4096; }
static inline char *map_inaccessible(size_t len) { return VirtualAlloc(NULL, len, MEM_RESERVE | MEM_COMMIT, NO_ACCESS); }
static inline int set_access(char *start, size_t len, int access) { return VirtualProtect(start, len, access, &(DWORD){0}); }
static inline int unmap(char *start, size_t len) { return (void)len, VirtualFree(start, 0, MEM_RELEASE); }
#else
#include <sys/mman.h>
#define NO_ACCESS PROT_NONE
#define READ_ONLY PROT_READ
#define READ_WRITE (PROT_READ | PROT_WRITE)

static inline size_t page_size(void) { return (size_t)sysconf(_SC_PAGESIZE); }
static inline char *map_inaccessible(size_t len) {
    char *start = mmap(NULL, len, NO_ACCESS, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return start == MAP_FAILED ? NULL : start;
}
static inline int set_access(char *start, size_t len, int access) { return mprotect(start, len, access) == 0; }
static inline int unmap(char *start, size_t len) { return munmap(start, len) == 0; }
#endif

typedef struct {
    char *start, *end;
} Pages;

static inline void protect(Pages pages, int access) {
    if (pages.start == pages.end) return; /* qemu-user refuses an empty range */
    CHECK(set_access(pages.start, (size_t)(pages.end - pages.start), access));
}

static inline Pages map_pages(size_t at_least) {
    size_t page = page_size(), len = (at_least + page - 1) / page * page;
    char *all = map_inaccessible(len + 2 * page);
    CHECK(all != NULL);
    Pages pages = {all + page, all + page + len};
    protect(pages, READ_WRITE);
    return pages;
}

static inline void unmap_pages(Pages pages) {
    size_t page = page_size();
    CHECK(unmap(pages.start - page, (size_t)(pages.end - pages.start) + 2 * page));
}

#endif
