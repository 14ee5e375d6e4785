/* A plugin for QEMU 7 that prints how many instructions a program of one thread has executed. */
#include <inttypes.h>
#include <stdio.h>

/* Debian has no package with QEMU's header. */
struct block;
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*call)(uint64_t, struct block *));
void qemu_plugin_register_vcpu_tb_exec_inline(struct block *, int operation, void *place, uint64_t amount);
void qemu_plugin_register_atexit_cb(uint64_t id, void (*call)(uint64_t, void *), void *data);
size_t qemu_plugin_tb_n_insns(const struct block *);
enum { ADD_TO_64_BITS };

int qemu_plugin_version = 1;
static uint64_t executed;

static void on_translation(uint64_t id, struct block *block) {
  qemu_plugin_register_vcpu_tb_exec_inline(block, ADD_TO_64_BITS, &executed, qemu_plugin_tb_n_insns(block));
}

static void on_end(uint64_t id, void *data) { fprintf(stderr, "executed: %" PRIu64 "\n", executed); }

int qemu_plugin_install(uint64_t id, const void *info, int count, char **arguments) {
  qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
  qemu_plugin_register_atexit_cb(id, on_end, NULL);
  return 0;
}
