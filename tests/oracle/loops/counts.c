// flags: -fno-builtin
// Loops to count. Those of a function called fixed_* each have a constant count.
// Those of a function called rolls_N are too long to run, and their latch runs N times.

void *memset(void *, int, unsigned long);

volatile long sink;
int arena[300], table[300], grid[12][20];
char text[64];
struct item { long key; short tag; } items[40];

#define CALL(x) memset(text, (long)(x), 1)
#define FIXED(name) void fixed_##name(int *a)

FIXED(post_decrement) { int n = 20; while (n--) CALL(n); }
FIXED(pre_decrement) { unsigned n = 20; while (--n) CALL(n); }
FIXED(down_to_zero) { for (unsigned long n = 33; n-- > 0;) a[n] = 0; }
FIXED(down_past_zero) { for (int i = 99; i >= 0; i--) a[i] = i; }
FIXED(short_past_zero) { for (short i = 99; i >= 0; i -= 3) a[i] = i; }
FIXED(byte_past_zero) { for (signed char i = 99; i >= 0; i--) a[i] = i; }
FIXED(whole_byte) { unsigned char i = 0; do a[i] = i; while (++i); }
FIXED(whole_byte_down) { unsigned char i = 0; do CALL(i); while (--i); }
FIXED(byte_wraps) { for (unsigned char i = 250; i != 4; i++) CALL(i); }
FIXED(byte_by_six) { for (unsigned char i = 0; i != 4; i += 6) sink = i; }
FIXED(short_wraps) { for (unsigned short i = 65000; i > 100; i += 9) sink = i; }
FIXED(unsigned_wraps) { for (unsigned i = 30; i < 31; i--) a[i] = 1; }
FIXED(signed_byte_wraps) { for (signed char i = 100; i > 0; i++) sink = i; }
FIXED(byte_against_int) { for (unsigned char i = 0; i + 5 < 200; i += 2) table[i] = i; }
FIXED(int_against_size) { for (int i = 0; i < sizeof table / sizeof *table; i++) table[i] = i; }
FIXED(large_steps) { for (long i = -5000000000; i < 70000000000; i += 3000000001) sink = i; }
FIXED(high_unsigned) { for (unsigned i = 0x10000000; i < 0xe0000000; i += 0x07000000) sink = i; }
FIXED(doubling) { for (int i = 1; i < 5000; i *= 2) CALL(i); }
FIXED(tripling) { for (unsigned short i = 1; i < 5000; i *= 3) CALL(i); }
FIXED(shifting_out) { for (unsigned i = 1; i; i <<= 1) sink = i; }
FIXED(shifting_down) { for (unsigned char i = 128; i; i >>= 1) sink = i; }
FIXED(halving) { for (int i = 1000; i > 0; i /= 2) sink = i; }
FIXED(digits) { for (unsigned i = 1234567; i; i /= 10) sink = i; }
FIXED(long_digits) { for (unsigned long i = 123456789012; i; i /= 10) sink = i; }
FIXED(squares) { for (int i = 0; i * i < 1000; i++) sink = i; }
FIXED(growing_step) { for (int i = 0, step = 1; i < 500; i += step++) sink = i; }
FIXED(masked) { for (int i = 5; i != 3; i = (i + 1) & 15) sink = i; }
FIXED(meeting) { for (int i = 0, j = 99; i < j; i++, j--) a[i] = a[j]; }
FIXED(chasing) { for (short i = 0, j = 50; i < j; i += 3, j++) a[i] = a[j]; }
FIXED(two_tests) { for (int i = 0, j = 90; i < 50 && j > 7; i++, j -= 2) a[i] = j; }
FIXED(either_test) { for (int i = 0, j = 90; i < 50 || j > 7; i++, j -= 2) a[i] = j; }
FIXED(early_break) { for (int i = 0; i < 50; i++) { CALL(i); if (i == 17) break; sink = i; } }
FIXED(skipping) { for (int i = 0; i < 50; i++) { if (sink & i) continue; CALL(i); } }
FIXED(flag) { int i = 0; for (_Bool more = 1; more; more = ++i < 30) sink = i; }
FIXED(pointer_below) { for (int *p = a; p < a + 100; p++) *p = 0; }
FIXED(pointer_down) { for (int *p = a + 99; p >= a; p--) *p = 0; }
FIXED(pointer_post_decrement) { for (int *p = a + 50; p-- != a;) *p = 0; }
FIXED(pointer_difference) { for (int *p = a; p - a < 40; p++) *p = 0; }
FIXED(pointers_meet) { for (int *p = a, *q = a + 63; p < q; p++, q--) *p = *q; }
FIXED(global_down) { for (int *p = &table[299]; p >= table; p -= 2) *p = 0; }
FIXED(structs) { for (struct item *p = items; p <= &items[39]; p++) p->tag = 1; }
FIXED(copy) { char *p = text, *q = (char *)a; while (p < text + sizeof text) *q++ = *p++; }
FIXED(rows) { for (int (*r)[20] = grid; r < grid + 12; r++) for (int *p = *r; p < *r + 20; p++) *p = 1; }
FIXED(grid) { for (unsigned char i = 0; i < 12; i++) for (short j = 19; j >= 0; j--) grid[i][j] = i; }
FIXED(tiles) { for (int i = 0; i < 64; i += 8) for (int j = i; j < i + 8; j++) a[j] = i; }
FIXED(carried_on) { int i = 0; for (; i < 10; i++) CALL(i); for (; i < 30; i += 2) CALL(i); }
FIXED(pointer_carried_on) { for (int i = 0; i < 6; i++) for (int *e = a + 9; a < e; a++) *a = i; }
FIXED(first_is_special) { for (int i = 0; i < 20; i++) { if (i == 0) sink = 1; else CALL(i); } }
FIXED(last_is_special) { for (int i = 0; i < 20; i++) { CALL(i); if (i != 19) sink = 1; } }
FIXED(halves) { for (unsigned char i = 0; i < 20; i++) { if (i < 10) CALL(i); else sink = i; } }
FIXED(middle_is_special) { for (short i = 20; i > 0; i--) { if (i == 7) continue; CALL(i); } }
FIXED(step_in_each_arm) { for (int i = 0; i < 40;) { if (sink) { CALL(i); i += 2; } else { i++; a[i] = 0; i++; } } }
FIXED(barrier) { for (short i = -5; i != 20; i++) __asm__ volatile("" : : "r"(i) : "memory"); }
FIXED(by_goto) { long i = 3; again: CALL(i); if ((i += 5) <= 60) goto again; }
FIXED(other_type) { for (unsigned char i = 9; (long)i * 3 < 500; i++) sink = i; }
FIXED(shifted) { for (unsigned i = 0; i >> 3 < 5; i++) sink = i; }
FIXED(divided) { for (int i = 0; i / 3 < 9; i++) sink = i; }
FIXED(minus_one) { for (unsigned short i = 40; i != (unsigned short)-1; i--) sink = i; }
FIXED(wide_counter) { for (__int128 i = 0; i < 30; i++) sink = i; }
FIXED(pointer_with_room) { for (char *p = (char *)a, *e = p + 99; p + 4 <= e; p += 4) *p = 0; }
FIXED(pointer_distance) { for (int *p = a, *e = a + 99; e - p >= 4; p += 4) *p = 0; }
FIXED(pointer_distance_down) { for (struct item *p = items + 39; p - items > 2; p--) p->key = 0; }
FIXED(pointer_from_index) { int *b = a + (sink & 7); for (int *p = b; p < b + 30; p += 3) *p = 0; }
FIXED(pointer_from_choice) { int *b = sink ? a : table; for (int *p = b + 30; p > b; p -= 2) *p = 0; }
FIXED(pointer_in_string) { const char *s = "a short text"; for (const char *p = s; p < s + 12; p++) sink = *p; }
FIXED(pointers_chase) { for (int *p = a, *q = a + 20; p < q; p += 2, q++) *p = *q; }
FIXED(large_frame) { char b[70000]; for (char *p = b; p < b + sizeof b; p += 1000) memset(p, 0, 1); }
FIXED(aligned_frame) { _Alignas(64) int b[50]; for (int *p = b; p <= b + 49; p++) memset(p, 0, 1); }
FIXED(address_as_number) { for (unsigned long p = (unsigned long)a; p != (unsigned long)a + 64; p += 8) sink = p; }
FIXED(fixed_addresses) { for (char *p = (char *)0x1000; p < (char *)0x1100; p += 16) sink = (long)p; }
FIXED(counter_left_over) { int i, j; for (i = 0; i < 9; i++) sink = i; for (j = i; j > 0; j--) sink = j; }
FIXED(byte_rows) { for (unsigned char i = 0; i < 60; i += 6) for (unsigned char j = i; j < i + 6; j++) sink = j; }
FIXED(short_rows) { for (short i = 50; i > 0; i -= 5) for (short j = i; j >= i - 4; j--) sink = j; }
FIXED(unsigned_rows) { for (unsigned i = 0; i < 60; i += 6) for (unsigned j = i; j <= i + 4; j += 2) sink = j; }
FIXED(shared_counter) { for (int i = 0; i < 60; i++) for (int j = 0; j < 4; j++, i++) sink = i; }

