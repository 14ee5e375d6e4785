//! The unspecs and asms whose meaning is known. Their names come from GCC's dumps.

use std::cmp::Ordering;

use rtlssa_rtl::{Arch, Asm, Code, Expr, Mode, ModeClass, View};

use super::vector::{Lanes, shift};
use super::{Cpu, Evaluated, Host};
use crate::address;
use crate::ops::{self, Scalar, condition};
use crate::value::{Value, signed};

/// What an unspec does with its operands.
#[derive(Clone, Copy)]
enum Meaning {
    /// It gives its first operand: an atomic load or store, say.
    Identity,
    /// It gives the address of its first operand's slot in the global offset table.
    GotSlot,
    /// It gives the address of the entry of the table at the first operand that the second names.
    TableEntry,
    /// It gives flags that fail an AArch64 condition.
    FailingFlags,
    /// It compares the first operand with the sum of the second and a borrow.
    CompareWithBorrow,
    /// It gives condition codes that say whether its operands differ.
    Differ,
    /// It compares floats, and gives 1 or 0.
    FloatTest(Code),
    /// It maps each float.
    Round(fn(f64) -> f64),
    /// It combines each pair of floats.
    FloatPair(fn(f64, f64) -> f64),
    /// It reverses the lanes in each group of so many bits.
    ReverseLanes(u32),
    /// It reverses all bits.
    ReverseBits,
    /// It folds the lanes into the first.
    Reduce(Code),
    /// It gives x86 flags that are "unordered" if its operand has an even number of ones.
    Parity,
    /// It picks from the lanes of two vectors, given a lane and their number.
    Permute(fn(u32, u32) -> u32),
    /// It takes a vector's worth of lanes from two, starting at the third operand.
    Window,
    /// It shifts each lane left by a signed count, or right in this way if that is negative.
    ShiftLanes(Code),
    /// It narrows the signed lanes of two vectors to the nearest unsigned values.
    PackUnsigned,
    /// It gives the stack protector's guard.
    Guard,
    /// It compares the first operand with that guard.
    TestGuard,
}

/// The real guard is the C library's secret, and any value serves.
const STACK_GUARD: u64 = 0x5eed_c0de_5afe_ba00;

fn meaning(arch: Arch, name: &str, expr: Expr<'_>) -> Option<Meaning> {
    use Meaning::*;
    let name = name.strip_prefix("UNSPEC_").or(name.strip_prefix("UNSPECV_"))?;
    Some(match (arch, name) {
        (Arch::X86_64, "NOTRAP" | "STA" | "LDA" | "PCREL") => Identity,
        (_, "SP_SET" | "SSP_SET") => Guard,
        (_, "SP_TEST" | "SSP_TEST") => TestGuard,
        (Arch::X86_64, "PARITY") => Parity,
        (Arch::X86_64, "US_TRUNCATE") => PackUnsigned,
        (Arch::X86_64, "GOTPCREL") => GotSlot,
        (Arch::X86_64, "SBB") => CompareWithBorrow,
        (Arch::X86_64, "CC_NE") => Differ,
        (Arch::X86_64, "IEEE_MIN") => FloatPair(|x, y| if x < y { x } else { y }),
        (Arch::X86_64, "IEEE_MAX") => FloatPair(|x, y| if x > y { x } else { y }),

        (Arch::Aarch64, "LDA" | "STL" | "SALT_ADDR") => Identity,
        (Arch::Aarch64, "ZIP1") => Permute(|lane, count| lane / 2 + lane % 2 * count),
        (Arch::Aarch64, "ZIP2") => Permute(|lane, count| (lane + count) / 2 + lane % 2 * count),
        (Arch::Aarch64, "UZP1") => Permute(|lane, _| 2 * lane),
        (Arch::Aarch64, "UZP2") => Permute(|lane, _| 2 * lane + 1),
        (Arch::Aarch64, "TRN1") => Permute(|lane, count| (lane & !1) + lane % 2 * count),
        (Arch::Aarch64, "TRN2") => Permute(|lane, count| (lane | 1) + lane % 2 * count),
        (Arch::Aarch64, "EXT") => Window,
        (Arch::Aarch64, "ASHIFT_SIGNED" | "SSHL") => ShiftLanes(Code::Ashiftrt),
        (Arch::Aarch64, "ASHIFT_UNSIGNED" | "USHL") => ShiftLanes(Code::Lshiftrt),
        (Arch::Aarch64, "CASESI") => TableEntry,
        (Arch::Aarch64, "NZCV") => FailingFlags,
        (Arch::Aarch64, "FRINTM") => Round(f64::floor),
        (Arch::Aarch64, "FRINTP") => Round(f64::ceil),
        (Arch::Aarch64, "FRINTZ") => Round(f64::trunc),
        (Arch::Aarch64, "FRINTA") => Round(f64::round),
        (Arch::Aarch64, "FRINTI" | "FRINTN" | "FRINTX") => Round(f64::round_ties_even),
        (Arch::Aarch64, "FMINNM") => FloatPair(f64::min),
        (Arch::Aarch64, "FMAXNM") => FloatPair(f64::max),
        (Arch::Aarch64, "REV16") => ReverseLanes(16),
        (Arch::Aarch64, "REV32") => ReverseLanes(32),
        (Arch::Aarch64, "REV64") => ReverseLanes(64),
        (Arch::Aarch64, "RBIT") => ReverseBits,
        (Arch::Aarch64, "ADDV") => Reduce(Code::Plus),
        (Arch::Aarch64, "SMINV") => Reduce(Code::Smin),
        (Arch::Aarch64, "SMAXV") => Reduce(Code::Smax),
        (Arch::Aarch64, "UMINV") => Reduce(Code::Umin),
        (Arch::Aarch64, "UMAXV") => Reduce(Code::Umax),

        (Arch::Riscv64, "ATOMIC_STORE") => Identity,
        // GCC 12 prints the stack protector's unspecs under these names.
        (Arch::Riscv64, "FLE_QUIET") if expr.operands().len() == 1 => Guard,
        (Arch::Riscv64, "COPYSIGN") if expr.mode() == Mode::DI => TestGuard,
        (Arch::Riscv64, "FLT_QUIET") => FloatTest(Code::Lt),
        (Arch::Riscv64, "FLE_QUIET") => FloatTest(Code::Le),
        (Arch::Riscv64, "COPYSIGN") => FloatPair(f64::copysign),
        _ => return None,
    })
}

