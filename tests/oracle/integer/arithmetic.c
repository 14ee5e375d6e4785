/* Arithmetic: division by constants, high multiplies, overflow, carries, rotates and 128 bits.  */
#include "prelude.h"

/* Division by constants.  */
TEST u8 div_u8_3(u8 a) { return a / 3; }
TEST u8 div_u8_10(u8 a) { return a / 10; }
TEST u8 mod_u8(u8 a) { return a % 10; }
TEST i8 div_i8_7(i8 a) { return a / 7; }
TEST i8 div_i8_minus_4(i8 a) { return a / -4; }
TEST i8 mod_i8(i8 a) { return a % -4; }
TEST u16 div_u16_7(u16 a) { return a / 7; }
TEST u16 div_u16_1000(u16 a) { return a / 1000; }
TEST u16 mod_u16(u16 a) { return a % 1000; }
TEST i16 div_i16_3(i16 a) { return a / 3; }
TEST i16 div_i16_minus_100(i16 a) { return a / -100; }
TEST i16 mod_i16(i16 a) { return a % -100; }
TEST u32 div_u32_7(u32 a) { return a / 7; }
TEST u32 div_u32_10(u32 a) { return a / 10; }
TEST u32 div_u32_641(u32 a) { return a / 641; }
TEST u32 div_u32_2147483649(u32 a) { return a / 2147483649; }
TEST u32 mod_u32(u32 a) { return a % 10; }
TEST i32 div_i32_2(i32 a) { return a / 2; }
TEST i32 div_i32_7(i32 a) { return a / 7; }
TEST i32 div_i32_minus_5(i32 a) { return a / -5; }
TEST i32 div_i32_1024(i32 a) { return a / 1024; }
TEST i32 mod_i32(i32 a) { return a % 7; }
TEST u64 div_u64_7(u64 a) { return a / 7; }
TEST u64 div_u64_10(u64 a) { return a / 10; }
TEST u64 div_u64_1000000007(u64 a) { return a / 1000000007; }
TEST u64 mod_u64(u64 a) { return a % 10; }
TEST i64 div_i64_3(i64 a) { return a / 3; }
TEST i64 div_i64_7(i64 a) { return a / 7; }
TEST i64 div_i64_minus_8(i64 a) { return a / -8; }
TEST i64 div_i64_1099511627776(i64 a) { return a / 1099511627776; }
TEST i64 mod_i64(i64 a) { return a % 7; }
TEST u128 div_u128_3(u128 a) { return a / 3; }
TEST u128 div_u128_10(u128 a) { return a / 10; }
TEST u128 div_u128_1000000007(u128 a) { return a / 1000000007; }
TEST u128 mod_u128(u128 a) { return a % 10; }
TEST i128 div_i128_7(i128 a) { return a / 7; }
TEST i128 div_i128_16(i128 a) { return a / 16; }
TEST i128 mod_i128(i128 a) { return a % 16; }
TEST u1 divisible_u32(u32 a) { return a % 6 == 0; }
TEST u1 divisible_i32(i32 a) { return a % 6 == 0; }
TEST u1 divisible_u64(u64 a) { return a % 6 == 0; }
TEST u1 divisible_i64(i64 a) { return a % 6 == 0; }

/* Division by variables.  */
TEST u8 divmod_u8(u8 a, u8 b) { return b == 0 ? 1 : (a / b) ^ (a % b); }
TEST i8 divmod_i8(i8 a, i8 b) { return b == 0 || b == -1 ? 1 : (a / b) ^ (a % b); }
TEST u16 divmod_u16(u16 a, u16 b) { return b == 0 ? 1 : (a / b) ^ (a % b); }
TEST i16 divmod_i16(i16 a, i16 b) { return b == 0 || b == -1 ? 1 : (a / b) ^ (a % b); }
TEST u32 divmod_u32(u32 a, u32 b) { return b == 0 ? 1 : (a / b) ^ (a % b); }
TEST i32 divmod_i32(i32 a, i32 b) { return b == 0 || b == -1 ? 1 : (a / b) ^ (a % b); }
TEST u64 divmod_u64(u64 a, u64 b) { return b == 0 ? 1 : (a / b) ^ (a % b); }
TEST i64 divmod_i64(i64 a, i64 b) { return b == 0 || b == -1 ? 1 : (a / b) ^ (a % b); }
TEST u128 divmod_u128(u128 a, u128 b) { return b == 0 ? 1 : (a / b) ^ (a % b); }
TEST i128 divmod_i128(i128 a, i128 b) { return b == 0 || b == -1 ? 1 : (a / b) ^ (a % b); }

