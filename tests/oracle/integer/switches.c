/* Jump tables. GCC prints them only from outof_cfglayout on.  */
#include "prelude.h"

#define CASES(first) \
  case first: return b + 1; \
  case first + 1: return b * 7; \
  case first + 2: b ^= 0x55; /* Falls through.  */ \
  case first + 3: return b >> 2; \
  case first + 5: return ~b; \
  case first + 6: return b / 3; \
  case first + 7: return -b;
#define MORE_CASES(first) \
  case first: return b - 9; \
  case first + 1: return b * b; \
  case first + 2: return b << 4; \
  case first + 3: return b % 11; \
  case first + 4: return b | 6; \
  case first + 5: return b & 77; \
  case first + 6: return b * 5;

TEST u32 dense(u32 a, u32 b) { switch (a % 17) { CASES(0) MORE_CASES(8) } return 0; }
TEST u64 negative(i8 a, u64 b) { switch (a >> 4) { CASES(-8) MORE_CASES(0) } return a; }
TEST u64 offset(u64 a, u64 b) { switch (a % 19 + 1000) { CASES(1002) MORE_CASES(1010) } return a; }
TEST u32 unchecked(u32 a, u32 b) { switch (a & 15) { CASES(0) MORE_CASES(8) case 4: case 15: return a; } }
TEST u32 two_tables(u8 a, u32 b) { switch (a) { CASES(0) MORE_CASES(8) CASES(240) MORE_CASES(248) } return 3; }
TEST u32 values(u32 a) {
  switch (a % 9) { case 0: return 17; case 1: return 4; case 2: return 99; case 3: return 1; case 4: return 8; case 5: return 61; }
  return 0;
}
TEST u64 machine(u64 program, u64 b) {
  for (; program; program >>= 4)
    switch (program & 15) {
    case 0: b += 3; break;
    case 1: b *= 5; break;
    case 2: b ^= program; break;
    case 3: b = ~b; break;
    case 4: b >>= 1; break;
    case 5: b -= program; break;
    case 6: b <<= 2; break;
    case 7: b |= 9; break;
    case 8: b /= 7; break;
    case 9: b = -b; break;
    case 10: b += b >> 9; break;
    case 11: b &= ~64ull; break;
    case 12: if (b & 1) return b;
    }
  return b;
}