/// Whether `expr` only keeps the compiler or the processor from reordering code.
pub(super) fn is_barrier(expr: Expr<'_>) -> bool {
    match expr.view() {
        View::Unspec(name, _) => matches!(
            name.split_once('_').map_or(name, |(_, name)| name),
            "BLOCKAGE"
                | "MEMORY_BLOCKAGE"
                | "MFENCE"
                | "MB"
                | "MEMORY_BARRIER"
                | "TIE"
                | "PRLG_STK"
                | "NOP_ENDBR"
                | "PROLOGUE_USE"
        ),
        View::Asm(asm) => asm.template.trim().is_empty() && asm.output_constraint.is_empty(),
        View::Text(Code::AsmInput, text) => text.trim().is_empty(),
        _ => false,
    }
}

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    pub(super) fn unspec(&mut self, expr: Expr<'a>, name: &str, width: u32) -> Evaluated<'a, H> {
        let meaning = self.frame.machine.arch.and_then(|arch| meaning(arch, name, expr));
        let Some(meaning) = meaning else { return self.opaque(expr) };
        let mut modes = expr.operands().map(Expr::mode);
        let operand_mode = modes.find(|&mode| mode != Mode::VOID).unwrap_or(expr.mode());
        let lanes = Lanes::of(operand_mode);
        let mut values = Vec::new();
        let count = match meaning {
            Meaning::Guard => return Ok(STACK_GUARD.into()),
            Meaning::TestGuard => 1,
            _ => usize::MAX,
        };
        for operand in expr.operands().take(count) {
            values.push(self.eval(operand, lanes.map_or(width, Lanes::width))?);
        }
        match apply(meaning, expr.mode(), lanes, &values) {
            Some(value) => {
                if expr.is_volatile() {
                    self.host.on_volatile(expr)?;
                }
                Ok(value)
            }
            None => self.opaque_of(expr, &values),
        }
    }

    /// An empty asm hands back the input that is tied to its output.
    pub(super) fn asm(&mut self, expr: Expr<'a>, asm: &Asm<'a>) -> Evaluated<'a, H> {
        if !asm.template.trim().is_empty() {
            return self.opaque(expr);
        }
        let Some(input) = tied_input(asm) else { return self.opaque(expr) };
        if expr.is_volatile() {
            self.host.on_volatile(expr)?;
        }
        self.eval(input, 128)
    }
}

/// The input whose constraint is the number of the asm's output.
fn tied_input<'a>(asm: &Asm<'a>) -> Option<Expr<'a>> {
    for (input, constraint) in asm.inputs.clone().zip(asm.input_constraints.clone()) {
        if let View::Text(_, text) = constraint.view()
            && text.parse() == Ok(asm.output_number)
        {
            return Some(input);
        }
    }
    None
}

