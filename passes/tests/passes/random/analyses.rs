//! The analyses against the interpreter. Each is made into a pass that keeps the meaning of a
//! function only if the analysis is right.

use rtlssa_passes::random::{AnyInsn, Construct, Functions, RandomTest};
use rtlssa_passes::{Context, Pass, PassFn, Totals};
use rtlssa_rtl::{
    Arch, Code, ExprId, ExprPool, Function, InsnId, InsnKind, Known, Mode, Position, RegNo, integer,
};
use rtlssa_ssa::{DefInfo, DemandedBits, KnownBits, Ssa, rtx};

/// An insn that sets an integer pseudo.
struct Setter<'a> {
    insn: InsnId,
    def: DefInfo<'a>,
    mode: Mode,
}

fn setters<'a>(func: &Function, ssa: &'a Ssa) -> Vec<Setter<'a>> {
    let setters = ssa.nondebug_insns().filter_map(|insn| {
        let (dest, _) = func.insn(insn.rtl()?).single_set()?;
        if func.machine().is_hard(dest.as_reg()?) || dest.mode().int_bits()? > 64 {
            return None;
        }
        Some(Setter { insn: insn.rtl()?, def: insn.find_def(dest.as_reg()?)?, mode: dest.mode() })
    });
    setters.collect()
}

/// Applies each operation in turn to the result of `insn`.
fn follow_with(
    func: &mut Function,
    totals: &mut Totals,
    insn: InsnId,
    operations: &[(Code, u128)],
) {
    let (dest, _) = func.insn(insn).single_set().unwrap();
    let (reg, mode) = (dest.id(), dest.mode());
    let width = integer::Width::new(mode.int_bits().unwrap()).unwrap();
    for &(code, operand) in operations.iter().rev() {
        let pool = func.exprs_mut();
        let operand = pool.int(width.signed(operand as i128) as i64);
        let value = pool.binary(code, mode, reg, operand);
        let pattern = pool.set(reg, value);
        let new = func.create_insn(InsnKind::Plain, pattern);
        func.place_insn(new, Position::After(insn));
    }
    totals.committed += 1;
}

fn force_known_bits(func: &mut Function, _: &Context<'_>) -> Totals {
    let mut totals = Totals::default();
    let ssa = Ssa::build(func);
    let mut analysis = KnownBits::new(func, &ssa);
    // From the end, so that one question has whole loops behind it.
    let facts = setters(func, &ssa)
        .into_iter()
        .rev()
        .map(|setter| (setter.insn, analysis.of_def(setter.def, setter.mode).unwrap()));
    for (insn, known) in facts.collect::<Vec<_>>() {
        let copies = u128::from(known.sign_copies() - 1);
        if copies > 0 {
            follow_with(
                func,
                &mut totals,
                insn,
                &[(Code::Ashift, copies), (Code::Ashiftrt, copies)],
            );
        }
        if known.zeros() | known.ones() != 0 {
            follow_with(
                func,
                &mut totals,
                insn,
                &[(Code::And, known.possible()), (Code::Ior, known.ones())],
            );
        }
    }
    totals
}

fn flip_needless_bits(func: &mut Function, _: &Context<'_>) -> Totals {
    let mut totals = Totals::default();
    let ssa = Ssa::build(func);
    let analysis = DemandedBits::new(func, &ssa);
    for setter in setters(func, &ssa) {
        let needless = !analysis.of_def(setter.def);
        if needless << (64 - setter.mode.int_bits().unwrap()) != 0 {
            follow_with(func, &mut totals, setter.insn, &[(Code::Xor, needless.into())]);
        }
    }
    totals
}

fn check(name: &'static str, run: PassFn) {
    let scale = std::env::var("RTLSSA_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    for (index, machine) in (0..).zip(["x86_64", "riscv64", "s390x", "arm"]) {
        let functions = Functions::new(Arch::from_name(machine).unwrap().machine(), &AnyInsn)
            .with_weight(Construct::Debug, 0)
            .with_weight(Construct::Extension, 10)
            .with_weight(Construct::CountedLoop, 5);
        let count = 15 * scale;
        let test = RandomTest::new(functions).with_seeds(index * count..(index + 1) * count);
        test.with_min_share(0.5).run([Pass::new(name, run)]).unwrap();
    }
}

#[test]
fn to_force_the_known_bits_changes_nothing() {
    check("force", force_known_bits);
}

#[test]
fn to_flip_the_bits_that_are_not_demanded_changes_nothing() {
    check("flip", flip_needless_bits);
}

type OfByte = fn(i8) -> i8;

/// Expressions with various known bits, and what each makes of the byte in `reg`.
fn operands(pool: &mut ExprPool, reg: RegNo) -> Vec<(ExprId, OfByte)> {
    let x = pool.reg(Mode::QI, reg);
    vec![
        (x, |x| x),
        (rtx!(pool, (and:QI x (const_int 0x36))), |x| x & 0x36),
        (rtx!(pool, (ior:QI x (const_int {-59}))), |x| x | -59),
        (rtx!(pool, (ashiftrt:QI x (const_int 5))), |x| x >> 5),
        (rtx!(pool, (ior:QI (and:QI x (const_int 1)) (const_int 2))), |x| x & 1 | 2),
        (pool.int(3), |_| 3),
    ]
}

#[test]
fn each_operation_gives_only_values_that_fit_its_known_bits() {
    use Code::*;
    let mut pool = ExprPool::new();
    let (lefts, rights) = (operands(&mut pool, RegNo(90)), operands(&mut pool, RegNo(91)));
    let byte = integer::Width::new(8).unwrap();
    let codes =
        [Plus, Minus, Mult, And, Ior, Xor, Ashift, Lshiftrt, Ashiftrt, Udiv, Umod, Smin, Umax];
    let mut informative = 0;
    for code in codes {
        for (&(left, of_x), &(right, of_y)) in
            lefts.iter().flat_map(|a| rights.iter().map(move |b| (a, b)))
        {
            let expr = pool.binary(code, Mode::QI, left, right);
            let known = Known::of(pool.get(expr), Mode::QI, |_| None).unwrap();
            informative += u32::from(Some(known) != Known::nothing(Mode::QI));
            for x in (i8::MIN..=i8::MAX).step_by(5) {
                for y in (i8::MIN..=i8::MAX).step_by(3) {
                    let Some(value) = integer::binary(code, byte, of_x(x).into(), of_y(y).into())
                    else {
                        continue;
                    };
                    let (bits, spare) = (byte.unsigned(value), known.sign_copies() - 1);
                    assert!(
                        bits & known.zeros() == 0
                            && bits & known.ones() == known.ones()
                            && (value as i8) << spare >> spare == value as i8,
                        "{} gives {value} for {x} and {y}, but has {known:?}",
                        pool.get(expr)
                    );
                }
            }
        }
    }
    assert!(informative > 250, "{informative}");
}
