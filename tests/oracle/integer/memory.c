/* Bit-fields, local arrays, structures, calls and ways of passing arguments.  */
#include "prelude.h"

struct fields { u32 low : 3; i32 middle : 11; u32 flag : 1; i32 high : 17; };
struct __attribute__((packed)) packed { u8 tag; i64 wide : 41; u32 odd : 13; i16 tail; };
union word { u32 all; struct fields fields; u8 bytes[4]; i16 halves[2]; };
struct pair { i64 first; i32 second; };
struct big { u64 words[9]; u8 tail[5]; };
struct huge { u32 words[300]; };

HELPER u64 hash(const void *start, u64 size) {
  u64 sum = 0;
  for (const u8 *p = start; size--; p++) sum = sum * 31 + *p;
  return sum;
}
HELPER void bump(struct fields *f, i32 by) { f->low++; f->middle -= (i16)by; f->flag ^= by; }
HELPER void pack(struct packed *p, i64 a) { p->wide = a; p->odd += a >> 50; }

TEST i32 field_read(u32 a) { union word w = {a}; return w.fields.middle + w.fields.high; }
TEST u32 field_write(u32 a, i32 b) { union word w = {a}; w.fields.middle = b; return w.all; }
TEST u32 field_constant(u32 a) { union word w = {a}; w.fields.low = 5; w.fields.high = -2; return w.all; }
TEST u32 field_test(u32 a, u32 b) { union word w = {a}; return w.fields.flag && w.fields.low > 2 ? b : a; }
TEST u32 field_in_memory(u32 a, i32 b) { union word w = {a}; bump(&w.fields, b); return w.all; }
TEST i64 field_packed(i64 a, u16 b) { struct packed p = {1, 2, b, b}; pack(&p, a); return (i64)p.wide + p.odd + p.tail; }
TEST u32 second_byte(u32 a, u8 b) { union word w = {a}; w.bytes[1] += b; return w.all; }
TEST u32 low_byte(u32 a, u8 b) { union word w = {a}; w.bytes[0] = b; return w.all; }
TEST u32 low_half(u32 a, i16 b) { union word w = {a}; w.halves[0] ^= b; return w.all; }
TEST u64 insert(u64 a, u64 b) { return (a & ~0xfff000ull) | (b << 12 & 0xfff000); }
TEST i64 extract(u64 a) { return (i64)(a << 9) >> 40; }

TEST u32 array_index(u32 a, u32 b) { u32 v[8]; for (int i = 0; i < 8; i++) v[i] = a * i + b; return v[a & 7]; }
TEST i32 array_constant(u32 a) { i16 v[] = {3, -1, 4, -1, 5, -9, 2, 6}; v[a >> 3 & 7]++; return v[a & 7]; }
TEST u64 array_zeroed(u32 a) { u64 v[40] = {0}; v[a % 40] = a; return hash(v, sizeof v); }
TEST u64 array_filled(u8 a, u8 n) { u8 v[256]; __builtin_memset(v, a, n); return hash(v, n); }
TEST u64 array_string(u8 a) { char v[] = "the quick brown fox jumps over"; v[a % 30] = a; return hash(v, sizeof v); }
TEST u64 array_variable(u8 n, u32 a) { u32 v[n + 1]; for (int i = 0; i <= n; i++) v[i] = a += i; return hash(v, sizeof v); }
TEST u64 array_alloca(u8 n) { u8 *v = __builtin_alloca(n); for (int i = 0; i < n; i++) v[i] = i ^ n; return hash(v, n); }
TEST u64 array_aligned(u64 a) { _Alignas(64) u64 v[2] = {a, ~a}; return hash(v, sizeof v); }
TEST u64 array_moved(u64 a, u8 n) { u64 v[4] = {a, ~a, a * 3, 7}; __builtin_memmove((u8 *)v + 3, v, n % 29); return hash(v, 32); }
TEST i32 array_compared(u64 a, u64 b, u8 n) { int r = __builtin_memcmp(&a, &b, n % 9); return (r > 0) - (r < 0); }
TEST u64 string_length(u64 a) { u64 v[2] = {a, 0}; return __builtin_strlen((char *)v); }
TEST u64 array_sorted(u64 a) {
  i8 v[8];
  __builtin_memcpy(v, &a, 8);
  for (int i = 1; i < 8; i++)
    for (int j = i; j > 0 && v[j - 1] > v[j]; j--) { i8 t = v[j]; v[j] = v[j - 1]; v[j - 1] = t; }
  return hash(v, 8);
}
TEST u32 array_matrix(u32 a, u32 b) {
  u32 m[4][4], sum = 0;
  for (int i = 0; i < 16; i++) m[i / 4][i % 4] = a * i ^ b;
  for (int i = 0; i < 4; i++) for (int j = 0; j < 4; j++) sum += m[i][j] * m[j][i];
  return sum;
}
TEST i32 array_extremes(u32 a) {
  i16 v[32], most = -32768;
  i32 sum = 0;
  for (int i = 0; i < 32; i++) v[i] = a * i >> 3;
  for (int i = 0; i < 32; i++) { most = v[i] > most ? v[i] : most; sum += v[i]; }
  return sum ^ most;
}
TEST u32 array_sieve(u8 n) {
  u8 composite[256] = {0};
  u32 primes = 0;
  for (u32 i = 2; i <= n; i++)
    if (!composite[i]) { primes++; for (u32 j = i * i; j <= n; j += i) composite[j] = 1; }
  return primes;
}

