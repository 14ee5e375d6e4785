/* cc: riscv64-linux-gnu-gcc-12 | flags: -O2 -fno-pie -mcmodel=medany -mexplicit-relocs | plugin: after=combine,peephole2 */
/* An `auipc` defines a label, so it cannot be copied. */
#include <stdio.h>
long total, table[4];
__attribute__((noipa)) long *f(long n, long **out) {
  *out = &total;
  while (n--) total += table[n & 3] + n;
  return n & 1 ? table : &total;
}
int main(void) { long *p, *q = f(5, &p); printf("%ld %ld\n", *p, *q); }