/* High and widening multiplies.  */
TEST u8 high_u8(u8 a, u8 b) { return (u16)a * b >> 8; }
TEST i8 high_i8(i8 a, i8 b) { return (i16)a * b >> 8; }
TEST u16 high_u16(u16 a, u16 b) { return (u32)a * b >> 16; }
TEST i16 high_i16(i16 a, i16 b) { return (i32)a * b >> 16; }
TEST u32 high_u32(u32 a, u32 b) { return (u64)a * b >> 32; }
TEST u64 widen_u32(u32 a, u32 b) { return (u64)a * b; }
TEST i32 high_i32(i32 a, i32 b) { return (i64)a * b >> 32; }
TEST i64 widen_i32(i32 a, i32 b) { return (i64)a * b; }
TEST u64 high_u64(u64 a, u64 b) { return (u128)a * b >> 64; }
TEST u128 widen_u64(u64 a, u64 b) { return (u128)a * b; }
TEST i64 high_i64(i64 a, i64 b) { return (i128)a * b >> 64; }
TEST i128 widen_i64(i64 a, i64 b) { return (i128)a * b; }
TEST i64 high_mixed(i64 a, u64 b) { return (i128)a * (i128)b >> 64; }
TEST u64 multiply_add(u32 a, u32 b, u64 c) { return c + (u64)a * b; }
TEST u64 multiply_subtract(i32 a, i32 b, u64 c) { return c - (i64)a * b; }

