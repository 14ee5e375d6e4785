/* Array loops with constant bounds. The test adds a grid of types, counters and kinds of storage.
   Pointer arguments get addresses that are far apart. */

#include <stddef.h>

int a[256], b[256], c[256], m[16][16], n[16][16], odd[13][11], cube[6][6][6];
static int sa[256], sb[256], sm[12][20];
extern int ea[256], eb[256];
int filled[64] = { 1, 2, 3 }, filled_too[64] = { 4, 5 };
const int table[64] = { 3, 1, 4, 1, 5 };
char bytes[512];
short halves[256];
long longs[256], big[200][300];
double d[256], e[256], dm[10][10], dn[10][10], dp[10][10];
struct point { int x, y, z; } points[64];
struct mixed { char tag; short count; double weight; } mixed[32];
struct { int head[32], tail[32]; } both;
struct row { int n, cells[7]; } rows[9];
struct { unsigned low : 3, high : 5; } fields[40];
union { char c[256]; short s[128]; int i[64]; long l[32]; } view;
int total, pair[2];

void *keep (int i) { return i == 0 ? (void *) sa : i == 1 ? (void *) sb : (void *) sm; }

#define FOR(i, from, to) for (int i = from; i < to; i++)
#define DOWN(i, from, to) for (int i = from; i >= to; i--)

