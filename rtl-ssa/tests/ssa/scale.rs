//! Very large functions. A walk that recursed would overflow its stack on them, a table of blocks
//! times registers would take gigabytes, and a quadratic step would not end in any useful time.

use rtlssa_dataflow::Dataflow;
use rtlssa_rtl::cfg::{BlockId, Probability};
use rtlssa_rtl::{Arch, Code, ExprId, Function, FunctionBuilder, Mode, RegNo};
use rtlssa_ssa::{Resource, Ssa, UseKind};

/// A builder with a pseudo that holds the first argument.
fn start() -> (FunctionBuilder, ExprId) {
    let mut b = FunctionBuilder::new("big", Arch::X86_64.machine());
    let (x, arg) = (b.pseudo(Mode::DI), b.named_reg(Mode::DI, "di"));
    b.assign(x, arg);
    (b, x)
}

/// Returns `result`, and builds the verified form.
fn finish(mut b: FunctionBuilder, result: ExprId) -> (Function, Ssa) {
    let ax = b.named_reg(Mode::DI, "ax");
    b.assign(ax, result);
    b.ret(&[ax]);
    let func = b.finish();
    let ssa = Ssa::build(&func);
    ssa.verify(&func).unwrap();
    (func, ssa)
}

fn next_block(b: &mut FunctionBuilder) -> BlockId {
    let block = b.add_block();
    b.goto(block);
    b.switch_to(block);
    block
}

/// Ends the block with a branch to `target`, and goes on in a new block.
fn branch_to(b: &mut FunctionBuilder, condition: ExprId, target: BlockId) {
    let rest = b.add_block();
    b.branch(condition, Probability::EVEN, target, rest);
    b.switch_to(rest);
}

fn increment(b: &mut FunctionBuilder, dest: ExprId, src: ExprId) {
    let (one, flags) = (b.int(1), b.named_reg(Mode::CC, "flags"));
    let sum = b.binary(Code::Plus, Mode::DI, src, one);
    let effects = [b.set(dest, sum), b.clobber(flags)];
    let pattern = b.parallel(&effects);
    b.emit(pattern);
}

fn merge_count(ssa: &Ssa) -> usize {
    ssa.ebbs().flat_map(|ebb| ebb.phis()).filter(|phi| !phi.is_degenerate()).count()
}

/// The most memory that the process has held, in megabytes, where the system tells.
fn peak_megabytes() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<usize>().ok()? / 1024)
}

#[test]
fn a_long_chain_with_a_register_for_each_block() {
    let (mut b, x) = start();
    let (header, mut value) = (next_block(&mut b), x);
    for _ in 0..200_000 {
        // Each register has two definitions, so that none can be ruled out from needing a phi.
        let next = b.pseudo(Mode::DI);
        b.assign(next, value);
        increment(&mut b, next, next);
        value = next;
        next_block(&mut b);
    }
    b.assign(x, value);
    branch_to(&mut b, x, header);
    let (func, ssa) = finish(b, x);
    assert_eq!(merge_count(&ssa), 1);
    let dataflow = Dataflow::build(&func);
    assert!(func.blocks().all(|block| dataflow.live_in(block).len() <= 5));
    // One bit for each block and register would be 4,768 megabytes, and half that for a triangle.
    assert!(peak_megabytes().is_none_or(|peak| peak < 1500), "{:?} MB", peak_megabytes());
}

#[test]
fn a_deep_nest_of_loops() {
    const DEPTH: usize = 30_000;
    let (mut b, x) = start();
    let headers: Vec<_> = (0..DEPTH).map(|_| next_block(&mut b)).collect();
    increment(&mut b, x, x);
    headers.into_iter().rev().for_each(|header| branch_to(&mut b, x, header));
    let (_, ssa) = finish(b, x);
    assert_eq!(merge_count(&ssa), DEPTH);
    let last_use = ssa.nondebug_insns().rev().nth(2).unwrap().uses().next().unwrap();
    assert_eq!(last_use.def().unwrap().sources().len(), 1);
}

#[test]
fn one_huge_block_of_flag_clobbers() {
    const INSNS: usize = 100_000;
    let (mut b, x) = start();
    for _ in 0..INSNS {
        let dest = b.pseudo(Mode::DI);
        increment(&mut b, dest, x);
    }
    let (func, ssa) = finish(b, x);
    let flags = func.machine().flags_reg.unwrap();
    let set = ssa.single_dominating_def(func.expr(x).as_reg().unwrap()).unwrap();
    assert_eq!((ssa.defs(flags).count(), set.use_count(UseKind::Real)), (INSNS, INSNS + 1));
    for clobber in ssa.defs(flags) {
        assert_eq!((clobber.prev_set(), clobber.next_set()), (None, None));
        assert_eq!(clobber.insn().def_before(flags), clobber.prev_def());
        assert_eq!(set.use_after(clobber.insn()).map(|it| it.insn()), clobber.insn().next());
    }
}

#[test]
fn a_wide_switch_in_a_loop() {
    const CASES: usize = 10_000;
    let (mut b, x) = start();
    let (header, join) = (next_block(&mut b), b.add_block());
    let cases: Vec<_> = (0..CASES).map(|_| b.add_block()).collect();
    b.switch(x, &cases);
    for case in cases {
        b.switch_to(case);
        increment(&mut b, x, x);
        b.goto(join);
    }
    b.switch_to(join);
    branch_to(&mut b, x, header);
    let (_, ssa) = finish(b, x);
    let phis: Vec<_> = ssa.bb(join).ebb().phis().collect();
    assert_eq!((phis.len(), phis[0].sources().len()), (1, CASES));
}

#[test]
fn many_calls_with_many_live_registers() {
    const COUNT: usize = 20_000;
    let (mut b, x) = start();
    let values: Vec<_> = (0..COUNT).map(|_| b.pseudo(Mode::DI)).collect();
    values.iter().for_each(|&value| _ = b.assign(value, x));
    values.iter().for_each(|_| _ = b.call("g", &[], None));
    values.iter().for_each(|&value| increment(&mut b, x, value));
    let (_, ssa) = finish(b, x);
    assert_eq!(ssa.defs(Resource::MEMORY).filter(|def| !def.insn().is_artificial()).count(), COUNT);
    assert!(ssa.all_insns().map(|insn| insn.defs().len()).sum::<usize>() < 5 * COUNT);
}

#[test]
fn a_few_huge_register_numbers() {
    let (mut b, mut value) = start();
    for step in 1..=64 {
        let next = b.reg(Mode::DI, RegNo((step << 20) - 1));
        b.assign(next, value);
        value = next;
        next_block(&mut b);
    }
    let (_, ssa) = finish(b, value);
    assert!(
        ssa.single_dominating_def(RegNo((1 << 26) - 1)).is_some_and(|it| it.has_nondebug_uses())
    );
}
