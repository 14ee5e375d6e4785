/* Each kind of edge that C has, in and around loops. */
#include <setjmp.h>
#include <stdio.h>

#define APART __attribute__((noipa))

static unsigned trace;

APART static void note(unsigned value) { trace = trace * 31 + value; }
APART __attribute__((cold)) static void seldom(unsigned value) { note(~value); }

APART static int table(int count) {
  int sum = 0;
  for (int i = 0; i < count; i++) switch (i % 9) {
    case 0: sum += 3; break;
    case 1: note(sum); /* Falls through. */
    case 2: sum ^= i; break;
    case 3: seldom(sum); break;
    case 4: continue;
    case 5: sum *= 5; break;
    case 7: sum -= i * i; break;
    default: sum++;
    }
  return sum;
}

APART static int threaded(const char *code) {
  static const void *const steps[] = {&&add, &&twice, &&rare, &&stop};
  int value = 1;
  goto *steps[*code++ - '0'];
add:
  value += 7;
  goto *steps[*code++ - '0'];
twice:
  value *= 2;
  goto *steps[*code++ - '0'];
rare:
  seldom(value);
  goto *steps[*code++ - '0'];
stop:
  return value;
}

APART static int with_asm_goto(int count) {
  int sum = 0;
  for (int i = 0; i < count; i++) {
    asm goto("" : : "r"(i) : : odd);
    sum += i;
    if (i & 1) {
    odd:
      note(sum);
    }
  }
  return sum;
}

APART static int with_nonlocal_goto(int count) {
  __label__ out;
  volatile int sum = 0;
  APART void step(int i) {
    if (i == 5) goto out;
    sum += i;
  }
  for (int i = 0; i < count; i++) step(i);
  return -1;
out:
  return sum;
}

static jmp_buf back;

APART static void leave(int value) { longjmp(back, value); }

APART static int with_setjmp(int count) {
  int value = setjmp(back);
  for (int i = 0; i < value; i++) note(i);
  if (value < count) leave(value + 1);
  return value;
}

/* The two pointers differ within one call, but not from one call to the next. */
static inline void shift(int *restrict to, const int *restrict from) { *to = *from * 3 + 1; }

APART static int chained(int *cells, long step, long count) {
  for (long i = 0; i < count; i++) shift(cells + i + step, cells + i);
  return cells[count];
}

APART static long counted(const int *cells, int count, int scale) {
  long sum = 0;
  for (int i = 0; i < count; i++) {
    if (__builtin_expect(cells[i] == 13, 0)) seldom(i);
    sum += cells[i] * (scale + 5);
  }
  for (int i = 0; i < 3; i++) note(cells[i] + sum);
  return sum;
}

APART static int tail(int value) { return value > 3 ? table(value) : threaded("0103"); }

int main(void) {
  int cells[40] = {1};
  for (int count = 0; count < 24; count++) {
    printf("%d %d %d ", table(count), with_asm_goto(count), with_nonlocal_goto(count));
    printf("%d %d ", with_setjmp(count), chained(cells, 1, count % 12));
    printf("%ld %d ", counted(cells, count, count), tail(count));
    printf("%d %u\n", threaded(&"0121012001123"[count % 12]), trace);
    cells[0] = count;
  }
  return 0;
}
