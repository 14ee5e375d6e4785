//! Planting one fault in a function.

use fastrand::Rng;
use rtlssa_rtl::{
    Code, CodeClass, Expr, ExprId, Function, Insn, InsnKind, Mode, ModeClass, Position, RegNo,
    RtxFlags, Stage,
};

/// The iteration from which a late fault shows.
const LATE: i64 = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    /// An insn is deleted, or gets another operator, constant or register.
    Plain,
    /// An insn gives another result for one value of a register.
    OneValue,
    /// An insn gives another result once it has run 1,000 times, or its result is cut to 10 bits.
    Late,
    /// A store moves past a later access, or a load takes the result of an earlier one.
    Overlap,
}

/// A copy of `func` with a fault of that `kind` at `insn`, if the insn has room for one.
/// `value_of` gives a value that a register has there.
pub(super) fn plant(
    insn: Insn<'_>,
    kind: Kind,
    rng: &mut Rng,
    value_of: impl FnOnce(RegNo, u32) -> Option<i64>,
) -> Option<Function> {
    match kind {
        Kind::Plain => plain(insn, rng),
        Kind::OneValue => one_value(insn, rng, value_of),
        Kind::Late => late(insn, rng),
        Kind::Overlap => overlap(insn, rng),
    }
}

/// A copy of the function in which `part` of `insn` is what `make` builds.
fn replacing(
    insn: Insn<'_>,
    part: Expr<'_>,
    make: impl FnOnce(&mut Function) -> ExprId,
) -> Function {
    let mut mutant = insn.function().clone();
    let new = make(&mut mutant);
    let swap = &mut |_: &mut _, id| if id == part.id() { Some(new) } else { None };
    let pattern = mutant.exprs_mut().rewrite(insn.pattern().id(), swap);
    mutant.insn_mut(insn.id()).set_pattern(pattern);
    mutant
}

fn other_code(code: Code, rng: &mut Rng) -> Option<Code> {
    use Code::*;
    let pairs = [
        (Plus, Minus),
        (And, Ior),
        (Xor, Ior),
        (Mult, Plus),
        (Ashift, Lshiftrt),
        (Ashiftrt, Lshiftrt),
        (Div, Udiv),
        (Mod, Umod),
        (Neg, Not),
        (SignExtend, ZeroExtend),
        (Eq, Ne),
        (Lt, Le),
        (Gt, Ge),
        (Ltu, Leu),
        (Gtu, Geu),
        (Lt, Ltu),
        (Ge, Geu),
        (Gt, Gtu),
        (Le, Leu),
    ];
    let others = pairs.iter().filter(|&&(a, b)| code == a || code == b);
    rng.choice(others.map(|&(a, b)| if code == a { b } else { a }).collect::<Vec<_>>())
}

fn earlier_insns(insn: Insn<'_>) -> impl Iterator<Item = Insn<'_>> {
    let before = std::iter::successors(insn.prev(), |insn| insn.prev());
    before.filter(|insn| insn.kind().is_nondebug())
}

fn plain(insn: Insn<'_>, rng: &mut Rng) -> Option<Function> {
    let sets: Vec<_> = insn.pattern().effects().filter_map(Expr::as_set).collect();
    let &(dest, src) = rng.choice(&sets)?;
    if insn.kind() == InsnKind::Call {
        return None;
    }
    if insn.kind() == InsnKind::Plain && rng.usize(..8) == 0 {
        let mut mutant = insn.function().clone();
        mutant.remove_insn(insn.id());
        return Some(mutant);
    }
    let mut parts: Vec<_> = src.walk().collect();
    if dest.code() == Code::Mem {
        parts.extend(dest.operand(0).walk());
    }
    let part = rng.choice(parts)?;
    if let Some(number) = part.as_int() {
        // The zero that condition codes are compared with is only notation.
        let tests_flags = |test: Expr<'_>| {
            test.code().class() == CodeClass::Comparison
                && test.operand(0).mode().class() == ModeClass::Cc
        };
        if number == 0 && src.walk().any(tests_flags) {
            return None;
        }
        let number = number.wrapping_add(if rng.bool() { 1 } else { -1 });
        return Some(replacing(insn, part, |func| func.exprs_mut().int(number)));
    }
    if part.code() == Code::Reg {
        let dests = earlier_insns(insn).filter_map(Insn::single_set).map(|(dest, _)| dest);
        let mut alike = dests.filter(|reg| reg.code() == Code::Reg && reg.mode() == part.mode());
        let other = alike.find(|&reg| reg != part)?;
        return Some(replacing(insn, part, |_| other.id()));
    }
    let mut operands: Vec<_> = part.operands().map(Expr::id).collect();
    let mut code = part.code();
    if code == Code::Compare || code == Code::Minus && rng.bool() {
        operands.reverse();
    } else {
        code = other_code(code, rng)?;
    }
    Some(replacing(insn, part, |func| func.exprs_mut().operation(code, part.mode(), &operands)))
}

