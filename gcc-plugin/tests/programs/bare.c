/* The little of a C library that most torture tests need, for targets whose own is not installed. */

typedef __SIZE_TYPE__ size_t;

int main(int, char **);

__attribute__((noreturn)) void exit(int status) {
#if defined __mips__
  asm volatile("move $4, %0; li $2, 4001; syscall" : : "r"(status) : "$2", "$4");
#elif defined __aarch64__
  asm volatile("mov w0, %w0; mov x8, 93; svc 0" : : "r"(status) : "x0", "x8");
#elif defined __riscv
  asm volatile("mv a0, %0; li a7, 93; ecall" : : "r"(status) : "a0", "a7");
#else
  asm volatile("int $0x80" : : "a"(1), "b"(status));
#endif
  __builtin_unreachable();
}

void abort(void) { exit(134); }

void begin(void) {
  static char *arguments[] = {"program", 0};
  exit(main(1, arguments));
}

#if defined __mips__
/* A function finds its own address in $25, and may store its arguments above the stack pointer. */
asm(".text; .globl __start; __start: .set push; .set noreorder; bal 1f; addiu $sp, $sp, -16\n"
    "1: .cpload $31; .set pop; la $25, begin; jr $25");
#elif defined __riscv
asm(".text; .globl _start; _start: .option push; .option norelax; lla gp, __global_pointer$\n"
    ".option pop; j begin");
#else
void _start(void) { begin(); }
#endif

void *memmove(void *to, const void *from, size_t count) {
  char *out = to;
  const char *in = from;
  for (size_t done = 0; done < count; done++) {
    size_t index = out < in ? done : count - 1 - done;
    out[index] = in[index];
  }
  return to;
}

void *memcpy(void *to, const void *from, size_t count) { return memmove(to, from, count); }

void *memset(void *to, int byte, size_t count) {
  while (count--) ((char *) to)[count] = byte;
  return to;
}

int memcmp(const void *left, const void *right, size_t count) {
  const unsigned char *a = left, *b = right;
  for (; count; count--, a++, b++)
    if (*a != *b) return *a - *b;
  return 0;
}

size_t strlen(const char *text) {
  size_t length = 0;
  while (text[length]) length++;
  return length;
}

int strcmp(const char *left, const char *right) { return memcmp(left, right, strlen(left) + 1); }
char *strcpy(char *to, const char *from) { return memcpy(to, from, strlen(from) + 1); }
