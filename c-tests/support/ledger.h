/* A strict custom allocator: dirty memory aligned to only 8 bytes, counted, refused on demand, and
 * usable only from the thread that set it up. */
#ifndef LEDGER_H
#define LEDGER_H

#include "job.h"
#include <pthread.h>

typedef struct {
    pthread_t owner;
    unsigned calls, refusals;
    size_t live_blocks, live_bytes, peak_bytes;
    unsigned refuse_from, refuse_to; /* calls in this range fail; the first call is 1 */
    size_t budget;                   /* the most bytes live at once, or 0 for no limit */
} Ledger;

typedef struct {
    void *from_malloc;
    size_t size;
} LedgerEntry;

static inline void *ledger_alloc(void *opaque, int items, int item_size) {
    Ledger *ledger = opaque;
    CHECK(pthread_equal(pthread_self(), ledger->owner));
    CHECK(items > 0 && item_size > 0);
    size_t size = (size_t)items * (size_t)item_size;
    ledger->calls++;
    if ((ledger->calls >= ledger->refuse_from && ledger->calls <= ledger->refuse_to) ||
        (ledger->budget && ledger->live_bytes + size > ledger->budget)) {
        ledger->refusals++;
        return NULL;
    }
    void *from_malloc = malloc(4 * 8 + size);
    CHECK(from_malloc != NULL && (uintptr_t)from_malloc % 8 == 0);
    size_t lead = 3 * 8 + (uintptr_t)from_malloc % 16;
    char *block = memset((char *)from_malloc + lead, 0xdb, size);
    ((LedgerEntry *)block)[-1] = (LedgerEntry){from_malloc, size};
    ledger->live_blocks++;
    ledger->live_bytes += size;
    if (ledger->live_bytes > ledger->peak_bytes) ledger->peak_bytes = ledger->live_bytes;
    return block;
}

static inline void ledger_free(void *opaque, void *block) {
    Ledger *ledger = opaque;
    CHECK(pthread_equal(pthread_self(), ledger->owner));
    CHECK(block != NULL && ledger->live_blocks > 0);
    LedgerEntry entry = ((LedgerEntry *)block)[-1];
    ledger->live_blocks--;
    ledger->live_bytes -= entry.size;
    free(entry.from_malloc);
}

/* A stream, not yet initialised, that allocates from the ledger. */
static inline bz_stream stream_on(Ledger *ledger) {
    ledger->owner = pthread_self();
    return (bz_stream){.bzalloc = ledger_alloc, .bzfree = ledger_free, .opaque = ledger};
}

/* Runs a whole job on the ledger, which must get everything back. */
static inline int run_on(Ledger *ledger, Job job) {
    bz_stream strm = stream_on(ledger);
    int code = run_job(job, &strm);
    CHECK_EQ(ledger->live_blocks, 0);
    return code;
}

#endif
