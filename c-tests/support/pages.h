/* Memory with an inaccessible page on each side. */
#ifndef PAGES_H
#define PAGES_H

#include "check.h"
#include <sys/mman.h>

typedef struct {
    char *start, *end;
} Pages;

static inline size_t page_size(void) { return (size_t)sysconf(_SC_PAGESIZE); }

static inline void protect(Pages pages, int access) {
    if (pages.start == pages.end) return; /* qemu-user refuses an empty range */
    CHECK_EQ(mprotect(pages.start, (size_t)(pages.end - pages.start), access), 0);
}

static inline Pages map_pages(size_t at_least) {
    size_t page = page_size(), len = (at_least + page - 1) / page * page;
    char *all = mmap(NULL, len + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(all != MAP_FAILED);
    Pages pages = {all + page, all + page + len};
    protect(pages, PROT_READ | PROT_WRITE);
    return pages;
}

static inline void unmap_pages(Pages pages) {
    size_t page = page_size();
    CHECK_EQ(munmap(pages.start - page, (size_t)(pages.end - pages.start) + 2 * page), 0);
}

#endif
