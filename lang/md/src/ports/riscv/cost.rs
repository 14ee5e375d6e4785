//! Costs, on the scale of those that GCC records for its default tuning.
//!
//! An insn costs what its source does, and an expression the sum of its operations. Prices here
//! count simple instructions.

use rtlssa_rtl::{Code, CodeClass, Cost, Expr, Mode, ModeClass, View};

use super::address::Address;
use super::constant::{self, is_short};
use super::{has, word_size};
use crate::{Env, Strictness};

/// What the operations cost that take longer than an addition.
struct Latencies {
    load: u32,
    multiply: u32,
    divide: u32,
    /// Of any float operation but a division.
    single: u32,
    double: u32,
    float_divide: u32,
}

const IN_ORDER: Latencies =
    Latencies { load: 5, multiply: 4, divide: 6, single: 4, double: 5, float_divide: 20 };
const SMALLEST: Latencies =
    Latencies { load: 2, multiply: 1, divide: 1, single: 1, double: 1, float_divide: 1 };

/// The cost of an insn with one `set`. That of any other is not known.
pub(super) fn of_insn(env: &Env<'_>, pattern: Expr<'_>) -> Option<Cost> {
    let mut sets = pattern.effects().filter_map(Expr::as_set);
    let (dest, source) = sets.next()?;
    if sets.next().is_some() {
        return None;
    }
    if matches!(source.view(), View::Unspec("UNSPEC_AUIPC", _)) {
        // Next to nothing, so that it is repeated rather than kept in a register.
        return Some(Cost(1));
    }
    let is_all_for_size = has(env, "flag_all_for_size");
    let prices = Prices {
        env,
        latencies: if is_all_for_size || has(env, "flag_tune_size") {
            &SMALLEST
        } else {
            &IN_ORDER
        },
        is_for_size: has(env, "optimize_size"),
    };
    Some(Cost::insns(prices.total(source, dest.mode()).max(1)))
}

struct Prices<'a> {
    env: &'a Env<'a>,
    latencies: &'static Latencies,
    is_for_size: bool,
}

fn is_float(mode: Mode) -> bool {
    mode.element().class() == ModeClass::Float
}

