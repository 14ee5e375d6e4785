//! Simplification and aliasing, judged by the interpreter, which shares no code with them.

mod random;

use std::cell::Cell;

use rtlssa_interp::Interpreter;
use rtlssa_rtl::cfg::arbitrary::check;
use rtlssa_rtl::{Aliasing, Arch, Code, Definitions, Expr, ExprId, FunctionBuilder, Mode, RegNo};
use rtlssa_rules::Matcher;

use self::random::{COMMON, MODES, RARE, SHIFTS, Sandbox, TESTS, UNARY};

fn random_expr(seed: u64) -> (Sandbox, Mode, ExprId) {
    let mut sandbox = Sandbox::new(seed);
    let (mode, depth) = (sandbox.pick(&MODES), sandbox.pick(&[2, 2, 3, 3, 4]));
    let expr = sandbox.expr(mode, depth);
    (sandbox, mode, expr)
}

#[test]
fn simplifying_keeps_the_value_and_is_idempotent() {
    let rules = Matcher::bundled();
    check(6000, |&seed: &u64| {
        let (mut sandbox, mode, old) = random_expr(seed);
        let pool = &mut *sandbox.b;
        let new = pool.simplify(old, &rules);
        let again = pool.simplify(new, &rules);
        assert!(again == new, "{}\n{}\n{}", pool.get(old), pool.get(new), pool.get(again));
        assert_eq!(new == old, pool.get(new) == pool.get(old), "{}", pool.get(old));
        sandbox.assert_refines(mode, old, new);
    });
}

#[test]
fn the_rules_decision_tree_agrees_with_a_scan() {
    let (rules, none, fired) = (Matcher::bundled(), Definitions::default(), Cell::new(0));
    check(2000, |&seed: &u64| {
        let (mut sandbox, _, whole) = random_expr(seed);
        let pool = &mut *sandbox.b;
        for part in pool.get(whole).walk().map(Expr::id).collect::<Vec<_>>() {
            let found = [Matcher::apply, Matcher::apply_by_scan]
                .map(|apply| apply(&rules, pool, part, &none));
            let [fast, slow] =
                found.map(|found| found.map(|(result, form)| (pool.get(result), form.place())));
            assert_eq!(fast, slow, "{}", pool.get(part));
            fired.set(fired.get() + u32::from(fast.is_some()));
        }
    });
    assert!(fired.get() > 300, "{fired:?}");
}

#[test]
fn substituting_is_assigning_first() {
    check(3000, |&seed: &u64| {
        let (mut sandbox, mode, old) = random_expr(seed);
        let is_pseudo = |it: &Expr<'_>| it.as_reg().is_some_and(|it| !sandbox.machine.is_hard(it));
        let read = sandbox.b.get(old).walk().find(is_pseudo);
        let Some((reg, reg_mode)) = read.map(|it| (it.id(), it.mode())) else { return };
        let number = sandbox.b.get(reg).as_reg();
        let value = match sandbox.below(2) {
            0 => sandbox.constant(reg_mode),
            _ => sandbox.expr(reg_mode, 1),
        };
        if sandbox.b.get(value).walk().any(|it| it.as_reg() == number) {
            return;
        }
        let Some(new) = sandbox.b.substitute(old, reg, value) else { return };
        assert!(sandbox.b.get(new).walk().all(|it| it.as_reg() != number));
        sandbox.b.assign(reg, value);
        sandbox.assert_refines(mode, old, new);
    });
}

#[test]
fn a_part_of_a_pair_of_hard_registers_has_the_bits_that_a_read_of_it_gives() {
    let folded = Cell::new(0);
    check(600, |&seed: &u64| {
        let mut sandbox = Sandbox::new(seed);
        let machine = sandbox.machine.clone();
        // The interpreter has no narrower registers.
        if machine.word_size() < 4 {
            return;
        }
        let (first, size) = (machine.int_results[0], 2 * machine.word_size());
        let wide = Mode::int(8 * size).unwrap();
        let (pair, value) = (sandbox.b.reg(wide, first), sandbox.expr(wide, 1));
        let mode = sandbox.pick(&[Mode::QI, Mode::HI, machine.word_mode]);
        let (old, new) = if sandbox.below(2) == 0 {
            let reg = RegNo(first.0 + sandbox.below(2) as u32);
            let read = sandbox.b.reg(mode, reg);
            (read, sandbox.b.substitute(read, pair, value))
        } else {
            let step = mode.size().unwrap();
            let byte = step * sandbox.below((size / step).into()) as u32;
            let whole = sandbox.b.compute(wide, value);
            (sandbox.b.subreg(mode, whole, byte), sandbox.b.part_of(mode, pair, wide, byte))
        };
        let Some(new) = new else { return };
        folded.set(folded.get() + 1);
        sandbox.b.assign(pair, value);
        sandbox.assert_refines(mode, old, new);
    });
    assert!(folded.get() > 150, "{folded:?}");
}

