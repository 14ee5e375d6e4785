/* Functions with unusual frames, arguments and calls. GCC compiles all of them rightly. */
#include <setjmp.h>
#include <stdarg.h>

struct three { long a, b, c; };
struct padded { char c; long l; short s; };
struct small { char c; int i; };
struct big { int n; int v[40]; };

void use(void *, ...);
long get(long);
long take_three(struct three);
long take_padded(int, struct padded);
long many(long, long, long, long, long, long, long, long, long, long);
__attribute__((const)) long const_many(long, long, long, long, long, long, long, long, long);
__attribute__((const)) long const_small(struct small);
__attribute__((pure)) long pure_three(struct three);
struct three make_three(long);
int vsum(int, va_list);

long stack_arguments(long a, long b, long c, long d, long e, long f, long g, long h, long i, int j)
{
  return get(i) + get(j) + a + b + c + d + e + f + g + h + i;
}

long tail_call(long a, long b, long c, long d, long e, long f, long g, long h, long i, long j)
{
  return many(b, a, c, d, e, f, h, g, j, i + 1);
}

long const_calls(long a, long b)
{
  struct small s;
  s.c = a, s.i = b;
  return const_many(a, b, 1, 2, 3, 4, 5, a, b) + const_many(b, a, 1, 2, 3, 4, 5, a, b) + const_small(s);
}

long structures(struct three t, struct padded p)
{
  struct three u = make_three(t.b);
  p.s++;
  return take_three(u) + take_padded(1, p) + pure_three(t) + take_three(t);
}

struct three result_in_memory(long a) { struct three t = { a, get(a), 3 }; return t; }

long argument_escapes(struct three t, int i) { use(&t); return (&t.a)[i & 1] + t.c; }

long spills(long *p)
{
  long a = p[0], b = p[1], c = p[2], d = p[3], e = p[4], f = p[5], g = p[6], h = p[7];
  long i = p[8], j = p[9], k = p[10], l = p[11], m = p[12], local[4] = { a, b };
  use(local);
  local[a] = b;
  use(local);
  return get(a * b + c * d + e * f + g * h + i * j + k * l + m) + local[c] + (a ^ d ^ g ^ j ^ m);
}

int leaf_array(int i, int j)
{
  int table[12];
  for (int k = 0; k < j; k++)
    table[k] = k * i;
  return table[i];
}

long shrink_wrapped(long *p, long n)
{
  if (!p)
    return n;
  if (n == 1)
    return get(*p) + n;
  char buffer[24];
  buffer[0] = n;
  use(buffer);
  return buffer[3] + *p + get(n);
}

long dynamic(long n, long a)
{
  char fixed[16], *p = __builtin_alloca(n);
  p[0] = a;
  use(p, fixed);
  return many(a, 1, 2, 3, 4, 5, 6, 7, p[1], fixed[2]);
}

long variable_length(int n)
{
  long sum = 0;
  for (int i = 1; i < n; i++) {
    int row[i];
    row[i - 1] = n;
    use(row);
    sum += row[0];
  }
  return sum;
}

long aligned(long a, long b, long c, long d, long e, long f, long g, long h, long i)
{
  long line[8] __attribute__((aligned(64)));
  line[1] = i;
  use(line);
  return line[2] + g + i;
}

long aligned_and_dynamic(long n, struct three t)
{
  char line[64] __attribute__((aligned(64)));
  use(line, __builtin_alloca(n));
  return take_three(t) + line[1];
}

long huge_frame(int i)
{
  char first[70000], second[5000];
  first[69999] = second[1] = i;
  use(first, second);
  return first[i] + second[4999];
}

long variadic(int n, ...)
{
  va_list list;
  va_start(list, n);
  long sum = 0;
  while (n-- > 0)
    sum += va_arg(list, long) + (long)va_arg(list, double);
  va_end(list);
  return sum;
}

int passes_list(int n, int m, ...)
{
  va_list list;
  va_start(list, m);
  int sum = vsum(n, list) + va_arg(list, int);
  va_end(list);
  return sum;
}

int cleared(int i)
{
  struct big b[8] = { 0 };
  b[1].v[3] = i;
  int early = b[2].n;
  use(b);
  return early + b[0].n;
}

int cleared_only(int i) { struct big b[8] = { 0 }; b[i & 7].n = 1; return b[2].v[1] + b[3].n; }

void *caller(void) { use(__builtin_frame_address(0)); return __builtin_return_address(0); }

static __attribute__((noinline)) int tiny(int a) { return a * 3 + 1; }
static __attribute__((noinline)) int narrow(unsigned char c, short s) { return c + s; }
int keeps_registers(int a, int b, int c) { return tiny(a) + tiny(b) + narrow(c, a) + a * b * c; }

typedef unsigned char byte;
typedef unsigned short half;
typedef half alias;
enum colour { RED, GREEN };
long promoted(byte b, alias h, signed char c, unsigned u, _Bool t, enum colour e)
{
  return (b >> 3) + (long)(h & 0x1ffff) + (c < 0) + (int)u + (t ? 5 : 0) + (e == GREEN);
}

int cases(int i, int a)
{
  switch (i) {
  case 0: return get(a);
  case 1: case 5: a++;
  case 2: return a * 7;
  case 3: break;
  case 4: return get(a) + 1;
  case 6: return 9;
  case 8: return get(a);
  }
  return a;
}

int threaded(const char *code)
{
  static const void *const labels[] = { &&add, &&twice, &&stop };
  int value = 0;
  goto *labels[*code++];
add: value += get(value); goto *labels[*code++];
twice: value *= 2; goto *labels[*code++];
stop: return value;
}

__thread long counter;
extern __thread int shared;
long thread_local(long a) { counter += a; return get(shared) + counter; }

long double extended(long double a, double b, int i) { return i ? a * b + get(i) : a - 1; }
double floats(double a, float b) { double zero = 0; use(&zero); return a * 2.5 + get(b) + a + zero; }
long long divides(long long a, long long b, int c) { return a / b + a % b + c / (int)b + 100 / (b | 7); }

jmp_buf target;
int recovers(int a, int b)
{
  volatile int tries = 0;
  int kept = a * b, local = 0;
  if (setjmp(target) && ++tries > 2)
    return kept + local;
  use(&local);
  return get(kept) + tries;
}

void *buffer[5];
int recovers_builtin(int a)
{
  int kept = get(a);
  if (__builtin_setjmp(buffer))
    return kept + a;
  use(buffer);
  return 0;
}

int nested(int a)
{
  __label__ out;
  int total = a;
  __attribute__((noinline)) void inner(int b) { if (get(b)) goto out; total += b; }
  inner(1);
  inner(a);
  return total;
out:
  return -total;
}

int barriers(int *p, int a)
{
  *p = a;
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
  use(p);
  return __atomic_fetch_add(p, a, __ATOMIC_SEQ_CST);
}

void overwritten(int *p, char *q, unsigned long n) { *p = 1; __builtin_memset(q, 0, n); *p = 2; }

long double stacked(long double a, long double b, long double *p, int n)
{
  long double sum = 0, product = 1;
  for (int i = 0; i < n; i++)
    sum += p[i] * a, product *= p[i] < b ? b - p[i] : -a;
  p[0] = sum, p[1] = a;
  return a < b ? (long)sum / product : __builtin_fabsl(b) / a;
}
