/* A plugin for qemu-user that prints how many instructions a program of one thread executed.
 * Debian ships no header for plugins, so the few calls are declared here. */
#include <inttypes.h>
#include <stdio.h>

typedef uint64_t PluginId;
typedef struct TranslationBlock TranslationBlock;

void qemu_plugin_register_vcpu_tb_trans_cb(PluginId, void (*)(PluginId, TranslationBlock *));
void qemu_plugin_register_vcpu_tb_exec_cb(TranslationBlock *, void (*)(unsigned, void *), int flags, void *);
void qemu_plugin_register_atexit_cb(PluginId, void (*)(PluginId, void *), void *);
size_t qemu_plugin_tb_n_insns(const TranslationBlock *);

/* QEMU 9 refuses version 1, and earlier ones refuse version 2. These calls are the same in both. */
int qemu_plugin_version = QEMU_MAJOR < 9 ? 1 : 2;

static uint64_t executed;

static void on_execution(unsigned cpu, void *instructions) {
    (void)cpu;
    executed += (uintptr_t)instructions;
}

static void on_translation(PluginId id, TranslationBlock *block) {
    (void)id;
    qemu_plugin_register_vcpu_tb_exec_cb(block, on_execution, 0, (void *)qemu_plugin_tb_n_insns(block));
}

static void on_end(PluginId id, void *unused) {
    (void)id, (void)unused;
    fprintf(stderr, "%" PRIu64 "\n", executed);
}

int qemu_plugin_install(PluginId id, const void *about_qemu, int argc, char **argv) {
    (void)about_qemu, (void)argc, (void)argv;
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
    qemu_plugin_register_atexit_cb(id, on_end, NULL);
    return 0;
}
