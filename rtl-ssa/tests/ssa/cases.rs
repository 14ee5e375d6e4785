//! Functions whose SSA form is easy to get wrong.

use rtlssa_dataflow::Dataflow;
use rtlssa_rtl::cfg::{BlockId, DomTree, Hotness, Probability, Quality};
use rtlssa_rtl::{Arch, Code, ExprId, Function, FunctionBuilder, InsnId, Mode, RegNo, RegNoteKind};
use rtlssa_ssa::{BuildOptions, DefInfo, InsnInfo, Ssa, UseKind, VerifyError};

fn builder() -> FunctionBuilder {
    FunctionBuilder::new("f", Arch::X86_64.machine())
}

fn assign_int(b: &mut FunctionBuilder, dest: ExprId, value: i64) -> InsnId {
    let value = b.int(value);
    b.assign(dest, value)
}

fn read(b: &mut FunctionBuilder, value: ExprId) -> InsnId {
    let pattern = b.unary(Code::Use, Mode::VOID, value);
    b.emit(pattern)
}

/// Ends the block with a branch, and returns where it jumps to and where it falls through to.
fn fork(b: &mut FunctionBuilder, taken: Probability) -> [BlockId; 2] {
    let (arms, condition) = ([b.add_block(), b.add_block()], b.named_reg(Mode::DI, "di"));
    b.branch(condition, taken, arms[0], arms[1]);
    arms
}

/// A function with its verified form.
struct Case {
    func: Function,
    ssa: Ssa,
}

impl Case {
    fn new(b: FunctionBuilder) -> Self {
        let func = b.finish();
        let ssa = Ssa::build(&func);
        ssa.verify(&func).unwrap();
        Self { func, ssa }
    }

    fn reg(&self, reg: ExprId) -> RegNo {
        self.func.expr(reg).as_reg().unwrap()
    }

    fn insn(&self, insn: InsnId) -> InsnInfo<'_> {
        self.ssa.rtl_insn(insn).unwrap()
    }

    fn def(&self, insn: InsnId, reg: ExprId) -> DefInfo<'_> {
        self.insn(insn).find_def(self.reg(reg)).unwrap()
    }

    fn seen_by(&self, insn: InsnId, reg: ExprId) -> Option<DefInfo<'_>> {
        self.insn(insn).find_use(self.reg(reg)).unwrap().def()
    }

    fn is_available(&self, set: DefInfo<'_>, insn: InsnId) -> bool {
        self.ssa.is_available(&self.func, set, self.insn(insn))
    }
}

#[test]
fn a_value_from_another_ebb_comes_through_one_degenerate_phi() {
    let mut b = builder();
    let x = b.pseudo(Mode::SI);
    let first = assign_int(&mut b, x, 1);
    let [side, main] = fork(&mut b, Probability::EVEN);
    b.switch_to(main);
    let near = read(&mut b, x);
    assign_int(&mut b, x, 2);
    b.trap();
    b.switch_to(side);
    let far = [read(&mut b, x), read(&mut b, x)];
    b.trap();

    let case = Case::new(b);
    let phi = case.ssa.bb(side).ebb().find_phi(case.reg(x)).unwrap();
    assert_eq!(case.seen_by(near, x), Some(case.def(first, x)));
    assert_eq!(far.map(|insn| case.seen_by(insn, x)), [Some(phi.def()); 2]);
    assert_eq!(phi.look_through_degenerate_phi(), case.def(first, x));
    assert_eq!(phi.mode(&case.func), Some(Mode::SI));
}

#[test]
fn an_ebb_follows_the_likelier_edge_into_a_block_as_hot() {
    let likely = Probability::new(Probability::BASE / 4 * 3, Quality::Guessed);
    for (taken, is_cold, expected) in
        [(likely, false, 0), (Probability::EVEN, false, 1), (likely, true, 1)]
    {
        let mut b = builder();
        let (first, arms) = (b.current_block(), fork(&mut b, taken));
        if is_cold {
            b.function().block_mut(arms[0]).hotness = Hotness::Cold;
        }
        let case = Case::new(b);
        let blocks: Vec<_> = case.ssa.bb(first).ebb().bbs().map(|bb| bb.id()).collect();
        assert_eq!(blocks, [first, arms[expected]]);
    }
}

#[test]
fn a_partial_write_uses_the_old_value() {
    let mut b = builder();
    let wide = b.pseudo(Mode::TI);
    let high = b.subreg(Mode::DI, wide, 8);
    let (whole, part) = (assign_int(&mut b, wide, 1), assign_int(&mut b, high, 2));
    let user = read(&mut b, wide);
    let case = Case::new(b);
    assert_eq!(case.seen_by(part, wide), Some(case.def(whole, wide)));
    assert_eq!(case.seen_by(user, wide), Some(case.def(part, wide)));
}

