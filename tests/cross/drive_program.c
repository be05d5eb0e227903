/* Runs the program between two of Windows's own pipes, and keeps its input open.
 * Usage: drive_program COMMAND INPUT LENGTH [one-cpu]
 * Once LENGTH bytes have come out, it prints how many threads the program has. */
#include <windows.h>
#include <tlhelp32.h>
#include <stdio.h>
#include <stdlib.h>

static char buffer[4 << 20];

static int fail(const char *what) {
    printf("%s", what);
    return 1;
}

static int count_threads(DWORD process) {
    HANDLE snapshot = CreateToolhelp32Snapshot(TH32CS_SNAPTHREAD, 0);
    THREADENTRY32 thread = {.dwSize = sizeof thread};
    int count = 0;
    for (BOOL more = Thread32First(snapshot, &thread); more; more = Thread32Next(snapshot, &thread))
        count += thread.th32OwnerProcessID == process;
    return count;
}

static DWORD available_within_a_minute(HANDLE pipe, DWORD wanted) {
    DWORD available = 0;
    for (int tries = 0; tries < 6000 && available < wanted; tries++, Sleep(10))
        if (!PeekNamedPipe(pipe, NULL, 0, NULL, &available, NULL)) break;
    return available;
}

int main(int argc, char **argv) {
    FILE *file = argc > 3 ? fopen(argv[2], "rb") : NULL;
    if (!file) return fail("no input");
    DWORD len = fread(buffer, 1, sizeof buffer, file), wanted = atoi(argv[3]);

    SECURITY_ATTRIBUTES inherited = {sizeof inherited, NULL, TRUE};
    STARTUPINFOA start = {.cb = sizeof start, .dwFlags = STARTF_USESTDHANDLES};
    PROCESS_INFORMATION child;
    HANDLE input, output;
    /* The pipes hold everything, so that no write waits. */
    if (!CreatePipe(&start.hStdInput, &input, &inherited, sizeof buffer) ||
        !CreatePipe(&output, &start.hStdOutput, &inherited, sizeof buffer) ||
        !WriteFile(input, buffer, len, &len, NULL) ||
        !CreateProcessA(NULL, argv[1], NULL, NULL, TRUE, CREATE_SUSPENDED, NULL, NULL, &start, &child))
        return fail("cannot start");
    DWORD_PTR usable, all;
    GetProcessAffinityMask(child.hProcess, &usable, &all);
    if (argc > 4) SetProcessAffinityMask(child.hProcess, usable & -usable);
    ResumeThread(child.hThread);

    BOOL has_answered = available_within_a_minute(output, wanted) >= wanted;
    int threads = count_threads(child.dwProcessId);
    TerminateProcess(child.hProcess, 0);
    if (!has_answered) return fail("the output is held back");
    printf("%d", threads);
}