static const u16 squares[] = {0, 1, 4, 9, 16, 25, 36, 49};
static const char *const names[] = {"zero", "one\n", "\"two\"", "thr\377e"};
u64 counter = 41, scratch[4];
TEST u32 constant_table(u32 a) { return squares[a & 7]; }
TEST u64 constant_strings(u32 a) { return hash(names[a & 3], 5); }
TEST u64 globals(u64 a) { scratch[a & 3] = counter + a; u64 h = hash(scratch, 32); scratch[a & 3] = 0; return h; }

HELPER struct pair make_pair(i64 a, i32 b) { return (struct pair){~a, b / 3}; }
HELPER struct big make_big(u64 a) { struct big b = {{a, 1, 2}, {3}}; b.words[a % 9] ^= a << 1; return b; }
HELPER u64 take_big(u32 a, struct big b) { b.tail[a % 5]++; return hash(&b, 77); }
HELPER u64 take_huge(struct huge h) { return hash(&h, sizeof h); }
TEST i64 struct_pair(i64 a, i32 b) { struct pair p = make_pair(a, b); return p.first ^ p.second; }
TEST u64 struct_big(u64 a) { struct big b = make_big(a), c = b; return take_big(a, c) - hash(&b, 77); }
TEST u64 struct_huge(u32 a) { struct huge h = {{1}}; h.words[a % 300] = a; return take_huge(h); }

HELPER u32 fibonacci(u32 n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }
HELPER u64 twice(u64 a) { return 2 * a; }
HELPER u64 square(u64 a) { return a * a; }
HELPER u64 sum_of(int n, ...) {
  __builtin_va_list list;
  u64 sum = 0;
  __builtin_va_start(list, n);
  while (n--) sum = sum * 3 + __builtin_va_arg(list, u64);
  __builtin_va_end(list);
  return sum;
}
TEST u32 recursion(u8 n) { return fibonacci(n % 12); }
TEST u64 euclid(u64 a, u64 b) { return b ? euclid(b, a % b) : a; }
TEST u64 tail_call(u64 a) { return square(a + 1); }
TEST u64 indirect_call(u64 a) { u64 (*volatile f)(u64) = a & 1 ? twice : square; return f(a) + 1; }
TEST u64 variadic(u64 a, u64 b) { return sum_of(10, a, b, a, 3ull, b, 5ull, a, 7ull, ~b, ~a); }
TEST i64 narrow_arguments(i8 a, u8 b, i16 c, u16 d, i32 e, u32 f) { return (i64)a + b + c + d + e + f; }
TEST u1 unsigned_argument(u32 a, u32 b) { return a + 1 > b; }
TEST u32 flag_argument(u1 a, u32 b) { return a ? b : !a; }
TEST u64 ten_words(u64 a, u64 b, u64 c, u64 d, u64 e, u64 f, u64 g, u64 h, u64 i, u64 j) { return a - b + c * d - e * f + g * 3 - h * 5 + i * 7 - j; }
TEST i64 narrow_on_stack(i8 a, i8 b, i8 c, i8 d, i8 e, i8 f, i16 g, u8 h, i8 i, u32 j, i32 k) { return (i64)a + f + g + h * 3 + i * 5 + j - k; }
TEST u64 stack_call(u64 a, u64 b) { return ten_words(a, b, 1, 2, 3, a, b, a, ~a, ~b) + narrow_on_stack(a, b, 1, 2, 3, a, b, a, b, a, b); }
TEST u64 stack_tail_call(u64 a, u64 b, u64 c, u64 d, u64 e, u64 f, u64 g, u64 h, u64 i, u64 j) { return ten_words(j, i, h, g, f, e, d, c, b, a); }
TEST u64 last_register(u32 a, u32 b, u32 c, u32 d, u32 e, u32 f, u32 g, u64 h, u32 i) { return h * 3 + i - g; }
TEST u32 last_register_high(u32 a, u32 b, u32 c, u32 d, u32 e, u32 f, u32 g, u64 h, u32 i) { return (h >> 32) - i; }
TEST u32 last_register_unused(u32 a, u32 b, u32 c, u32 d, u32 e, u32 f, u32 g, u64 h, u32 i, u32 j) { return i - j; }
TEST u64 last_register_call(u64 a, u32 b) { return last_register(1, 2, 3, 4, 5, 6, b, a, ~b) + last_register_high(1, 2, 3, 4, 5, 6, b, a, ~b) + last_register_unused(1, 2, 3, 4, 5, 6, 7, a, b, 9); }
TEST u128 wide_after_word(u64 a, u128 b, u64 c, u128 d, u128 e, u64 f) { return a + b * 3 - c + d * 5 - e + f; }
TEST u64 through_double(i32 a, u32 b) { return (i64)((double)a * 0.75 + b / 3.0f); }
TEST u32 bit_loop(u64 a) { u32 n = 0; for (; a; a &= a - 1) n++; return n; }
TEST u32 crc(u32 sum, u8 byte) { sum ^= byte; for (int i = 0; i < 8; i++) sum = sum >> 1 ^ (sum & 1 ? 0xedb88320 : 0); return sum; }
TEST u32 computed_goto(u32 a) {
  void *volatile next = a & 1 ? &&odd : &&even;
  goto *next;
odd: a = a * 3 + 1;
even: return a / 2;
}
