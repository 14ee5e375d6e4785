/* What generated hostile programs share with hostile-main.cc. It includes no header, for speed. */

typedef __INT8_TYPE__ i8;
typedef __INT16_TYPE__ i16;
typedef __INT32_TYPE__ i32;
typedef __INT64_TYPE__ i64;
typedef __UINT8_TYPE__ u8;
typedef __UINT16_TYPE__ u16;
typedef __UINT32_TYPE__ u32;
typedef __UINT64_TYPE__ u64;
typedef double pair __attribute__((vector_size(16)));

#ifdef __cplusplus
extern "C" {
#endif

/* On each target the last four integers are on the stack. x and y lie between 1 and 2. Each pointer
   has REACH elements on either side, and each link starts out pointing near `links`. */
#define PARAMETERS                                                                                \
  u64 a0, void **links, u64 a1, u32 *words, i32 a2, u64 a3, u8 *bytes, u64 *longs, u64 s0, i64 s1, \
      u32 s2, u64 s3, double x, double y
enum { REACH = 400, SLOTS = 8 };

/* One of the two functions is null. */
struct program {
  unsigned seed;
  u64 (*integer)(PARAMETERS);
  double (*real)(PARAMETERS);
};
extern const struct program programs[];

extern u64 out[SLOTS];
extern double out_double[SLOTS];
extern float out_float[SLOTS];
extern pair out_pair;
extern volatile u64 port;

void note(u64);
u64 mix(u64, u64, u64, u64, u64, u64, u64, u64, u64, u32, u64);

/* Each `step` jumps back after a few calls. */
extern long jump_buffer[128];
extern void *builtin_buffer[5];
void step(u64);
void builtin_step(u64);

/* Each throws a u64 for some arguments. */
u64 check(u64);
u64 pure_check(u64) __attribute__((pure));
u64 const_check(u64) __attribute__((const));

/* The arguments of fesetround. In every numbering here, mode 0 rounds to nearest. */
extern const int rounding_modes[4];

#ifndef IS_RUNTIME
int _setjmp(long *) __attribute__((returns_twice));
int __sigsetjmp(long *, int) __attribute__((returns_twice));
int fesetround(int);

/* -fipa-ra knows which registers this leaves alone. */
__attribute__((noinline, unused)) static u64 nearby(u64 value) { return out[7] += value * 3; }
#endif

#ifdef __cplusplus
}

struct guard {
  u64 value;
  ~guard() { note(value); }
};
#endif

#define ROUND_BY_CALL(mode) fesetround(rounding_modes[mode])

#if defined __x86_64__
#define ROUND_BY_BUILTIN(mode) __builtin_ia32_ldmxcsr(0x1f80 | (mode) << 13)
#define ROUND_BY_ASM(mode) \
  do { u32 word = 0x1f80 | (mode) << 13; asm volatile("ldmxcsr %0" : : "m"(word)); } while (0)
#define FLOAT_REG "x"
#define ADD "lea (%1,%2), %0"
#define STORE "mov %1, (%0)"
#define JUMP_IF_ZERO "test %0, %0; jz %l1"
#define SOME_REGS "rax", "rbx", "rcx", "rdx", "rsi", "rdi", "r12", "r13"
#define OTHER_REGS "rbp", "r8", "r9", "r10", "r11", "r14", "r15"
#elif defined __aarch64__
#define ROUND_BY_BUILTIN(mode) __builtin_aarch64_set_fpcr((mode) << 22)
#define ROUND_BY_ASM(mode) asm volatile("msr fpcr, %0" : : "r"((u64) (mode) << 22))
#define FLOAT_REG "w"
#define ADD "add %0, %1, %2"
#define STORE "str %1, [%0]"
#define JUMP_IF_ZERO "cbz %0, %l1"
#define SOME_REGS \
  "x0", "x1", "x2", "x3", "x4", "x5", "x6", "x7", "x19", "x20", "x21", "x22", "x23", "x24", "x30"
#define OTHER_REGS \
  "x8", "x9", "x10", "x11", "x12", "x13", "x14", "x15", "x16", "x17", "x18", "x25", "x26", "x27", "x28"
#else
/* RISC-V has no builtin for this. */
#define ROUND_BY_BUILTIN ROUND_BY_ASM
#define ROUND_BY_ASM(mode) asm volatile("fsrm %0" : : "r"((u64) (mode)))
#define FLOAT_REG "f"
#define ADD "add %0, %1, %2"
#define STORE "sd %1, 0(%0)"
#define JUMP_IF_ZERO "beqz %0, %l1"
#define SOME_REGS "a0", "a1", "a2", "a3", "a4", "a5", "a6", "a7", "s1", "s2", "s3", "s4", "s5", "ra"
#define OTHER_REGS \
  "t0", "t1", "t2", "t3", "t4", "t5", "t6", "s0", "s6", "s7", "s8", "s9", "s10", "s11"
#endif