void copy (void) { FOR (i, 0, 100) a[i] = b[i] + c[i]; }
void in_place (void) { FOR (i, 0, 100) a[i] += 3; }
void even_odd (void) { FOR (i, 0, 100) a[2 * i] = a[2 * i + 1]; }
void doubled (void) { FOR (i, 0, 100) a[2 * i] = a[i] + 1; }
void coprime (void) { FOR (i, 0, 40) a[3 * i + 1] = a[5 * i + 2] + 1; }
void halves_apart (void) { FOR (i, 0, 100) a[i + 100] = a[i]; }
void just_touching (void) { FOR (i, 0, 100) a[i + 99] = a[i]; }
void reverse (void) { FOR (i, 0, 100) a[i] = a[99 - i] + 1; }
void swap_ends (void) { FOR (i, 0, 50) { int t = a[i]; a[i] = a[99 - i]; a[99 - i] = t; } }
void downwards (void) { DOWN (i, 99, 1) a[i] = a[i - 1]; }
void downwards_flow (void) { DOWN (i, 99, 0) a[i] = a[i + 2] * 3; }
void by_three (void) { for (int i = 3; i < 200; i += 3) a[i] = a[i - 3] + a[i - 1]; }
void negative_counter (void) { FOR (i, -20, 20) a[i + 30] = a[i + 25] + 1; }
void unsigned_down (void) { for (unsigned i = 60; i-- > 0;) a[i + 1] = a[i] + 1; }
void size_down (void) { for (size_t i = 60; i != 0; i--) longs[i] = longs[i - 1] + 1; }
void fibonacci (void) { FOR (i, 2, 90) longs[i] = longs[i - 1] + longs[i - 2]; }
void two_statements (void) { FOR (i, 1, 100) { a[i] = b[i - 1] + 1; b[i] = a[i + 1] * 2; } }
void two_stores (void) { FOR (i, 0, 100) { a[i] = i; a[i + 3] = 1; } }
void two_counters (void) { for (int i = 0, j = 80; i < j; i++, j--) a[i] = a[j] + a[i + 1]; }
void fixed_element (void) { FOR (i, 0, 30) a[i] = a[10] + 1; }
void fixed_target (void) { FOR (i, 0, 30) a[5] += a[i]; }
void scalar (void) { FOR (i, 0, 30) total += a[i]; }
void statics (void) { FOR (i, 1, 100) sa[i] = sb[i] + sa[i - 1], sb[i + 2] = i; }
void static_and_global (void) { FOR (i, 1, 100) sa[i] = a[i + 1], a[i] = sa[i - 1]; }
void externs (void) { FOR (i, 1, 100) ea[i] = ea[i - 1] + a[i]; }
void two_externs (void) { FOR (i, 1, 100) ea[i] = eb[i - 1] + sa[i]; }
void initialised (void) { FOR (i, 1, 60) filled[i] = filled_too[i + 1] + sa[i] + table[i]; }
void function_static (void) { static int s[80]; FOR (i, 4, 80) s[i] = s[i - 4] + a[i]; }
void floats (void) { FOR (i, 1, 99) d[i] = 0.25 * (d[i - 1] + d[i + 1]) + 1.5 * e[i]; }
void members (void) { FOR (i, 1, 64) points[i].x = points[i - 1].y + points[i - 1].x; }
void padded (void) { FOR (i, 0, 30) mixed[i + 2].count = mixed[i].tag + mixed[i].count; }
void whole_structs (void) { FOR (i, 1, 64) points[i] = points[i - 1]; }
void member_arrays (void) { FOR (i, 0, 31) both.head[i + 1] = both.tail[i] + both.head[i]; }
void bit_fields (void) { FOR (i, 1, 40) fields[i].low = fields[i - 1].high; }
void bytes_of_ints (void) { FOR (i, 0, 60) view.i[i] = view.c[i] + 1; }
void shorts_of_longs (void) { FOR (i, 0, 30) view.s[3 * i + 1] = view.l[i]; }
void halved (void) { FOR (i, 0, 60) a[i / 2] = a[i] + 1; }
void shifted (void) { FOR (i, 0, 60) a[i >> 2] += b[i]; }
void masked (void) { FOR (i, 0, 40) a[i & 7] = a[(i + 1) & 7] + 1; }
void ring (void) { FOR (i, 0, 40) a[i % 16] = a[(i + 3) % 16] + 1; }
void ring_of_ten (void) { FOR (i, 0, 40) a[i % 10] += 1; }
void thirds (void) { for (unsigned i = 0; i < 40; i++) a[i / 3] += 1; }
void paired (void) { FOR (i, 0, 40) a[i ^ 1] = a[i] + 1; }
void rounded (void) { FOR (i, 0, 40) a[i & ~3] = a[i | 1] + 1; }
void squares (void) { FOR (i, 0, 15) a[i * i] = a[i] + 1; }
void doubling (void) { for (int i = 1; i < 128; i *= 2) a[2 * i] = a[i] + 1; }
void wrapping (void) { FOR (i, 0, 100) a[(unsigned char) (i + 200)] = a[i] + 1; }
void wrapping_counter (void) { for (unsigned char i = 250; i != 20; i++) a[i] = a[i / 2] + 1; }
void guarded (void) { FOR (i, 0, 40) if (i > 20) a[i] = a[i - 15] + 1; }
void alternate (void) { FOR (i, 1, 40) if (i & 1) a[i] = a[i - 1] + 1; }
void walking (void) { for (int *p = a + 1; p < a + 100; p++) *p = p[-1] + 1; }
void walking_two (void) { int *p = a, *q = b; FOR (i, 0, 50) *p++ = *q++ + 1; }
void walking_down (void) { for (short *p = halves + 90; p != halves; p--) p[-1] = *p + 1; }
void post_test (void) { int i = 0; do bytes[i + 7] = bytes[i] + 1; while (++i < 300); }
void long_loop (void) { long *p = big[0]; FOR (i, 0, 5000) p[i + 1000] = p[i] + 1; }
void argument (int *p) { FOR (i, 0, 100) p[i + 4] = p[i] + 1; }
void argument_walk (long *p) { for (long *end = p + 50; p != end; p++) p[2] = *p + 1; }
void argument_below (int *p) { for (int *q = p; q < p + 50; q++) q[1] = *q + 1; }
void argument_struct (struct point *p) { FOR (i, 0, 30) p[i + 1].z = p[i].z + p[i].x; }
void restricted (int *restrict p, int *restrict q) { FOR (i, 0, 50) p[i] = q[i] + 1; }
void offset (int *p) { long k = total; FOR (i, 0, 50) p[k + i + 1] = p[k + i] + 1; }
void two_loops (void) { FOR (i, 0, 50) a[i + 1] = a[i]; FOR (i, 0, 50) b[i] = b[i + 1] + a[i]; }
int two_locals (void)
{
  int x[50], y[50];
  FOR (i, 0, 50) x[i] = i, y[i] = 2 * i;
  FOR (i, 1, 50) x[i] = y[i - 1] + x[i - 1] + a[i], a[i + 1] = i;
  return x[49] + y[7];
}
int local_and_argument (int *p)
{
  int x[50];
  FOR (i, 0, 50) x[i] = p[i];
  return x[total & 31];
}
int large_local (void)
{
  long x[3000];
  FOR (i, 0, 3000) x[i] = i;
  FOR (i, 0, 100) x[i + 2900] = x[i + 2890] + a[i];
  return x[2999];
}

