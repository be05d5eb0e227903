/* The library runs its AVX2 kernels where the CPU has them. To see that, this program
 * steps through the library one instruction at a time. */
#include "support/job.h"

#define TRAP_FLAG 0x100
/* Far more than come before the first kernel in either direction. */
#define MOST_STEPS 300000

static unsigned char *image, *image_end;
static volatile int steps_left, saw_vector;

static LONG WINAPI on_step(EXCEPTION_POINTERS *trap) {
    if (trap->ExceptionRecord->ExceptionCode != EXCEPTION_SINGLE_STEP) return EXCEPTION_CONTINUE_SEARCH;
    unsigned char *next = (unsigned char *)trap->ContextRecord->Rip;
    /* In 64-bit code, these two bytes start only VEX-encoded instructions. */
    if (next >= image && next < image_end && (*next == 0xc4 || *next == 0xc5)) saw_vector = 1;
    if (!saw_vector && steps_left-- > 0) trap->ContextRecord->EFlags |= TRAP_FLAG;
    return EXCEPTION_CONTINUE_EXECUTION;
}

int main(void) {
    if (!__builtin_cpu_supports("avx2")) skip("needs AVX2");
    image = (unsigned char *)library_image();
    image_end = image + header_of(library_image())->SizeOfImage;
    CHECK(AddVectoredExceptionHandler(1, on_step) != NULL);
    Sample sample = make_sample(TEXT, 1000, 1);
    for (Mode mode = COMPRESS; mode <= DECOMPRESS; mode++) {
        DESCRIBE("mode %d", mode);
        saw_vector = 0, steps_left = MOST_STEPS;
        __builtin_ia32_writeeflags_u64(__builtin_ia32_readeflags_u64() | TRAP_FLAG);
        check_one_shot(mode, sample);
        steps_left = 0;
        CHECK(saw_vector);
    }
    free_sample(sample);
}