extern int elsewhere[1000];
void use(long);
void rolls_3333333333(void) { for (unsigned long i = 0; i < 10000000000; i += 3) use(i); }
void rolls_3999999999(void) { for (unsigned i = 0; i < 4000000000; i++) use(i); }
void rolls_4294967294(void) { for (int i = -2147483647 - 1; i < 2147483647; i++) use(i); }
void rolls_65534(void) { for (unsigned short i = 1; i != 0; i++) use(i); }
void rolls_49999(void) { for (unsigned short i = 0; i * 2 + 1 < 100001; i++) use(i); }
void rolls_19999(void) { for (short i = 30000; i > -30000; i -= 3) use(i); }
void rolls_99999(int *a) { for (int *p = a; p - a < 100000; p++) use(*p); }
void rolls_333(void) { for (int *p = elsewhere + 999; p >= elsewhere; p -= 3) use(*p); }

void below(int from, int to) { for (int i = from; i < to; i++) sink = i; }
void up_to(unsigned from, unsigned to, unsigned by) { for (unsigned i = from; i <= to; i += by) sink = i; }
void bytes_apart(long from, long to) { for (unsigned char i = from; i != (unsigned char)to; i += 2) sink = i; }
void narrow_below_wide(long from, long to) { for (signed char i = from; i < to; i += 3) sink = i; }
void triangle(long from, long to) { for (int i = from; i < to; i++) for (int j = i; j > from; j--) sink = j; }
void closing_in(long i, long j, long by) { for (; i < j; i += 2, j -= 3) sink = by; }
void first_of_two(long n, long m) { for (long i = 0; i < n && i != m; i++) sink = i; }