/// GCC 12 makes this a clobber of the whole register, and so loses the other half.
#[test]
fn a_partial_clobber_passes_the_rest_on() {
    let mut b = builder();
    let wide = b.pseudo(Mode::TI);
    let [low, high] = [0, 8].map(|byte| b.subreg(Mode::DI, wide, byte));
    let (set, pattern) = (assign_int(&mut b, low, 1), b.clobber(high));
    let (clobber, user) = (b.emit(pattern), read(&mut b, low));
    let case = Case::new(b);
    assert_eq!(case.seen_by(clobber, wide), Some(case.def(set, wide)));
    assert_eq!(case.seen_by(user, wide), Some(case.def(clobber, wide)));
}

#[test]
fn overwriting_half_of_a_pair_leaves_the_other_half() {
    let mut b = builder();
    let (pair, ax, dx) =
        (b.named_reg(Mode::TI, "ax"), b.named_reg(Mode::DI, "ax"), b.named_reg(Mode::DI, "dx"));
    let (both, second) = (assign_int(&mut b, pair, 1), assign_int(&mut b, dx, 2));
    let user = read(&mut b, pair);
    let case = Case::new(b);
    assert_eq!(case.seen_by(user, ax), Some(case.def(both, ax)));
    assert_eq!(case.seen_by(user, dx), Some(case.def(second, dx)));
    assert_eq!(case.def(both, dx).mode(&case.func), Some(Mode::TI));
    assert!(case.is_available(case.def(both, ax), user));
    assert!(!case.is_available(case.def(both, dx), user));
}

#[test]
fn a_set_of_a_global_register_is_used_however_the_function_ends() {
    for returns in [true, false] {
        let mut b = builder();
        let global = b.named_reg(Mode::DI, "r12");
        let reg = b.get(global).as_reg().unwrap();
        let implicit = b.function().implicit_regs_mut();
        implicit.always_live.insert(reg);
        implicit.exit_uses.insert(reg);
        let set = assign_int(&mut b, global, 1);
        if returns {
            b.ret(&[])
        } else {
            b.trap()
        };
        assert!(Case::new(b).def(set, global).has_nondebug_uses());
    }
}

#[test]
fn the_only_set_of_a_register_does_not_outlast_a_call_that_clobbers_it() {
    let mut b = builder();
    let (lost, kept) = (b.named_reg(Mode::DI, "r11"), b.named_reg(Mode::DI, "bx"));
    let sets = [assign_int(&mut b, lost, 1), assign_int(&mut b, kept, 2)];
    let call = b.call("g", &[], None);
    let debug = b.debug_bind("x", lost);
    let mut later = vec![debug];
    for arm in fork(&mut b, Probability::EVEN) {
        b.switch_to(arm);
        later.push(b.trap());
    }

    let case = Case::new(b);
    let (lost_set, kept_set) = (case.def(sets[0], lost), case.def(sets[1], kept));
    assert_eq!(case.ssa.single_dominating_def(case.reg(lost)), Some(lost_set));
    assert!(case.is_available(lost_set, call));
    assert_eq!(case.seen_by(debug, lost), None);
    for insn in later {
        assert!(!case.is_available(lost_set, insn) && case.is_available(kept_set, insn));
        let between =
            |reg| case.ssa.call_clobber_between(case.reg(reg), lost_set.insn(), case.insn(insn));
        assert_eq!((between(lost), between(kept)), (Some(case.insn(call)), None));
    }
}

#[test]
fn a_partly_preserved_register_keeps_its_uses_but_takes_no_new_one() {
    let mut b = FunctionBuilder::new("f", Arch::Aarch64.machine());
    let v8 = b.named_reg(Mode::DI, "v8");
    let set = assign_int(&mut b, v8, 1);
    b.call("g", &[], None);
    let user = read(&mut b, v8);
    let case = Case::new(b);
    assert_eq!(case.seen_by(user, v8), Some(case.def(set, v8)));
    assert!(!case.is_available(case.def(set, v8), user));
}

#[test]
fn two_returns_meet_in_a_phi_at_the_exit() {
    let mut b = builder();
    let ax = b.named_reg(Mode::DI, "ax");
    let sets = fork(&mut b, Probability::EVEN).map(|arm| {
        b.switch_to(arm);
        let set = assign_int(&mut b, ax, 1);
        b.ret(&[ax]);
        set
    });
    let case = Case::new(b);
    let (exit, cfg) = (case.ssa.bb(BlockId::EXIT), case.func.cfg());
    let phi = exit.end_insn().find_use(case.reg(ax)).unwrap().def().unwrap().as_phi().unwrap();
    let inputs = cfg.preds(BlockId::EXIT).iter().map(|&edge| phi.input_value(&cfg[edge]));
    assert_eq!(inputs.collect::<Vec<_>>(), sets.map(|set| Some(case.def(set, ax))));
}

