/* tests/rtlssa/gcc/run calls each function whose line starts with TEST, on any values of its
   parameters, so none may have undefined behaviour or keep state between calls.  */
#define TEST __attribute__((noipa))
#define HELPER static __attribute__((noinline))

typedef _Bool u1;
typedef signed char i8;
typedef unsigned char u8;
typedef short i16;
typedef unsigned short u16;
typedef int i32;
typedef unsigned u32;
typedef long long i64;
typedef unsigned long long u64;
#ifdef __SIZEOF_INT128__
typedef __int128 i128;
typedef unsigned __int128 u128;
#endif
