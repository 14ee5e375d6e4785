/* Loops that GCC vectorises at -O3.  Each fills its arrays first, and returns a hash of its work.  */
#include "prelude.h"

/* Two vectors of 64 bytes, and some left over.  */
#define N 139

u8 b1[4 * N], b2[4 * N];
u16 h1[4 * N], h2[4 * N];
u32 w1[3 * N], w2[3 * N];
u64 d1[N], d2[2 * N];
i8 c1[N], c2[N];
i16 s1[N], s2[N];
i32 i1[N], i2[N];
i64 l1[N], l2[N];
float f1[2 * N], f2[2 * N];
double g1[N], g2[N];
u64 k = 0x9e3779b97f4a7c15;

/* The empty asms keep the compiler from vectorising these loops too.  */
#define FILL(a, seed)                                                         \
  for (u64 i = 0, s = seed; i < sizeof a / sizeof *a; i++) {                  \
    s = s * 6364136223846793005ull + 1442695040888963407ull;                  \
    u32 high = s >> 32;                                                       \
    asm("" : "+r"(high));                                                     \
    a[i] = _Generic(*a, float: (i16) high / 8.0f, double: (i16) high / 8.0, default: s ^ high); \
  }

HELPER u32 hash(const void *array, u32 size)
{
  u32 sum = 0;
  for (const u8 *byte = array; size--; byte++) {
    sum = sum * 31 + *byte;
    asm("" : "+r"(sum));
  }
  return sum;
}

#define EACH(a, b, body) FILL(a, 1) FILL(b, 2) for (int i = 0; i < N; i++) { body; }
#define MAP(out, in, body) EACH(out, in, body) return hash(out, sizeof out);
#define FOLD(type, a, b, body) type r = (i16) k; EACH(a, b, body) return (i64) r;
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#ifdef __aarch64__
#define FMAX __builtin_fmax
#else
#define FMAX MAX
#endif
#if defined __aarch64__ || defined __SSE4_1__
#define ROUND(a, b) (__builtin_floor(a) + __builtin_ceil(b))
#else
#define ROUND(a, b) ((int) (a) + (int) (b))
#endif
#define ABS(a) ((a) < 0 ? -(a) : (a))