/// The interpreter's value for each expression, if that is defined.
fn evaluate(mut b: FunctionBuilder, mode: Mode, exprs: &[ExprId]) -> Vec<Option<u128>> {
    let assign = |&expr: &ExprId| {
        let reg = b.pseudo(mode);
        b.assign(reg, expr);
        b.get(reg).as_reg().unwrap()
    };
    let regs: Vec<_> = exprs.iter().map(assign).collect();
    b.ret(&[]);
    let func = b.finish();
    let outcome = Interpreter::new(&[]).run(&func, &[]).unwrap();
    regs.iter().map(|&reg| outcome.register(reg, mode)).collect()
}

#[test]
fn every_operation_on_bytes_folds_to_what_it_computes() {
    let high = [Code::SmulHighpart, Code::UmulHighpart];
    for code in [&COMMON[..], &RARE, &SHIFTS, &TESTS, &UNARY, &high].concat() {
        // Division does not trap on this machine.
        let mut b = FunctionBuilder::new("f", Arch::Aarch64.machine());
        let (arity, zero) = (code.arity().unwrap(), b.int(0));
        let bytes: Vec<_> = (-128..128).map(|it| b.int(it)).collect();
        // Adding zero gives a constant a mode.
        let firsts: Vec<_> =
            bytes.iter().map(|&it| b.binary(Code::Plus, Mode::QI, it, zero)).collect();
        let seconds = if arity == 2 { &bytes[..] } else { &bytes[..1] };
        let pairs = firsts.iter().flat_map(|&x| seconds.iter().map(move |&y| [x, y]));
        let exprs: Vec<_> = pairs.map(|pair| b.operation(code, Mode::QI, &pair[..arity])).collect();
        let mut pool = rtlssa_rtl::ExprPool::clone(&b);
        for (&expr, value) in exprs.iter().zip(evaluate(b, Mode::QI, &exprs)) {
            let folded = pool.fold(expr);
            let (expr, folded) = (pool.get(expr), pool.get(folded).as_int());
            // This machine defines more than RTL does.
            let is_open = matches!(code, Code::Rotate | Code::Rotatert | Code::Clz | Code::Ctz);
            if folded.is_some() || !is_open {
                assert_eq!(folded, value.map(|it| (it as i8).into()), "{expr}");
            }
        }
    }
}

fn random_mem(sandbox: &mut Sandbox, terms: &[ExprId]) -> ExprId {
    let offset = sandbox.below(48) as i64 + sandbox.pick(&[-24, -24, i64::MAX - 47, i64::MIN]);
    let mut address = sandbox.b.int(offset);
    for &term in terms {
        let choices = [(Code::Mult, 4), (Code::Ashift, 2), (Code::Mult, 4), (Code::Plus, 3)];
        let (code, value) = sandbox.pick(&choices);
        let value = sandbox.b.int(value);
        let term = sandbox.b.binary(code, Mode::DI, term, value);
        address = sandbox.b.binary(Code::Plus, Mode::DI, term, address);
    }
    if sandbox.below(3) == 0 {
        let mask = sandbox.pick(&[-2, -8, -16, -5]);
        let mask = sandbox.b.int(mask);
        address = sandbox.b.binary(Code::And, Mode::DI, address, mask);
    }
    let mode = sandbox.pick(&MODES);
    sandbox.b.mem(mode, address)
}

#[test]
fn references_that_are_apart_share_no_byte() {
    let apart = std::cell::Cell::new(0);
    check(3000, |&seed: &u64| {
        let mut sandbox = Sandbox::new(seed);
        sandbox.b = FunctionBuilder::new("f", Arch::X86_64.machine());
        let terms = [(); 2].map(|()| {
            let (reg, value) = (sandbox.b.pseudo(Mode::DI), sandbox.constant(Mode::DI));
            sandbox.b.assign(reg, value);
            reg
        });
        let count = sandbox.below(3) as usize;
        let mems = [(); 2].map(|()| random_mem(&mut sandbox, &terms[..count]));
        let [a, b] = mems.map(|it| sandbox.b.get(it));
        if Aliasing::default().may_alias(a, b, |_| true) {
            return;
        }
        apart.set(apart.get() + 1);
        let (case, sizes) = (format!("{a} {b}"), [a, b].map(|it| it.mode().size().unwrap()));
        let addresses = [a, b].map(|it| it.operand(0).id());
        let starts = evaluate(sandbox.b, Mode::DI, &addresses);
        let bytes = |index: usize| {
            let start = starts[index].unwrap() as u64;
            (0..sizes[index]).map(move |byte| start.wrapping_add(byte.into()))
        };
        assert!(bytes(0).all(|byte| bytes(1).all(|other| other != byte)), "{case}");
    });
    assert!(apart.get() > 1000, "only {} pairs were told apart", apart.get());
}