/// The destination and the source of `insn`, if it computes an integer that is no address.
fn integer_set(insn: Insn<'_>) -> Option<(Expr<'_>, Expr<'_>)> {
    let (dest, src) = insn.single_set()?;
    let is_plain = insn.kind() == InsnKind::Plain && !src.has_side_effects();
    if is_plain && is_number(dest) { Some((dest, src)) } else { None }
}

fn is_number(expr: Expr<'_>) -> bool {
    matches!(expr.mode(), Mode::SI | Mode::DI) && !expr.flags().contains(RtxFlags::FRAME_RELATED)
}

/// `src`, with its lowest bit flipped if `test` holds.
fn spoiled(func: &mut Function, test: ExprId, src: ExprId, mode: Mode) -> ExprId {
    let pool = func.exprs_mut();
    let one = pool.int(1);
    let wrong = pool.binary(Code::Xor, mode, src, one);
    pool.operation(Code::IfThenElse, mode, &[test, wrong, src])
}

fn one_value(
    insn: Insn<'_>,
    rng: &mut Rng,
    value_of: impl FnOnce(RegNo, u32) -> Option<i64>,
) -> Option<Function> {
    let (dest, src) = integer_set(insn)?;
    let regs: Vec<_> = src.walk().filter(|&it| it.code() == Code::Reg && is_number(it)).collect();
    let reg = rng.choice(regs)?;
    let value = value_of(reg.as_reg()?, reg.mode().int_bits()?)?;
    Some(replacing(insn, src, |func| {
        let value = func.exprs_mut().int(value);
        let test = func.exprs_mut().binary(Code::Eq, Mode::VOID, reg.id(), value);
        spoiled(func, test, src.id(), dest.mode())
    }))
}

fn late(insn: Insn<'_>, rng: &mut Rng) -> Option<Function> {
    let (dest, src) = integer_set(insn)?;
    if insn.function().stage() != Stage::Unallocated || rng.bool() {
        return Some(replacing(insn, src, |func| {
            let mask = func.exprs_mut().int(1023);
            func.exprs_mut().binary(Code::And, dest.mode(), src.id(), mask)
        }));
    }
    let first = insn.function().chain().find(|insn| insn.kind().is_nondebug())?;
    Some(replacing(insn, src, |func| {
        let counter = func.new_pseudo();
        let pool = func.exprs_mut();
        let counter = pool.reg(Mode::SI, counter);
        let [zero, one, late] = [0, 1, LATE].map(|number| pool.int(number));
        let next = pool.binary(Code::Plus, Mode::SI, counter, one);
        let test =
            pool.binary(if rng.bool() { Code::Eq } else { Code::Gt }, Mode::VOID, counter, late);
        for (value, before) in [(zero, first), (next, insn)] {
            let pattern = func.exprs_mut().set(counter, value);
            let new = func.create_insn(InsnKind::Plain, pattern);
            func.place_insn(new, Position::Before(before.id()));
        }
        spoiled(func, test, src.id(), dest.mode())
    }))
}

fn overlap(insn: Insn<'_>, rng: &mut Rng) -> Option<Function> {
    let has_access = |insn: &Insn<'_>| insn.pattern().walk().any(|part| part.code() == Code::Mem);
    if insn.kind() != InsnKind::Plain || !has_access(&insn) {
        return None;
    }
    let neighbours = earlier_insns(insn).take_while(|other| other.block() == insn.block());
    let earlier: Vec<_> = neighbours.filter(has_access).take(4).collect();
    let other = rng.choice(earlier)?;
    let (dest, src) = other.single_set()?;
    let mut mutant = insn.function().clone();
    if dest.code() == Code::Reg && rng.bool() {
        let load = insn.single_set()?.1.walk().find(|&it| it == src && it.code() == Code::Mem)?;
        return Some(replacing(insn, load, |_| dest.id()));
    }
    let (moved, position) = if rng.bool() {
        (other, Position::After(insn.id()))
    } else {
        (insn, Position::Before(other.id()))
    };
    mutant.remove_insn(moved.id());
    mutant.place_insn(moved.id(), position);
    Some(mutant)
}