void stencil (void) { FOR (i, 1, 15) FOR (j, 1, 15) m[i][j] = m[i - 1][j] + m[i + 1][j] + m[i][j - 1] + m[i][j + 1]; }
void interchanged (void) { FOR (j, 0, 10) FOR (i, 1, 13) odd[i][j] = odd[i - 1][j + 1] + 1; }
void transpose (void) { FOR (i, 0, 16) FOR (j, 0, 16) m[i][j] = m[j][i] + 1; }
void transpose_into (void) { FOR (i, 0, 16) FOR (j, 0, 16) n[i][j] = m[j][i]; }
void triangle (void) { FOR (i, 0, 16) FOR (j, 0, i) m[i][j] = m[j][i]; }
void upper_triangle (void) { FOR (i, 0, 15) FOR (j, i + 1, 16) m[i][j] = m[i][j - 1] + m[i + 1][j]; }
void closed_triangle (void) { FOR (i, 1, 12) for (int j = 0; j <= i; j++) a[j] += a[i]; }
void band (void) { FOR (i, 0, 12) FOR (j, i, i + 4) a[j] += 1; }
void tiles (void) { for (int i = 0; i < 64; i += 8) FOR (j, i, i + 8) a[j + 8] = a[j] + 1; }
void bubble (void) { FOR (i, 0, 11) FOR (j, 0, 11 - i) a[j] = a[j + 1] + 1; }
void insertion (void) { FOR (i, 1, 12) DOWN (j, i, 1) a[j] = a[j - 1] + 1; }
void flat (void) { FOR (i, 0, 10) FOR (j, 0, 10) a[10 * i + j + 3] = a[10 * i + j] + 1; }
void diagonals (void) { FOR (i, 0, 10) FOR (j, 0, 10) a[i + j] += b[i] * c[j]; }
void row_sums (void) { FOR (i, 0, 16) FOR (j, 0, 16) a[i] += m[i][j]; }
void column_sums (void) { FOR (i, 0, 16) FOR (j, 0, 16) a[j] += m[i][j]; }
void imperfect (void) { FOR (i, 1, 16) { m[i][0] = m[i - 1][15]; FOR (j, 1, 16) m[i][j] = m[i][j - 1] + 1; a[i] = m[i][7]; } }
void siblings (void) { FOR (t, 0, 5) { FOR (i, 1, 20) b[i] = a[i - 1] + a[i + 1]; FOR (i, 1, 20) a[i] = b[i]; } }
void both_down (void) { DOWN (i, 10, 0) DOWN (j, 18, 0) sm[i][j] = sm[i + 1][j + 1] + 1; }
void running (void) { int k = 0; FOR (i, 0, 8) FOR (j, 0, 8) a[k + 9] = a[k] + 1, k++; }
void running_pointer (void) { int *p = a; FOR (i, 0, 8) FOR (j, 0, 8) p[8] = *p + 1, p++; }
void rows_of_structs (void) { FOR (i, 1, 9) FOR (j, 0, 7) rows[i].cells[j] = rows[i - 1].cells[j] + rows[i].n; }
void large_matrix (void) { FOR (i, 1, 60) FOR (j, 0, 299) big[i][j] = big[i - 1][j + 1] + 1; }
void large_and_small (void) { FOR (i, 0, 20) FOR (j, 0, 20) a[i] += big[i][j] * sa[j]; }
void small_data (void) { FOR (i, 0, 20) FOR (j, 0, 2) pair[j] += sa[i], sa[i + 1] = j; }
void argument_matrix (double p[][9]) { FOR (i, 2, 9) FOR (j, 0, 8) p[i][j] = p[i - 2][j + 1] * 2; }
void off_diagonal (void) { FOR (i, 0, 8) FOR (j, 0, 8) if (i != j) m[i][j] = m[j][i] + 1; }
void product (void) { FOR (i, 0, 10) FOR (j, 0, 10) FOR (k, 0, 10) dm[i][j] += dn[i][k] * dp[k][j]; }
void three_deep (void) { FOR (i, 1, 6) FOR (j, 0, 5) FOR (k, 2, 6) cube[i][j][k] = cube[i - 1][j + 1][k - 2]; }
