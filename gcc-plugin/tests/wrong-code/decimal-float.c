/* cc: gcc-12 | flags: -O2 | plugin: after=combine,peephole2 */
/* GCC prints no bits of a decimal float, so two constants may be taken to be equal. */
#include <stdio.h>
#include <string.h>
__attribute__((noipa)) _Decimal64 f(int c) { return c ? 1.0DD : 1.00DD; }
__attribute__((noipa)) _Decimal64 g(int c) { return c ? __builtin_nand64("") : 2.5DD; }
static void show(_Decimal64 d) { unsigned long u; memcpy(&u, &d, 8); printf("%lx ", u); }
int main(void) { for (int c = 0; c < 2; c++) show(f(c)), show(g(c)); }