/* Overflow.  */
TEST u8 add_u8(u8 a, u8 b) { return __builtin_add_overflow(a, b, &a) ? ~a : a; }
TEST i8 add_i8(i8 a, i8 b) { return __builtin_add_overflow(a, b, &a) ? ~a : a; }
TEST u16 add_u16(u16 a, u16 b) { return __builtin_add_overflow(a, b, &a) ? ~a : a; }
TEST i16 add_i16(i16 a, i16 b) { return __builtin_add_overflow(a, b, &a) ? ~a : a; }
TEST u32 add_u32(u32 a, u32 b) { return __builtin_add_overflow(a, b, &a) ? ~a : a; }
TEST i32 add_i32(i32 a, i32 b) { return __builtin_add_overflow(a, b, &a) ? ~a : a; }
TEST u64 add_u64(u64 a, u64 b) { return __builtin_add_overflow(a, b, &a) ? ~a : a; }
TEST i64 add_i64(i64 a, i64 b) { return __builtin_add_overflow(a, b, &a) ? ~a : a; }
TEST u128 add_u128(u128 a, u128 b) { return __builtin_add_overflow(a, b, &a) ? ~a : a; }
TEST i128 add_i128(i128 a, i128 b) { return __builtin_add_overflow(a, b, &a) ? ~a : a; }
TEST u1 add_mixed(i64 a, u64 b) { return __builtin_add_overflow_p(a, b, (i64)0); }
TEST u1 add_narrowing(i32 a, u32 b) { return __builtin_add_overflow_p(a, b, (u16)0); }
TEST u1 add_constant_i32(i32 a) { return __builtin_add_overflow_p(a, (i32)100, a); }
TEST u1 add_constant_u32(u32 a) { return __builtin_add_overflow_p(a, (u32)100, a); }
TEST u1 add_constant_i64(i64 a) { return __builtin_add_overflow_p(a, (i64)100, a); }
TEST u1 add_constant_u64(u64 a) { return __builtin_add_overflow_p(a, (u64)100, a); }
TEST u8 sub_u8(u8 a, u8 b) { return __builtin_sub_overflow(a, b, &a) ? ~a : a; }
TEST i8 sub_i8(i8 a, i8 b) { return __builtin_sub_overflow(a, b, &a) ? ~a : a; }
TEST u16 sub_u16(u16 a, u16 b) { return __builtin_sub_overflow(a, b, &a) ? ~a : a; }
TEST i16 sub_i16(i16 a, i16 b) { return __builtin_sub_overflow(a, b, &a) ? ~a : a; }
TEST u32 sub_u32(u32 a, u32 b) { return __builtin_sub_overflow(a, b, &a) ? ~a : a; }
TEST i32 sub_i32(i32 a, i32 b) { return __builtin_sub_overflow(a, b, &a) ? ~a : a; }
TEST u64 sub_u64(u64 a, u64 b) { return __builtin_sub_overflow(a, b, &a) ? ~a : a; }
TEST i64 sub_i64(i64 a, i64 b) { return __builtin_sub_overflow(a, b, &a) ? ~a : a; }
TEST u128 sub_u128(u128 a, u128 b) { return __builtin_sub_overflow(a, b, &a) ? ~a : a; }
TEST i128 sub_i128(i128 a, i128 b) { return __builtin_sub_overflow(a, b, &a) ? ~a : a; }
TEST u1 sub_mixed(i64 a, u64 b) { return __builtin_sub_overflow_p(a, b, (i64)0); }
TEST u1 sub_narrowing(i32 a, u32 b) { return __builtin_sub_overflow_p(a, b, (u16)0); }
TEST u1 sub_constant_i32(i32 a) { return __builtin_sub_overflow_p(a, (i32)100, a); }
TEST u1 sub_constant_u32(u32 a) { return __builtin_sub_overflow_p(a, (u32)100, a); }
TEST u1 sub_constant_i64(i64 a) { return __builtin_sub_overflow_p(a, (i64)100, a); }
TEST u1 sub_constant_u64(u64 a) { return __builtin_sub_overflow_p(a, (u64)100, a); }
TEST u8 mul_u8(u8 a, u8 b) { return __builtin_mul_overflow(a, b, &a) ? ~a : a; }
TEST i8 mul_i8(i8 a, i8 b) { return __builtin_mul_overflow(a, b, &a) ? ~a : a; }
TEST u16 mul_u16(u16 a, u16 b) { return __builtin_mul_overflow(a, b, &a) ? ~a : a; }
TEST i16 mul_i16(i16 a, i16 b) { return __builtin_mul_overflow(a, b, &a) ? ~a : a; }
TEST u32 mul_u32(u32 a, u32 b) { return __builtin_mul_overflow(a, b, &a) ? ~a : a; }
TEST i32 mul_i32(i32 a, i32 b) { return __builtin_mul_overflow(a, b, &a) ? ~a : a; }
TEST u64 mul_u64(u64 a, u64 b) { return __builtin_mul_overflow(a, b, &a) ? ~a : a; }
TEST i64 mul_i64(i64 a, i64 b) { return __builtin_mul_overflow(a, b, &a) ? ~a : a; }
TEST u128 mul_u128(u128 a, u128 b) { return __builtin_mul_overflow(a, b, &a) ? ~a : a; }
TEST i128 mul_i128(i128 a, i128 b) { return __builtin_mul_overflow(a, b, &a) ? ~a : a; }
TEST u1 mul_mixed(i64 a, u64 b) { return __builtin_mul_overflow_p(a, b, (i64)0); }
TEST u1 mul_narrowing(i32 a, u32 b) { return __builtin_mul_overflow_p(a, b, (u16)0); }
TEST u1 mul_constant_i32(i32 a) { return __builtin_mul_overflow_p(a, (i32)100, a); }
TEST u1 mul_constant_u32(u32 a) { return __builtin_mul_overflow_p(a, (u32)100, a); }
TEST u1 mul_constant_i64(i64 a) { return __builtin_mul_overflow_p(a, (i64)100, a); }
TEST u1 mul_constant_u64(u64 a) { return __builtin_mul_overflow_p(a, (u64)100, a); }
TEST u1 negate_overflow(i64 a) { return __builtin_sub_overflow_p(0, a, a); }

