/* Neighbouring accesses that GCC leaves apart. It exits with 0 if they all do what they should. */
#include <stdarg.h>

#define APART __attribute__((noipa))

struct two { long low, high; };

APART void fill(long *words, int count) {
  for (int i = 0; i < count; i++) words[i] = i;
}

/* The second load may pass the store, and the first may not. */
APART long take(struct two *two) {
  long low = two->low;
  two->low = 0;
  return low * 100 + two->high;
}

/* The offsets in this frame are too large for a pair, and the pointers into it get no registers. */
APART long far(long seed) {
  long words[1024], sum = 0;
  fill(words, 1024);
#define STEP(n) \
  { \
    long *at = words + 100 * n, low = at[0]; \
    at[0] = seed; \
    sum = sum * 3 + low + at[1]; \
    asm volatile("" ::: "x19", "x20", "x21", "x22", "x23", "x24", "x25", "x26", "x27", "x28"); \
    fill(words, 1); \
  }
  STEP(1) STEP(5) STEP(9)
  return sum + words[900];
}

/* The registers of floats are saved in a mode that has no pairs. */
APART double total(int count, ...) {
  va_list list;
  double sum = 0;
  va_start(list, count);
  while (count--) sum = sum * 2 + va_arg(list, double);
  va_end(list);
  return sum;
}

int main(void) {
  struct two two = {3, 4};
  if (take(&two) != 304 || two.low != 0) return 1;
  if (far(7) != 201 * 9 + 1001 * 3 + 1801 + 7) return 2;
  return total(8, 1., 0., 1., 1., 0., 0., 1., 1.) != 0xb3;
}
