/* cc: arm-linux-gnueabihf-gcc-12 | flags: -O2 -c | plugin: after=fwprop2 */
/* Crashes GCC: a changed insn has no code, and gets that of a pattern which `combine` only tries. */
typedef unsigned long long u64;
u64 f(u64 a, u64 b) { return a + b + (a - b < a) + (-a ^ b); }
