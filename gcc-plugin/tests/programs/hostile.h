/* What generated hostile programs share with hostile-main.cc. It includes no header, for speed. */

typedef __INT8_TYPE__ i8;
typedef __INT16_TYPE__ i16;
typedef __INT32_TYPE__ i32;
typedef __INT64_TYPE__ i64;
typedef __UINT8_TYPE__ u8;
typedef __UINT16_TYPE__ u16;
typedef __UINT32_TYPE__ u32;
typedef __UINT64_TYPE__ u64;
typedef unsigned long word;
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
  do { u32 state = 0x1f80 | (mode) << 13; asm volatile("ldmxcsr %0" : : "m"(state)); } while (0)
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
#elif defined __arm__
#define ROUND_BY_BUILTIN(mode) __builtin_arm_set_fpscr((mode) << 22)
#define ROUND_BY_ASM(mode) asm volatile("vmsr fpscr, %0" : : "r"((word) (mode) << 22))
#define FLOAT_REG "w"
#define ADD "add %0, %1, %2"
#define STORE "str %1, [%0]"
#define JUMP_IF_ZERO "cmp %0, #0; beq %l1"
#define SOME_REGS "r0", "r1", "r2", "r3", "r4", "r5", "lr"
#define OTHER_REGS "r6", "r8", "r9", "r10", "ip"
#elif defined __powerpc64__
#define ROUND_BY_BUILTIN(mode) __builtin_set_fpscr_rn(mode)
#define ROUND_BY_ASM(mode) asm volatile("mtvsrd 0, %0; mtfsf 1, 0" : : "r"((word) (mode)) : "fr0")
#define WORD_REG "b"
#define FLOAT_REG "d"
#define ADD "add %0, %1, %2"
#define STORE "std %1, 0(%0)"
#define JUMP_IF_ZERO "cmpdi %0, 0; beq %l1"
#define SOME_REGS \
  "r3", "r4", "r5", "r6", "r7", "r8", "r9", "r10", "r14", "r15", "r16", "r17", "r18", "r19", "lr"
#define OTHER_REGS \
  "r0", "r11", "r12", "r20", "r21", "r22", "r23", "r24", "r25", "r26", "r27", "r28", "r29", "ctr"
#elif defined __s390x__
#define ROUND_BY_BUILTIN(mode) __builtin_s390_sfpc(mode)
#define ROUND_BY_ASM(mode) asm volatile("sfpc %0" : : "d"((u32) (mode)))
#define WORD_REG "a"
#define FLOAT_REG "f"
#define ADD "la %0, 0(%1,%2)"
#define STORE "stg %1, 0(%0)"
#define JUMP_IF_ZERO "ltgr %0, %0; jge %l1"
#define SOME_REGS "r1", "r2", "r3", "r4", "r5", "r6", "r7", "r14"
#define OTHER_REGS "r0", "r8", "r9", "r10"
#elif defined __mips__
#define ROUND_BY_BUILTIN(mode) __builtin_mips_set_fcsr(mode)
#define ROUND_BY_ASM(mode) asm volatile("ctc1 %0, $31" : : "r"((word) (mode)))
#define FLOAT_REG "f"
#define ADD "addu %0, %1, %2"
#define STORE "sw %1, 0(%0)"
#define JUMP_IF_ZERO "beqz %0, %l1"
#define SOME_REGS "$2", "$3", "$4", "$5", "$6", "$7", "$16", "$17", "$18", "$19", "$31", "hi", "lo"
#define OTHER_REGS \
  "$8", "$9", "$10", "$11", "$12", "$13", "$14", "$15", "$20", "$21", "$22", "$23", "$24", "$25"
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

/* A register that may hold an address. */
#ifndef WORD_REG
#define WORD_REG "r"
#endif
