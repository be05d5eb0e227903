/* For thread_watch.h: two entries of the library's import table are pointed at this program. */
#include <process.h>

typedef struct {
    _beginthreadex_proc_type body;
    void *argument;
} WorkerStart;

static __typeof__(_beginthreadex) *unwatched_start;
static __typeof__(WaitForSingleObject) *unwatched_wait;

static unsigned __stdcall watched_worker(void *start_on_heap) {
    WorkerStart start = *(WorkerStart *)start_on_heap;
    free(start_on_heap);
    unsigned result = start.body(start.argument);
    workers.running--;
    return result;
}

static uintptr_t watched_start(void *security, unsigned stack_size, _beginthreadex_proc_type body, void *argument,
                               unsigned flags, unsigned *id) {
    if (!admit_worker()) return errno = EAGAIN, 0;
    WorkerStart *start = malloc(sizeof *start);
    CHECK(start != NULL);
    *start = (WorkerStart){body, argument};
    uintptr_t thread = unwatched_start(security, stack_size, watched_worker, start, flags, id);
    CHECK(thread != 0);
    return thread;
}

static DWORD WINAPI watched_wait(HANDLE thread, DWORD limit) {
    CHECK_EQ(unwatched_wait(thread, limit), WAIT_OBJECT_0);
    workers.joined++;
    return WAIT_OBJECT_0;
}

/* Returns the function that the library imported under this name. */
static void *replace_import(const char *name, void *replacement) {
    char *image = library_image();
    DWORD table = header_of(image)->DataDirectory[IMAGE_DIRECTORY_ENTRY_IMPORT].VirtualAddress, access;
    void *original = NULL;
    for (IMAGE_IMPORT_DESCRIPTOR *dll = (void *)(image + table); dll->Name; dll++) {
        void **slot = (void *)(image + dll->FirstThunk);
        for (ULONG_PTR *entry = (void *)(image + dll->OriginalFirstThunk); *entry; entry++, slot++) {
            if (IMAGE_SNAP_BY_ORDINAL(*entry)) continue;
            if (strcmp((char *)((IMAGE_IMPORT_BY_NAME *)(image + *entry))->Name, name) != 0) continue;
            CHECK(VirtualProtect(slot, sizeof *slot, PAGE_READWRITE, &access));
            original = *slot;
            *slot = replacement;
        }
    }
    CHECK(original != NULL);
    return original;
}

__attribute__((constructor)) static void watch_threads(void) {
    unwatched_start = replace_import("_beginthreadex", watched_start);
    unwatched_wait = replace_import("WaitForSingleObject", watched_wait);
}
