/* What a program needs where there is neither a C library nor libgcc: a start, `write`, and plain
   versions of the functions that GCC calls.  Compile it with -O0 -ffreestanding.  */
#include "prelude.h"

typedef __SIZE_TYPE__ size_t;
typedef __INTPTR_TYPE__ word;

/* Linux's system calls.  A program for Windows makes them too: see load-image.c.  */
#if defined __x86_64__
enum { WRITE = 1, EXIT = 60 };
static void call(word number, word a, word b, word c) {
  __asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c) : "rcx", "r11", "memory");
}
#elif defined __i386__
enum { WRITE = 4, EXIT = 1 };
static void call(word number, word a, word b, word c) {
  __asm__ volatile("int $0x80" : "+a"(number) : "b"(a), "c"(b), "d"(c) : "memory");
}
__asm__(".text; .globl _start; _start: call start");
#elif defined __aarch64__
enum { WRITE = 64, EXIT = 93 };
void call(word number, word a, word b, word c);
__asm__(".text; call: mov x8, x0; mov x0, x1; mov x1, x2; mov x2, x3; svc 0; ret\n"
        ".globl _start; _start: bl start");
#elif defined __riscv
enum { WRITE = 64, EXIT = 93 };
void call(word number, word a, word b, word c);
__asm__(".text; call: mv a7, a0; mv a0, a1; mv a1, a2; mv a2, a3; ecall; ret\n"
        ".globl _start; _start: .option push; .option norelax\n"
        "lla gp, __global_pointer$; .option pop; jal start");
#elif defined __mips__
enum { WRITE = 4004, EXIT = 4001 };
void call(word number, word a, word b, word c);
__asm__(".text; .globl call; call: move $2, $4; move $4, $5; move $5, $6; move $6, $7\n"
        "syscall; jr $31\n"
        ".globl __start; __start: lui $25, %hi(start); addiu $25, %lo(start)\n"
        "addiu $sp, -16; jalr $25");
#elif defined __sh__
enum { WRITE = 4, EXIT = 1 };
void call(word number, word a, word b, word c);
__asm__(".text; call: mov r4, r3; mov r5, r4; mov r6, r5; mov r7, r6; trapa #31; rts; nop\n"
        ".globl _start; _start: bra start; nop");
#endif

int run_tests(void);
void start(void) { call(EXIT, run_tests(), 0, 0); }
void write(int file, const void *bytes, size_t size) { call(WRITE, file, (word)bytes, size); }

void *memmove(void *to, const void *from, size_t size) {
  for (size_t step = 0; step < size; step++) {
    size_t at = to > from ? size - 1 - step : step;
    ((u8 *)to)[at] = ((const u8 *)from)[at];
  }
  return to;
}
void *memcpy(void *to, const void *from, size_t size) { return memmove(to, from, size); }
void *memset(void *to, int byte, size_t size) {
  while (size--) ((u8 *)to)[size] = byte;
  return to;
}
int memcmp(const void *a, const void *b, size_t size) {
  for (const u8 *x = a, *y = b; size--; x++, y++)
    if (*x != *y) return *x - *y;
  return 0;
}
size_t strlen(const char *text) {
  size_t length = 0;
  while (text[length]) length++;
  return length;
}

#ifdef _WIN32
/* It has its own libgcc.  */
int ffs(int a) { return a ? __builtin_ctz(a) + 1 : 0; }
#else
#define BIT_COUNTS(M, T) \
  int __popcount##M##2(T a) { int n = 0; for (; a; a >>= 1) n += a & 1; return n; } \
  int __parity##M##2(T a) { return __popcount##M##2(a) & 1; } \
  int __clz##M##2(T a) { int n = 8 * sizeof a; for (; a; a >>= 1) n--; return n; } \
  int __ctz##M##2(T a) { return __popcount##M##2(~a & (a - 1)); } \
  int __ffs##M##2(T a) { return a ? __ctz##M##2(a) + 1 : 0; } \
  int __clrsb##M##2(T a) { return __clz##M##2(a >> (8 * sizeof a - 1) ? ~a : a) - 1; } \
  T __bswap##M##2(T a) { \
    T swapped = 0; \
    for (int byte = 0; byte < sizeof a; byte++, a >>= 8) swapped = swapped << 8 | (u8)a; \
    return swapped; \
  }
BIT_COUNTS(si, u32)
BIT_COUNTS(di, u64)
int ffs(int a) { return __ffssi2(a); }

#define PAIR_ARITHMETIC(M, U, I) \
  U __udivmod##M##4(U a, U b, U *remainder) { \
    U rest = 0; \
    for (int bit = 0; bit < 8 * sizeof a; bit++) { \
      int carry = (I)rest < 0; \
      rest += rest + ((I)a < 0); \
      a += a; \
      if (carry || rest >= b) rest -= b, a++; \
    } \
    if (remainder) *remainder = rest; \
    return a; \
  } \
  I __divmod##M##4(I a, I b, I *remainder) { \
    U rest, quotient = __udivmod##M##4(a < 0 ? -(U)a : a, b < 0 ? -(U)b : b, &rest); \
    if (remainder) *remainder = a < 0 ? -rest : rest; \
    return (a < 0) != (b < 0) ? -quotient : quotient; \
  } \
  U __udiv##M##3(U a, U b) { return __udivmod##M##4(a, b, 0); } \
  U __umod##M##3(U a, U b) { return __udivmod##M##4(a, b, &a), a; } \
  I __div##M##3(I a, I b) { return __divmod##M##4(a, b, 0); } \
  I __mod##M##3(I a, I b) { return __divmod##M##4(a, b, &a), a; } \
  int __cmp##M##2(I a, I b) { return (a >= b) + (a > b); } \
  int __ucmp##M##2(U a, U b) { return (a >= b) + (a > b); } \
  U __ashl##M##3(U a, int count) { while (count--) a += a; return a; } \
  U __lshr##M##3(U a, int count) { while (count--) a >>= 1; return a; } \
  I __ashr##M##3(I a, int count) { while (count--) a >>= 1; return a; }
#ifdef __SIZEOF_INT128__
PAIR_ARITHMETIC(ti, u128, i128)
#else
PAIR_ARITHMETIC(di, u64, i64)
i64 __fixdfdi(double a) {
  if (a < 0) return -__fixdfdi(-a);
  u32 high = a / 0x1p32;
  return (u64)high << 32 | (u32)(a - high * 0x1p32);
}
#endif
#endif