/* Carries.  */
TEST u8 carry_u8(u8 a, u8 b, u8 c) { return c + ((u8)(a + b) < a); }
TEST u8 borrow_u8(u8 a, u8 b, u8 c) { return c - (a < b); }
TEST u8 borrow_mask_u8(u8 a, u8 b) { return -(u8)(a < b); }
TEST u8 saturate_add_u8(u8 a, u8 b) { return (u8)(a + b) < a ? -1 : a + b; }
TEST u8 saturate_sub_u8(u8 a, u8 b) { return a > b ? a - b : 0; }
TEST u32 carry_u32(u32 a, u32 b, u32 c) { return c + ((u32)(a + b) < a); }
TEST u32 borrow_u32(u32 a, u32 b, u32 c) { return c - (a < b); }
TEST u32 borrow_mask_u32(u32 a, u32 b) { return -(u32)(a < b); }
TEST u32 saturate_add_u32(u32 a, u32 b) { return (u32)(a + b) < a ? -1 : a + b; }
TEST u32 saturate_sub_u32(u32 a, u32 b) { return a > b ? a - b : 0; }
TEST u64 carry_u64(u64 a, u64 b, u64 c) { return c + ((u64)(a + b) < a); }
TEST u64 borrow_u64(u64 a, u64 b, u64 c) { return c - (a < b); }
TEST u64 borrow_mask_u64(u64 a, u64 b) { return -(u64)(a < b); }
TEST u64 saturate_add_u64(u64 a, u64 b) { return (u64)(a + b) < a ? -1 : a + b; }
TEST u64 saturate_sub_u64(u64 a, u64 b) { return a > b ? a - b : 0; }
TEST u64 add_chain(u64 a, u64 b, u64 c, u64 d) {
  u64 low, high, carry = __builtin_add_overflow(a, b, &low);
  u64 out = __builtin_add_overflow(c, d, &high);
  out += __builtin_add_overflow(high, carry, &high);
  return low ^ high * 3 ^ out << 7;
}
TEST u64 add_with_carry(u64 a, u64 b, u64 c, u64 d) {
#if __has_builtin(__builtin_addcll)
  a = __builtin_addcll(a, b, 0, &b);
  c = __builtin_addcll(c, d, b, &d);
#endif
  return a ^ c * 3 ^ d << 7;
}
TEST u64 sub_chain(u64 a, u64 b, u64 c, u64 d) {
  u64 low, high, carry = __builtin_sub_overflow(a, b, &low);
  u64 out = __builtin_sub_overflow(c, d, &high);
  out += __builtin_sub_overflow(high, carry, &high);
  return low ^ high * 3 ^ out << 7;
}
TEST u64 sub_with_carry(u64 a, u64 b, u64 c, u64 d) {
#if __has_builtin(__builtin_subcll)
  a = __builtin_subcll(a, b, 0, &b);
  c = __builtin_subcll(c, d, b, &d);
#endif
  return a ^ c * 3 ^ d << 7;
}