#[test]
fn an_unused_set_has_no_first_use() {
    let mut b = builder();
    let x = b.pseudo(Mode::DI);
    let set = assign_int(&mut b, x, 1);
    let debug = b.debug_bind("x", x);
    let case = Case::new(b);
    let def = case.def(set, x);
    assert_eq!(
        (def.first_real_use(), def.last_real_use(), def.single_nondebug_use()),
        (None, None, None)
    );
    assert_eq!((def.use_before(case.insn(debug)), def.use_after(def.insn())), (None, None));
    assert!(!def.has_nondebug_uses());
    assert!(def.uses(UseKind::Debug).map(|use_| use_.insn()).eq([case.insn(debug)]));
}

#[test]
fn a_debug_use_or_a_note_gets_no_phi_and_no_stale_value() {
    let mut b = builder();
    let [twice, once, other] = [(); 3].map(|()| b.pseudo(Mode::DI));
    assign_int(&mut b, twice, 1);
    let only_set = assign_int(&mut b, once, 2);
    let [join, arm] = fork(&mut b, Probability::EVEN);
    b.switch_to(arm);
    assign_int(&mut b, twice, 3);
    b.goto(join);
    b.switch_to(join);
    let sum = b.binary(Code::Plus, Mode::DI, twice, once);
    let (debug, noted) = (b.debug_bind("x", sum), assign_int(&mut b, other, 4));
    b.function().insn_mut(noted).add_note(RegNoteKind::Equal, sum);

    let case = Case::new(b);
    assert_eq!(case.ssa.bb(join).ebb().phis().count(), 0);
    for insn in [debug, noted] {
        assert_eq!(case.seen_by(insn, twice), None);
        assert_eq!(case.seen_by(insn, once), Some(case.def(only_set, once)));
        assert!(case.insn(insn).uses().all(|use_| use_.only_occurs_in_notes() == (insn == noted)));
    }
}

#[test]
fn later_uses_go_through_a_pinned_phi() {
    let mut b = builder();
    let (x, exit) = (b.pseudo(Mode::DI), b.add_block());
    let set = assign_int(&mut b, x, 1);
    b.goto(exit);
    b.switch_to(exit);
    let [side, _] = fork(&mut b, Probability::EVEN);
    b.switch_to(side);
    let user = read(&mut b, x);

    let mut case = Case::new(b);
    let (dom, dataflow) = (DomTree::dominators(case.func.cfg()), Dataflow::build(&case.func));
    let mut options = BuildOptions::default();
    case.ssa = Ssa::from_analyses(&case.func, &dom, &dataflow, options.pin_phi(exit, case.reg(x)));
    let phi = case.seen_by(user, x).unwrap().look_through_degenerate_phi();
    assert_eq!(phi.as_phi(), case.ssa.bb(exit).ebb().find_phi(case.reg(x)));
    assert_eq!(phi.sources(), [case.def(set, x)]);
}

#[test]
fn an_edit_makes_the_form_stale() {
    let mut case = Case::new(builder());
    case.func.add_block_before(BlockId::EXIT);
    assert_eq!(case.ssa.verify(&case.func), Err(VerifyError::Stale));
}

/// The uids of the insns whose values of `a0` the insns 2 to 4 read, if they read it.
fn sources_around_a_slot(owner: &str, slot: &str) -> [Option<u32>; 3] {
    let text = format!(
        "(insn 1 (set (reg:DI a0) (const_int 1)))
         (insn 9 (sequence [{owner} ({slot} 3 (set (reg:DI a0) (const_int 2)))]))
         (insn 4 (use (reg:DI a0)))
         (clabel 8)
         (insn 5 (use (reg:DI a1)))"
    );
    let func = rtlssa_rtl::read_str(&text).unwrap().remove(0);
    let ssa = Ssa::build(&func);
    ssa.verify(&func).unwrap();
    let a0 = func.machine().find_reg("a0").unwrap();
    [2, 3, 4].map(|uid| {
        let insn = ssa.rtl_insn(func.find_insn(rtlssa_rtl::InsnUid(uid)).unwrap().id()).unwrap();
        let def = insn.find_use(a0)?.def()?.look_through_degenerate_phi();
        Some(func.insn(def.insn().rtl()?).uid().0)
    })
}

#[test]
fn a_delay_slot_runs_after_a_jumps_test_and_before_a_callee() {
    let branch = "(set (pc) (if_then_else (ne (reg:DI a0) (const_int 0)) (label_ref 8) (pc)))";
    let plain = sources_around_a_slot(&format!("(jump_insn 2 {branch})"), "insn/s");
    assert_eq!(plain, [Some(1), None, Some(3)]);
    // The old value lives on where the slot is annulled.
    let annulled = sources_around_a_slot(&format!("(jump_insn/u 2 {branch})"), "insn/s");
    assert_eq!(annulled, [Some(1), Some(1), Some(3)]);
    let call = "(call_insn 2 (set (reg:DI a0) (call (mem:SI (reg:DI t0)) (const_int 0)))
                (nil) (expr_list (use (reg:DI a0)) (nil)))";
    assert_eq!(sources_around_a_slot(call, "insn"), [Some(3), None, Some(2)]);
}