impl Prices<'_> {
    fn words(&self, mode: Mode) -> u32 {
        mode.size().unwrap_or(0).div_ceil(word_size(self.env)).max(1)
    }

    fn total(&self, source: Expr<'_>, mode: Mode) -> u32 {
        let mut pending = vec![(source, mode, Code::Set)];
        let mut total = 0;
        while let Some((expr, outer_mode, user)) = pending.pop() {
            let mode = if expr.mode() == Mode::VOID { outer_mode } else { expr.mode() };
            match expr.view() {
                View::Reg(_) => {}
                View::Mem(address) => total += self.load(address, mode),
                // The low half folds into its user.
                View::Binary(Code::LoSum, high, _) => pending.push((high, mode, Code::Set)),
                _ if expr.code().class() == CodeClass::Constant && expr.code() != Code::High => {
                    total += self.constant(expr, user);
                }
                _ if self.is_one_instruction(expr, user) => total += 1,
                _ => {
                    total += self.operation(expr, mode);
                    let user = if expr.code() == Code::Fma { Code::Set } else { expr.code() };
                    pending.extend(expr.operands().map(|operand| (operand, mode, user)));
                }
            }
        }
        total
    }

    fn load(&self, address: Expr<'_>, mode: Mode) -> u32 {
        let parts = Address::of(self.env, mode, address, Strictness::Loose);
        let accesses = if mode == Mode::BLK { 0 } else { self.words(mode) };
        let length = match parts {
            None => 3,
            Some(Address::Low(_, symbol)) => accesses + symbol.reach.length().unwrap_or(1),
            Some(_) => accesses + 1,
        };
        let prefers_compressed = self.is_for_size
            && mode == Mode::SI
            && has(self.env, "TARGET_RVC")
            && has(self.env, "riscv_mshorten_memrefs");
        length + self.latencies.load + u32::from(prefers_compressed && !self.suits_c_lw(parts))
    }

    /// `c.lw` reaches 32 words from one of eight registers, and `c.lwsp` from the stack pointer.
    fn suits_c_lw(&self, address: Option<Address<'_>>) -> bool {
        let Some(Address::Offset(base, offset @ 0..128)) = address else { return false };
        offset % 4 == 0 && (self.env.is_allocated() != Some(true) || matches!(base.0, 2 | 8..16))
    }

    /// A constant is free where its user has room for it.
    fn constant(&self, constant: Expr<'_>, user: Code) -> u32 {
        use Code::*;
        let is_held = constant.as_int().is_some_and(|value| match user {
            Ashift | Ashiftrt | Lshiftrt => true,
            Plus | And | Ior | Xor | Lt | Ltu => is_short(value),
            // These become `slti` with the next number, or `slt` with `zero`.
            Le | Leu => is_short(value.wrapping_add(1)) && (user, value) != (Leu, -1),
            Ge | Geu => value == 1,
            _ => value == 0,
        });
        if is_held {
            return 0;
        }
        match constant::length(self.env, constant) {
            Some(1) if user == Set => 0,
            Some(_) => 1,
            None => 2,
        }
    }

    /// Whether one instruction does `expr` with all that is inside it.
    fn is_one_instruction(&self, expr: Expr<'_>, user: Code) -> bool {
        use Code::*;
        let int = |index| expr.operand(index).as_int();
        let is_64_bit = has(self.env, "TARGET_64BIT");
        // The first three are `srliw`.
        match expr.view() {
            View::Unary(ZeroExtend, inner) => is_64_bit && inner.code() == Lshiftrt,
            View::Binary(Lt, left, _) => {
                user == Set && (expr.mode(), left.mode()) == (Mode::DI, Mode::SI)
            }
            View::Ternary(ZeroExtract, ..) if user == Set => match (int(1), int(2)) {
                (Some(width @ 1..32), Some(start)) if is_64_bit && start == 32 - width => true,
                (width, _) => width == Some(1) && has(self.env, "TARGET_ZBS"),
            },
            View::Binary(code, left, right) => {
                expr.mode() == self.env.port.machine.word_mode
                    && is_zba(expr, left)
                    && has(self.env, "TARGET_ZBA")
                    || matches!((code, left.code()), (And | Ior | Xor, Not))
                        && has(self.env, "TARGET_ZBB")
                    || is_zbs(code, left, right) && has(self.env, "TARGET_ZBS")
            }
            _ => false,
        }
    }

    /// The price of the outermost operation alone.
    fn operation(&self, expr: Expr<'_>, mode: Mode) -> u32 {
        use Code::*;
        let latencies = self.latencies;
        let float = |mode| if mode == Mode::DF { latencies.double } else { latencies.single };
        let by_width = |narrow, wide| if self.words(mode) == 2 { wide } else { narrow };
        let library_call = if self.is_for_size { 6 } else { 32 };
        match expr.code() {
            Subreg | Truncate | Use => 0,
            Div | Mod | Sqrt if is_float(mode) => latencies.float_divide,
            Plus | Minus | Neg | Mult | Fma if is_float(mode) => float(mode),
            Float | UnsignedFloat | Fix | FloatExtend | FloatTruncate => float(mode),
            Abs if is_float(mode) => 1,
            Abs => 3,
            Plus | Minus | Neg => by_width(1, 4),
            Ashift | Ashiftrt | Lshiftrt => {
                by_width(1, if expr.operand(1).as_int().is_some() { 4 } else { 9 })
            }
            Mult if !has(self.env, "TARGET_MUL") => library_call,
            Mult if self.words(mode) > 1 => 3 * latencies.multiply + 2,
            Div | Mod | Udiv | Umod if !has(self.env, "TARGET_DIV") => library_call,
            Mult | Div | Mod | Udiv | Umod if self.is_for_size => 1,
            Mult => latencies.multiply,
            Div | Mod | Udiv | Umod => latencies.divide,
            ZeroExtend | SignExtend => self.extension(expr.code(), expr.operand(0)),
            // Only the ordered comparisons have an instruction; the others are put together.
            Unordered | Ordered | Ltgt => float(expr.operand(0).mode()) + 2,
            Uneq => float(expr.operand(0).mode()) + 3,
            Unlt | Unle | Ungt | Unge => float(expr.operand(0).mode()) + 4,
            code if code.class() == CodeClass::Comparison => by_width(1, 3),
            _ => self.words(mode),
        }
    }

    /// A load extends for nothing. Without an instruction for it, it takes two shifts.
    fn extension(&self, code: Code, narrow: Expr<'_>) -> u32 {
        let extension = match (code, narrow.mode()) {
            _ if narrow.code() == Code::Mem => return 0,
            (Code::ZeroExtend, Mode::QI) | (Code::SignExtend, Mode::SI) => return 1,
            (_, Mode::SI) => "TARGET_ZBA",
            (_, Mode::QI | Mode::HI) => "TARGET_ZBB",
            _ => return 2,
        };
        if has(self.env, extension) { 1 } else { 2 }
    }
}

/// `sh1add`, `add.uw`, `slli.uw` and their kin.
fn is_zba(expr: Expr<'_>, left: Expr<'_>) -> bool {
    let is_scale = |count| (1..=3).contains(&count);
    match (expr.code(), left.view()) {
        (Code::Plus, View::Unary(Code::ZeroExtend, word)) => {
            word.code() == Code::Reg && word.mode() == Mode::SI
        }
        (Code::Plus, _) => {
            shift_count(left).or_else(|| word_shift_count(left)).is_some_and(is_scale)
        }
        _ => word_shift_count(expr).is_some(),
    }
}

/// How far `expr` shifts a register to the left.
fn shift_count(expr: Expr<'_>) -> Option<i64> {
    let View::Binary(Code::Ashift, value, count) = expr.view() else { return None };
    let count = count.as_int()?;
    if value.code() == Code::Reg && (0..64).contains(&count) { Some(count) } else { None }
}

/// The same for the low word of a register.
fn word_shift_count(expr: Expr<'_>) -> Option<i64> {
    let View::Binary(Code::And, shifted, mask) = expr.view() else { return None };
    let count = shift_count(shifted)?;
    if mask.as_int()? >> count == 0xffff_ffff { Some(count) } else { None }
}

/// `bset`, `bclr` and `binv`.
fn is_zbs(code: Code, left: Expr<'_>, right: Expr<'_>) -> bool {
    let moves = |how, bits| left.code() == how && left.operand(0).as_int() == Some(bits);
    match code {
        Code::Ashift => left.as_int() == Some(1),
        Code::Ior | Code::Xor => {
            moves(Code::Ashift, 1) || right.as_int().is_some_and(|mask| mask.count_ones() == 1)
        }
        Code::And => {
            moves(Code::Rotate, -2) || right.as_int().is_some_and(|mask| mask.count_zeros() == 1)
        }
        _ => false,
    }
}