/// The value of an unspec in `mode`, whose operands have `lanes` and `values`. It is `None` if they
/// do not suit its meaning.
fn apply(meaning: Meaning, mode: Mode, lanes: Option<Lanes>, values: &[Value]) -> Option<Value> {
    let a = *values.first()?;
    let b = values.get(1).copied();
    let all_defined = values.iter().all(|value| value.is_defined());
    let float = || match lanes?.scalar {
        Scalar::Float(format) => Some((lanes?, format)),
        Scalar::Int(_) => None,
    };
    match meaning {
        Meaning::Identity | Meaning::Guard => Some(a),
        Meaning::TestGuard => match mode.class() {
            ModeClass::Cc => Some(ops::compare(Scalar::Int(64), a, STACK_GUARD.into())),
            _ => ops::binary(Code::Xor, Scalar::Int(64), a, STACK_GUARD.into(), None),
        },
        Meaning::Parity => {
            let order = if a.bits.count_ones() % 2 == 1 { Some(Ordering::Greater) } else { None };
            Some(condition::of_floats(order).undefined_if(!all_defined))
        }
        Meaning::Permute(pick) => permute(lanes?, a, b?, pick),
        Meaning::PackUnsigned => {
            let (from, to) = (lanes?, Lanes::of(mode)?);
            to.build(|lane| {
                let wide = from.get(*values.get((lane / from.count) as usize)?, lane % from.count);
                let least_zero = ops::binary(Code::Smax, from.scalar, wide, Value::new(0), None)?;
                ops::unary(Code::UsTruncate, from.scalar, to.scalar, least_zero, None)
            })
        }
        Meaning::Window => {
            let first = values.get(2)?.bits as u8;
            permute(lanes?, a, b?, |lane, _| lane + u32::from(first))
        }
        Meaning::ShiftLanes(rightwards) => {
            let lanes = lanes?;
            lanes.build(|lane| {
                let count = lanes.get(b?, lane).truncate(8);
                let by = count.bits as i8;
                let code = if by < 0 { rightwards } else { Code::Ashift };
                let distance = Value { bits: by.unsigned_abs().into(), ..count };
                shift(code, lanes.scalar.width(), lanes.get(a, lane), distance)
            })
        }
        Meaning::GotSlot => Some(address::got_slot(a.bits as u64).into()),
        Meaning::TableEntry => {
            let offset = ops::binary(Code::Ashift, Scalar::Int(64), b?, Value::new(3), None)?;
            ops::binary(Code::Plus, Scalar::Int(64), a, offset, None)
        }
        Meaning::FailingFlags => {
            Some(condition::aarch64_failing(a.bits, mode.name().starts_with("CCFP")))
        }
        Meaning::CompareWithBorrow => {
            let width = lanes?.scalar.width();
            let borrow = values.get(2)?.bits & 1;
            let subtrahend = signed(b?.bits, width).saturating_add(borrow as i128);
            let flags = condition::of_integers(
                signed(a.bits, width).cmp(&subtrahend).then(Ordering::Greater),
                a.bits.cmp(&b?.bits.saturating_add(borrow)),
            );
            Some(flags.undefined_if(!all_defined))
        }
        Meaning::Differ => {
            let truth = Value::new((a.bits != b?.bits).into()).undefined_if(!all_defined);
            Some(condition::of_truth(mode, truth))
        }
        Meaning::FloatTest(code) => {
            Some(condition::test(code, Mode::CC, ops::compare(lanes?.scalar, a, b?)))
        }
        Meaning::Round(round) => {
            let (lanes, format) = float()?;
            let rounded = lanes.build(|lane| Some(format.map(lanes.get(a, lane), round)))?;
            // The conversions to integers have the unspec in the integer's mode.
            match Lanes::of(mode)?.scalar {
                Scalar::Float(_) => Some(rounded),
                Scalar::Int(_) => None,
            }
        }
        Meaning::FloatPair(f) => {
            let (lanes, format) = float()?;
            lanes.build(|lane| Some(format.zip(lanes.get(a, lane), lanes.get(b?, lane), f)))
        }
        Meaning::ReverseLanes(group) => {
            let lanes = lanes?;
            if lanes.count <= 1 {
                return None;
            }
            let last = (group / lanes.scalar.width()).checked_sub(1)?;
            lanes.build(|lane| Some(lanes.get(a, lane ^ last)))
        }
        Meaning::ReverseBits => {
            let lanes = lanes?;
            let scalar = lanes.scalar;
            lanes.build(|lane| {
                ops::unary(Code::Bitreverse, scalar, scalar, lanes.get(a, lane), None)
            })
        }
        Meaning::Reduce(code) => {
            let lanes = lanes?;
            let mut total = lanes.get(a, 0);
            for lane in 1..lanes.count {
                let next = ops::binary(code, lanes.scalar, total, lanes.get(a, lane), None)?;
                total = next.truncate(lanes.scalar.width());
            }
            Some(total)
        }
    }
}

/// Gives each lane the one that `pick` names, counting through `a` and then `b`.
fn permute(lanes: Lanes, a: Value, b: Value, pick: impl Fn(u32, u32) -> u32) -> Option<Value> {
    lanes.build(|lane| {
        let from = pick(lane, lanes.count);
        Some(lanes.get(*[a, b].get((from / lanes.count) as usize)?, from % lanes.count))
    })
}
