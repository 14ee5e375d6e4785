/* cc: aarch64-linux-gnu-gcc-12 | flags: -O2 -fno-forward-propagate -fdisable-rtl-combine | plugin: after=ud_dce */
/* A NaN that is taken out of a vector, or negated, must keep its payload. */
#include <stdio.h>
#include <string.h>
typedef double pair __attribute__((vector_size(16)));
#define NANS (pair) {__builtin_nan("1"), __builtin_nan("2")}
__attribute__((noipa)) double lane(int c) { pair p = NANS; asm("" :: "w"(p)); return c ? p[0] : -p[1]; }
__attribute__((noipa)) pair choose(int c) { return c ? NANS : (pair) {__builtin_nan("3"), __builtin_nan("4")}; }
static void show(double d) { unsigned long u; memcpy(&u, &d, 8); printf("%lx ", u); }
int main(void) { for (int c = 0; c < 2; c++) show(lane(c)), show(choose(c)[0]), show(choose(c)[1]); }