/* Rotates, shifts and bit counts.  */
TEST u8 rotate_left_u8(u8 a, u32 n) { return a << (n & 7) | a >> (-n & 7); }
TEST u8 rotate_right_u8(u8 a, u8 n) { return a >> (n & 7) | a << (-n & 7); }
TEST u8 rotate_3_u8(u8 a) { return a << 3 | a >> 5; }
TEST u8 shift_u8(u8 a, i32 n) { return a << (n & 7) ^ a >> (~n & 7); }
TEST i8 shift_i8(i8 a, i64 n) { return a >> (n & 7); }
TEST u16 rotate_left_u16(u16 a, u32 n) { return a << (n & 15) | a >> (-n & 15); }
TEST u16 rotate_right_u16(u16 a, u8 n) { return a >> (n & 15) | a << (-n & 15); }
TEST u16 rotate_3_u16(u16 a) { return a << 3 | a >> 13; }
TEST u16 shift_u16(u16 a, i32 n) { return a << (n & 15) ^ a >> (~n & 15); }
TEST i16 shift_i16(i16 a, i64 n) { return a >> (n & 15); }
TEST u16 swap_u16(u16 a) { return __builtin_bswap16(a); }
TEST u32 rotate_left_u32(u32 a, u32 n) { return a << (n & 31) | a >> (-n & 31); }
TEST u32 rotate_right_u32(u32 a, u8 n) { return a >> (n & 31) | a << (-n & 31); }
TEST u32 rotate_3_u32(u32 a) { return a << 3 | a >> 29; }
TEST u32 shift_u32(u32 a, i32 n) { return a << (n & 31) ^ a >> (~n & 31); }
TEST i32 shift_i32(i32 a, i64 n) { return a >> (n & 31); }
TEST u32 swap_u32(u32 a) { return __builtin_bswap32(a); }
TEST u64 rotate_left_u64(u64 a, u32 n) { return a << (n & 63) | a >> (-n & 63); }
TEST u64 rotate_right_u64(u64 a, u8 n) { return a >> (n & 63) | a << (-n & 63); }
TEST u64 rotate_3_u64(u64 a) { return a << 3 | a >> 61; }
TEST u64 shift_u64(u64 a, i32 n) { return a << (n & 63) ^ a >> (~n & 63); }
TEST i64 shift_i64(i64 a, i64 n) { return a >> (n & 63); }
TEST u64 swap_u64(u64 a) { return __builtin_bswap64(a); }
TEST u128 rotate_left_u128(u128 a, u32 n) { return a << (n & 127) | a >> (-n & 127); }
TEST u128 rotate_right_u128(u128 a, u8 n) { return a >> (n & 127) | a << (-n & 127); }
TEST u128 rotate_3_u128(u128 a) { return a << 3 | a >> 125; }
TEST u128 shift_u128(u128 a, i32 n) { return a << (n & 127) ^ a >> (~n & 127); }
TEST i128 shift_i128(i128 a, i64 n) { return a >> (n & 127); }
TEST u128 swap_u128(u128 a) { return __builtin_bswap128(a); }
TEST u64 funnel(u64 a, u64 b) { return a << 13 | b >> 51; }
TEST i32 popcount_u32(u32 a) { return __builtin_popcount(a); }
TEST i32 parity_u32(u32 a) { return __builtin_parity(a); }
TEST i32 ffs_u32(u32 a) { return __builtin_ffs(a); }
TEST i32 clrsb_u32(u32 a) { return __builtin_clrsb(a); }
TEST i32 clz_u32(u32 a) { return a ? __builtin_clz(a) : 32; }
TEST i32 ctz_u32(u32 a) { return a ? __builtin_ctz(a) : 32; }
TEST u32 flip_bit_u32(u32 a, u32 n) { return a ^ (u32)1 << (n & 31); }
TEST u32 clear_bit_u32(u32 a, u32 n) { return a & ~((u32)1 << (n & 31)); }
TEST u32 test_bit_u32(u32 a, u32 n) { return a >> (n & 31) & 1 ? a : n; }
TEST i32 popcount_u64(u64 a) { return __builtin_popcountll(a); }
TEST i32 parity_u64(u64 a) { return __builtin_parityll(a); }
TEST i32 ffs_u64(u64 a) { return __builtin_ffsll(a); }
TEST i32 clrsb_u64(u64 a) { return __builtin_clrsbll(a); }
TEST i32 clz_u64(u64 a) { return a ? __builtin_clzll(a) : 64; }
TEST i32 ctz_u64(u64 a) { return a ? __builtin_ctzll(a) : 64; }
TEST u64 flip_bit_u64(u64 a, u32 n) { return a ^ (u64)1 << (n & 63); }
TEST u64 clear_bit_u64(u64 a, u32 n) { return a & ~((u64)1 << (n & 63)); }
TEST u64 test_bit_u64(u64 a, u32 n) { return a >> (n & 63) & 1 ? a : n; }

