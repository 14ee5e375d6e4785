/* cc: gcc-12 | flags: -O2 -fPIC | plugin: after=combine */
/* GCC keeps `first` and `doubled` in one pseudo. After any change, the allocator may not part them. */
#include <setjmp.h>
#include <stdio.h>
typedef unsigned long u64;
jmp_buf jb;
u64 out[8];
__attribute__((noipa)) void step(u64 value) { longjmp(jb, 1); }
__attribute__((noipa)) double f(u64 a, u64 b, u64 c, u64 d, u64 e, u64 n, unsigned char *bytes, u64 s) {
  const long sign = s;
  int rounds = (n & 3) + 1;
  do {
    asm volatile("" ::: "ax", "bx", "cx", "dx", "si", "di", "r12", "r13");
    if ((int) sign < 0) out[6] = n - 4097;
  } while (--rounds);
  out[1] = 0;
  u64 doubled = bytes[1];
  const int first = doubled;
  if (_setjmp(jb)) {
    out[1] ^= first;
    return first;
  }
  for (int steps = (n & 3) + 1; --steps;) step(doubled = (unsigned) doubled << 1);
  out[0] ^= doubled;
  out[4] ^= n;
  out[5] ^= n;
  return sign;
}
int main(void) {
  f(0, 0, 0, 0, 0, 3, (unsigned char[]){1, 21}, 5);
  printf("%lu\n", out[1]);
}
