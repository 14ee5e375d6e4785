/* Functions to plant faults in. Each is defined for any contents of memory, any X, any N from 0 to
   1200, and any P and Q that are a multiple of 8 bytes apart. */

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned u32;
typedef unsigned long u64;

struct cell { short weight; u8 tag; signed char bias; u32 link; };

#define SUBJECT(name, T) \
  __attribute__((noipa)) u64 name(T *p, T *q, long n, u64 x); \
  u64 call_##name(char *buffer, long gap, long n, u64 x) \
  { return name((T *)buffer, (T *)(buffer + gap), n, x); } \
  u64 name(T *p, T *q, long n, u64 x)

__attribute__((noipa)) u64 scramble(u64 a, u32 b) { return (a ^ a >> 7) * 31 + b; }
__attribute__((noipa)) void bump(u32 *counter, int by) { *counter += by; }

SUBJECT(prefix_sums, u64) {
  u64 sum = x;
  for (long i = 0; i < n; i++) { sum += p[i]; q[i] = sum; sum ^= p[i + 1] >> 3; }
  return sum;
}

SUBJECT(exchange, u64) {
  u64 a = p[0];
  q[0] = a + x;
  u64 b = p[1];
  q[1] = b - n;
  p[2] = q[2] * 3;
  q[0] ^= p[0];
  return a + b + p[0] + q[1];
}

SUBJECT(stencil, u32) {
  u32 last = x;
  for (int i = 0; i < n; i++) { q[i] = p[i] + 2 * p[i + 2] - last; last = p[i] >> 1; }
  return last;
}

SUBJECT(clamp, int) {
  int low = (short)x, high = low + (x >> 16 & 0xfff), clipped = 0;
  for (long i = 0; i < n; i++) {
    int value = p[i];
    if (value < low) { value = low; clipped++; }
    else if (value > high) { value = high; clipped += 2; }
    q[i] = value;
  }
  return clipped + (long)p[0];
}

SUBJECT(translate, u8) {
  long letters = 0, i;
  for (i = 0; i < n && p[i]; i++) {
    u8 c = p[i];
    if (c >= 'a' && c <= 'z') { q[i] = c - 32; letters++; }
    else if (c == (u8)x) q[i] = '_';
    else q[i] = c ^ p[i + 8];
  }
  return letters * 2048 + i;
}

SUBJECT(fields, struct cell) {
  q->weight = p->weight + p->bias;
  q->tag = p->tag & 0x3c | x & 3;
  p->link += q->link >> (x & 15);
  q[1].bias = p->weight < 0 ? -p->tag : p[1].bias;
  return p->link + (u64)q->weight * n + p->tag;
}

SUBJECT(weigh, struct cell) {
  long total = 0;
  for (int i = 0; i < n; i++)
    switch (p[i].tag & 7) {
    case 0: total += p[i].weight; break;
    case 1: total -= p[i].bias * 5; break;
    case 2: q[i].link = total; total += p[i].link; break;
    case 3: total ^= x & 0xffff; break;
    case 5: q[i].weight = i; total += p[i].weight >> 2; break;
    case 6: total += i; break;
    }
  return total;
}

SUBJECT(divide, u64) {
  long a = (long)x >> 1, b = (int)p[0];
  u32 c = p[1];
  if (b == 0) return a / 10 + c % 7;
  q[0] = a / b;
  q[1] = a % 8 + (c >> 4) / 3;
  return c ? (u32)x / c + p[1] : -n;
}

SUBJECT(bits, u32) {
  u32 a = p[0], b = x, count = p[1] & 31;
  q[0] = a << count | a >> (-count & 31);
  q[1] = (a & ~b) + (int)b / 4;
  q[2] = (signed char)p[2] * (u16)(b >> 8);
  return (x >> 40 & 0xff0) + (a < b) + ((int)a < (int)p[0]) * 2 + ((u64)p[1] << 20);
}

SUBJECT(with_calls, u32) {
  u32 local = p[0];
  u64 hash = x;
  for (int i = 0; i < n; i++) {
    hash = scramble(hash + i, p[i]);
    if (hash & 4) bump(&local, i - 3); else q[i] = local + 1;
    local += p[i] & 1;
  }
  return hash + local;
}

SUBJECT(search, u16) {
  long low = 0, high = n;
  while (low < high) {
    long middle = (low + high) / 2;
    if (p[middle] < (u16)x) low = middle + 1; else high = middle;
  }
  q[0] = low;
  return low * 3 + p[0];
}

SUBJECT(runs, signed char) {
  int longest = 0, length = 0, changes = 0;
  for (int i = 0; i < n; i++) {
    if ((p[i] < 0) == (p[i + 1] < 0)) length++; else { length = 0; changes++; }
    if (length > longest) longest = length;
  }
  q[0] = longest;
  return (changes << 12) + longest + p[0] + (x > 1000);
}

SUBJECT(scale, int) {
  double sum = (short)x;
  float factor = (u8)(x >> 16) / 16.0f;
  for (long i = 0; i < n; i++) {
    double term = p[i] * factor;
    sum += term < sum ? term / 1024 : -0.5;
    q[i] = (int)(term / 64);
  }
  return (long)sum;
}

SUBJECT(classify, long) {
  long a = p[0], b = p[1];
  if (a == b) { q[0] = x; return p[0] & 0xff; }
  if ((u64)a < 100 && b > -5) return a * 7 - n;
  if (a < 0 && (x & 0x10)) { q[1] = ~a; return p[1] >> 60; }
  q[0] = a > b ? a : b;
  return (u64)b >= x ? p[0] ^ 9 : (int)b;
}