/* Comparisons, conditional compares and selects.  */
TEST i32 order_i8(i8 a, i8 b) { return (a > b) - (a < b); }
TEST u1 both_i8(i8 a, i8 b, i8 c) { return a < b && b <= c; }
TEST i8 either_i8(i8 a, i8 b, i8 c) { return a == 5 || b > c || c != 1 ? a : ~b; }
TEST i8 clamp_i8(i8 a, i8 b, i8 c) { a = a < b ? b : a; return a > c ? c : a; }
TEST i32 order_u16(u16 a, u16 b) { return (a > b) - (a < b); }
TEST u1 both_u16(u16 a, u16 b, u16 c) { return a < b && b <= c; }
TEST u16 either_u16(u16 a, u16 b, u16 c) { return a == 5 || b > c || c != 1 ? a : ~b; }
TEST u16 clamp_u16(u16 a, u16 b, u16 c) { a = a < b ? b : a; return a > c ? c : a; }
TEST i32 order_i32(i32 a, i32 b) { return (a > b) - (a < b); }
TEST u1 both_i32(i32 a, i32 b, i32 c) { return a < b && b <= c; }
TEST i32 either_i32(i32 a, i32 b, i32 c) { return a == 5 || b > c || c != 1 ? a : ~b; }
TEST i32 clamp_i32(i32 a, i32 b, i32 c) { a = a < b ? b : a; return a > c ? c : a; }
TEST i32 order_u32(u32 a, u32 b) { return (a > b) - (a < b); }
TEST u1 both_u32(u32 a, u32 b, u32 c) { return a < b && b <= c; }
TEST u32 either_u32(u32 a, u32 b, u32 c) { return a == 5 || b > c || c != 1 ? a : ~b; }
TEST u32 clamp_u32(u32 a, u32 b, u32 c) { a = a < b ? b : a; return a > c ? c : a; }
TEST i32 order_i64(i64 a, i64 b) { return (a > b) - (a < b); }
TEST u1 both_i64(i64 a, i64 b, i64 c) { return a < b && b <= c; }
TEST i64 either_i64(i64 a, i64 b, i64 c) { return a == 5 || b > c || c != 1 ? a : ~b; }
TEST i64 clamp_i64(i64 a, i64 b, i64 c) { a = a < b ? b : a; return a > c ? c : a; }
TEST i32 order_u64(u64 a, u64 b) { return (a > b) - (a < b); }
TEST u1 both_u64(u64 a, u64 b, u64 c) { return a < b && b <= c; }
TEST u64 either_u64(u64 a, u64 b, u64 c) { return a == 5 || b > c || c != 1 ? a : ~b; }
TEST u64 clamp_u64(u64 a, u64 b, u64 c) { a = a < b ? b : a; return a > c ? c : a; }
TEST i32 order_i128(i128 a, i128 b) { return (a > b) - (a < b); }
TEST u1 both_i128(i128 a, i128 b, i128 c) { return a < b && b <= c; }
TEST i128 either_i128(i128 a, i128 b, i128 c) { return a == 5 || b > c || c != 1 ? a : ~b; }
TEST i128 clamp_i128(i128 a, i128 b, i128 c) { a = a < b ? b : a; return a > c ? c : a; }
TEST i32 order_u128(u128 a, u128 b) { return (a > b) - (a < b); }
TEST u1 both_u128(u128 a, u128 b, u128 c) { return a < b && b <= c; }
TEST u128 either_u128(u128 a, u128 b, u128 c) { return a == 5 || b > c || c != 1 ? a : ~b; }
TEST u128 clamp_u128(u128 a, u128 b, u128 c) { a = a < b ? b : a; return a > c ? c : a; }
TEST u16 abs_i16(i16 a) { return a < 0 ? -(u16)a : a; }
TEST u32 abs_i32(i32 a) { return a < 0 ? -(u32)a : a; }
TEST u64 abs_i64(i64 a) { return a < 0 ? -(u64)a : a; }
TEST u128 abs_i128(i128 a) { return a < 0 ? -(u128)a : a; }
TEST i32 three_tests(i32 a, u64 b, i32 c) { return (a > -3 & b < 17) | (c == a) ? 7 : c; }

/* The rest of 128-bit arithmetic.  */
TEST u128 wide_sum(u128 a, u128 b) { return a + b; }
TEST u128 wide_difference(u128 a, u128 b) { return a - b; }
TEST u128 wide_product(u128 a, u128 b) { return a * b; }
TEST u128 wide_mask(u128 a, u128 b) { return a & ~b; }
TEST u128 wide_negate(u128 a) { return -a; }
TEST u128 wide_extend(i64 a, u32 b, i8 c) { return (u128)a + b - c; }
TEST u128 wide_constant(u128 a) { return a * ((u128)0x1234567 << 70 | 99) + ((u128)5 << 64); }