TEST u64 add(void) { MAP(w1, w2, w1[i] += w2[i] * k) }
TEST u64 mul64(void) { MAP(d1, d2, d1[i] *= d2[i]) }
TEST u64 mul8(void) { MAP(b1, b2, b1[i] *= b2[i]) }
TEST u64 shift(void) { MAP(w1, w2, w1[i] = w1[i] >> (w2[i] & 31) ^ w1[i] << (k & 31)) }
TEST u64 shift8(void) { MAP(c1, c2, c1[i] = c2[i] >> 3) }
TEST u64 sar64(void) { MAP(l1, l2, l1[i] = l2[i] >> 7) }
TEST u64 rot(void) { MAP(w1, w2, w1[i] = w2[i] << 5 | w2[i] >> 27) }
TEST u64 div7(void) { MAP(w1, w2, w1[i] = w2[i] / 7) }
TEST u64 sdiv7(void) { MAP(i1, i2, i1[i] = i2[i] % 7) }
TEST u64 hdiv(void) { MAP(s1, s2, s1[i] = s2[i] / 10) }
TEST u64 pick(void) { MAP(i1, i2, i1[i] = i1[i] > i2[i] ? i1[i] & 255 : i2[i] ^ 5) }
TEST u64 upick(void) { MAP(h1, h2, h1[i] = h1[i] >= h2[i] ? 3 : h2[i]) }
TEST u64 bpick(void) { MAP(b1, b2, b1[i] = (b1[i] & 3) == 0 ? b2[i] : 9) }
TEST u64 lpick(void) { MAP(l1, l2, l1[i] = l1[i] < l2[i] ? l2[i] >> 1 : 1) }
TEST u64 cstore(void) { MAP(w1, i2, if (i2[i] > 0) w1[i] = i2[i]) }
TEST u64 cload(void) { MAP(i1, w2, if (i1[i] & 1) i1[i] = w2[i + (k & 7)]) }
TEST u64 logic(void) { MAP(w1, w2, w1[i] = (w1[i] & w2[i]) | (~w1[i] & w2[i + N])) }
TEST u64 widen(void) { MAP(w1, b2, w1[i] += b2[i]) }
TEST u64 swiden(void) { MAP(l1, s2, l1[i] = s2[i]) }
TEST u64 narrow(void) { MAP(b1, w2, b1[i] = w2[i] >> 3) }
TEST u64 narrow64(void) { MAP(h1, d2, h1[i] = d2[i]) }
TEST u64 wmul(void) { MAP(d1, w2, d1[i] = (u64) w2[i] * w2[i + N]) }
TEST u64 wmul16(void) { MAP(i1, s2, i1[i] = s2[i] * s2[N - 1 - i]) }
TEST u64 avg(void) { MAP(b1, b2, b1[i] = (b1[i] + b2[i] + 1) >> 1) }
TEST u64 havg(void) { MAP(h1, h2, h1[i] = (h1[i] + h2[i]) >> 1) }
TEST u64 clamp(void) { MAP(b1, s2, b1[i] = MAX(0, MIN(255, s2[i]))) }
TEST u64 absv(void) { MAP(i1, s2, i1[i] = ABS(s2[i])) }
TEST u64 rev(void) { MAP(w1, w2, w1[i] = w2[N - i]) }
TEST u64 rev8(void) { MAP(b1, b2, b1[i] = b2[N - i]) }
TEST u64 rev16(void) { MAP(h1, h2, h1[i] = h2[N - i]) }
TEST u64 bswap(void) { MAP(w1, w2, w1[i] = __builtin_bswap32(w2[i])) }
TEST u64 ld2(void) { MAP(w1, w2, w1[i] = w2[2 * i] - w2[2 * i + 1]) }
TEST u64 ld2d(void) { MAP(d1, d2, d1[i] = d2[2 * i] - d2[2 * i + 1]) }
TEST u64 ld3(void) { MAP(b1, b2, b1[i] = b2[3 * i] + 2 * b2[3 * i + 1] - b2[3 * i + 2]) }
TEST u64 ld3w(void) { MAP(w1, w2, w1[i] = w2[3 * i] + 2 * w2[3 * i + 1] - w2[3 * i + 2]) }
TEST u64 ld4(void) { MAP(h1, h2, h1[i] = h2[4 * i] ^ (h2[4 * i + 1] - h2[4 * i + 2]) ^ h2[4 * i + 3] >> 1) }
TEST u64 st2(void) { MAP(h1, h2, h1[2 * i] = h2[i]; h1[2 * i + 1] = ~h2[i]) }
TEST u64 st3(void) { MAP(w1, w2, w1[3 * i] = w2[i]; w1[3 * i + 1] = ~w2[i]; w1[3 * i + 2] = i) }
TEST u64 st4(void) { MAP(b1, b2, b1[4 * i] = b2[i]; b1[4 * i + 1] = ~b2[i]; b1[4 * i + 2] = i; b1[4 * i + 3] = b2[i] >> 1) }
TEST u64 gather(void) { MAP(i1, w2, i1[i] = w2[i1[i] & 127]) }
TEST u64 iota(void) { MAP(d1, d2, d1[i] = i * k + d2[i]) }
TEST u64 fmuladd(void) { MAP(f1, f2, f1[i] = f1[i] * f2[i] + 1.5f) }
TEST u64 fquotient(void) { MAP(g1, g2, g1[i] = __builtin_fabs(g1[i]) / (g2[i] * g2[i] + 1)) }
TEST u64 fpick(void) { MAP(f1, f2, f1[i] = f1[i] < f2[i] ? f1[i] : 2) }
TEST u64 fleast(void) { MAP(g1, g2, g1[i] = MIN(g1[i], g2[i])) }
TEST u64 fsign(void) { MAP(f1, f2, f1[i] = __builtin_copysignf(f1[i], -f2[i])) }
TEST u64 ffloor(void) { MAP(g1, g2, g1[i] = ROUND(g2[i], g1[i])) }
TEST u64 froot(void) { MAP(f1, f2, f1[i] = __builtin_sqrtf(__builtin_fabsf(f2[i]))) }
TEST u64 addsub(void) { MAP(f1, f2, f1[2 * i] -= f2[2 * i]; f1[2 * i + 1] += f2[2 * i + 1]) }
TEST u64 toint(void) { MAP(i1, f2, i1[i] = f2[i]) }
TEST u64 dtoint(void) { MAP(i1, g2, i1[i] = g2[i]) }
TEST u64 tolong(void) { MAP(l1, g2, l1[i] = g2[i]) }
TEST u64 todouble(void) { MAP(g1, i2, g1[i] = i2[i]) }
TEST u64 utofloat(void) { MAP(f1, w2, f1[i] = w2[i]) }
TEST u64 fwiden(void) { MAP(g1, f2, g1[i] = f2[i]) }
TEST u64 fnarrow(void) { MAP(f1, g2, f1[i] = g2[i] / 3) }
TEST u64 popc(void) { MAP(i1, w2, i1[i] = __builtin_popcount(w2[i])) }
TEST u64 lead(void) { MAP(i1, w2, i1[i] = __builtin_clz(w2[i] | 1)) }
TEST u64 sum(void) { FOLD(u32, w1, w2, r += w1[i] * w2[i]) }
TEST u64 sum64(void) { FOLD(u64, d1, w2, r += d1[i] + w2[i]) }
TEST u64 sum8(void) { FOLD(u8, b1, b2, r += b1[i]) }
TEST u64 wsum(void) { FOLD(u32, h1, b2, r += h1[i]) }
TEST u64 xorall(void) { FOLD(u16, h1, h2, r ^= h1[i]) }
TEST u64 least(void) { FOLD(int, i1, i2, r = MIN(r, i1[i])) }
TEST u64 most(void) { FOLD(u8, b1, b2, r = MAX(r, b1[i] & b2[i])) }
TEST u64 least16(void) { FOLD(u16, h1, h2, r = MIN(r, h1[i])) }
TEST u64 dot(void) { FOLD(u32, s1, c2, r += s1[i] * (i16) c2[i]) }
TEST u64 dot8(void) { FOLD(u32, b1, b2, r += b1[i] * b2[i]) }
TEST u64 sad(void) { FOLD(int, b1, b2, r += __builtin_abs(b1[i] - b2[i])) }
TEST u64 count(void) { FOLD(int, i1, i2, r += i1[i] > i2[i]) }
TEST u64 last(void) { FOLD(int, i1, i2, if (i1[i] > i2[i]) r = i) }
TEST u64 fsum(void) { FOLD(float, f1, f2, r += f1[i]) }
TEST u64 fmost(void) { FOLD(double, g1, g2, r = FMAX(r, g1[i])) }
