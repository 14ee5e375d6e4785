/* cc: gcc-12 | flags: -O2 -mavx2 -mtune=skylake-avx512 | function: f | pass: dse1 */
/* entry: f | args: 1 0 | right: 155 | wrong: 309 */
#include <stdio.h>
#include <stdlib.h>
typedef unsigned long long u64;

/* A 256-bit constant whose top half is zero is taken for a broadcast. */
typedef u64 lanes __attribute__((may_alias, vector_size(32)));
struct quad { u64 word[4]; };

__attribute__((noipa)) u64 total(struct quad q)
{
  return q.word[0] + q.word[1] + q.word[2] + q.word[3];
}

__attribute__((noipa)) u64 f(u64 a, u64 b)
{
  struct quad q __attribute__((aligned(32)));
  *(lanes *)&q = (lanes){ 77, 77, 0, 0 };
  return total(q) + a;
}

int main(void)
{
  u64 got = f(1, 0);
  printf("%llu\n", got), fflush(stdout);
  if (got != 155ull) abort();
}
