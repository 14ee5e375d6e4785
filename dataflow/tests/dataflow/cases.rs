//! Insns and functions whose dataflow is easy to get wrong.

use std::cell::Cell;

use rtlssa_dataflow::{
    Access, AccessFlags, Dataflow, InsnProperties, Problem, Scanner, solve, update_death_notes,
};
use rtlssa_rtl::cfg::{BlockId, Cfg, DfsOrder, Direction, Edge, EdgeFlags};
use rtlssa_rtl::{
    Arch, Code, ExprId, Function, FunctionBuilder, InsnId, Mode, RegNo, RegNoteKind, RtxFlags,
    read_str,
};

/// A function of one insn. The registers that it names tell the reader that it is for x86-64.
fn read_insn(pattern: &str) -> Function {
    let text =
        format!("(insn 2 0 3 2 {pattern} -1 (nil))\n(insn 3 2 0 2 (use (reg:DI 0 ax)) -1 (nil))");
    read_str(&text).unwrap().remove(0)
}

/// `WRITES <- READS`, of the accesses that have `flag`. A `!` marks a clobber.
fn describe(func: &Function, insn: InsnId, flag: AccessFlags) -> String {
    let mut scanner = Scanner::new(func);
    let accesses = scanner.insn(func.insn(insn));
    let list = |run: &[Access], clobber: &str| {
        let shown = run.iter().filter(|access| access.flags().contains(flag));
        let name =
            |it: &Access| format!("{}{}", if it.is_set() { "" } else { clobber }, it.resource());
        shown.map(name).collect::<Vec<_>>().join(" ")
    };
    format!("{} <- {}", list(accesses.writes(), "!"), list(accesses.reads(), "")).trim().to_owned()
}

fn describe_pattern(pattern: &str, flag: AccessFlags) -> String {
    let func = read_insn(pattern);
    let insn = func.chain().next().unwrap().id();
    describe(&func, insn, flag)
}

fn builder() -> FunctionBuilder {
    FunctionBuilder::new("f", Arch::X86_64.machine())
}

fn number(func: &Function, reg: ExprId) -> RegNo {
    func.expr(reg).as_reg().unwrap()
}

#[test]
fn patterns_read_and_write_what_they_should() {
    let cases = [
        ("(set (reg:SI 90) (plus:SI (reg:SI 91) (reg:SI 91)))", "r90 <- r91"),
        ("(set (reg:TI 0 ax) (reg:TI 4 si))", "r0 r1 <- r4 r5"),
        ("(set (reg:V4SI 20 xmm0) (reg:V4SI 21 xmm1))", "r20 <- r21"),
        ("(set (reg:DI 7 sp) (reg:DI 6 bp))", "r7 <- r6 r7"),
        ("(set (mem:SI (reg:DI 90) [0  S4 A32]) (reg:SI 91))", "mem <- r90 r91"),
        ("(set (reg:SI 91) (mem:SI (reg:DI 90) [0  S4 A32]))", "r91 <- r90 mem"),
        ("(set (reg:SI 91) (mem/u:SI (reg:DI 90) [0  S4 A32]))", "r91 <- r90"),
        ("(set (reg:SI 91) (mem:SI (post_inc:DI (reg:DI 90)) [0  S4 A32]))", "r90 r91 <- r90 mem"),
        ("(clobber (mem:BLK (scratch) [0  A8]))", "mem <-"),
        ("(clobber (reg:SI 90))", "!r90 <-"),
        ("(parallel [(clobber (reg:SI 90)) (set (reg:SI 90) (const_int 0 [0]))])", "r90 <-"),
        // A write to part of a register keeps the rest, unless the register is only a word.
        ("(set (strict_low_part (subreg:QI (reg:SI 90) 0)) (reg:QI 91))", "r90 <- r90 r91"),
        (
            "(set (zero_extract:SI (reg:SI 90) (const_int 1 [0x1]) (reg:SI 91)) (reg:SI 92))",
            "r90 <- r90 r91 r92",
        ),
        ("(set (subreg:DI (reg:TI 90) 8) (reg:DI 91))", "r90 <- r90 r91"),
        ("(set (subreg:SI (reg:DI 90) 0) (reg:SI 91))", "r90 <- r91"),
        (
            "(cond_exec (ne (reg:CC 17 flags) (const_int 0 [0])) (set (reg:SI 90) (reg:SI 91)))",
            "r90 <- r17 r90 r91",
        ),
    ];
    for (pattern, expected) in cases {
        for flag in [AccessFlags::FOR_LIVENESS, AccessFlags::FOR_SSA] {
            assert_eq!(describe_pattern(pattern, flag), expected, "{pattern}");
        }
    }
}

#[test]
fn liveness_sees_only_the_hard_registers_that_a_subreg_picks() {
    let pattern = "(set (reg:DI 90) (subreg:DI (reg:TI 0 ax) 8))";
    assert_eq!(describe_pattern(pattern, AccessFlags::FOR_LIVENESS), "r90 <- r1");
    assert_eq!(describe_pattern(pattern, AccessFlags::FOR_SSA), "r90 <- r0 r1");
}

#[test]
fn properties_tell_what_pins_an_insn() {
    let cases = [
        ("(set (reg:SI 91) (mem/v:SI (reg:DI 90) [0  S4 A32]))", InsnProperties::VOLATILE),
        ("(set (mem/v:SI (reg:DI 90) [0  S4 A32]) (reg:SI 91))", InsnProperties::VOLATILE),
        ("(unspec_volatile [(const_int 0 [0])] UNSPECV_BLOCKAGE)", InsnProperties::VOLATILE),
        (
            "(set (mem:DI (pre_dec:DI (reg:DI 7 sp)) [0  S8 A8]) (reg:DI 90))",
            InsnProperties::AUTO_INC,
        ),
        ("(set (reg:SI 90) (reg:SI 91))", InsnProperties::empty()),
    ];
    for (pattern, expected) in cases {
        let func = read_insn(pattern);
        let insn = func.chain().next().unwrap();
        assert_eq!(Scanner::new(&func).insn(insn).properties(), expected, "{pattern}");
    }
}

#[test]
fn deeply_nested_auto_increments_are_scanned_once() {
    let mut b = builder();
    let mut value = b.pseudo(Mode::DI);
    for _ in 0..300 {
        let address = b.unary(Code::PreInc, Mode::DI, value);
        value = b.mem(Mode::DI, address);
    }
    let insn = b.emit(value);
    assert_eq!(describe(&b.finish(), insn, AccessFlags::FOR_SSA), "r82 mem <- r82 mem");
}

/// A builder for a function in which `r12` holds a global variable.
fn with_global_reg() -> (FunctionBuilder, ExprId) {
    let mut b = builder();
    let global = b.named_reg(Mode::DI, "r12");
    let reg = number(b.function(), global);
    let implicit = b.function().implicit_regs_mut();
    for set in [&mut implicit.always_live, &mut implicit.entry_defs, &mut implicit.exit_uses] {
        set.insert(reg);
    }
    (b, global)
}

#[test]
fn calls_share_global_registers_as_they_share_memory() {
    let cases = [
        (RtxFlags::empty(), "r40 mem <- r40 mem"),
        (RtxFlags::RETURN_VAL, "<- r40 mem"),
        // The `mem` that names the callee is a read like any other.
        (RtxFlags::UNCHANGING, "<- mem"),
    ];
    for (flags, expected) in cases {
        let (mut b, _) = with_global_reg();
        let call = b.call("g", &[], None);
        b.function().insn_mut(call).set_flags(flags);
        assert_eq!(describe(&b.finish(), call, AccessFlags::FOR_SSA), expected);
    }
}

#[test]
fn an_untyped_call_sets_every_result_register_but_not_for_liveness() {
    let mut b = builder();
    let call = b.call("g", &[], None);
    b.function().insn_mut(call).add_note(RegNoteKind::UntypedCall, ExprId::NIL);
    let func = b.finish();
    assert_eq!(describe(&func, call, AccessFlags::FOR_SSA), "r0 r1 r4 r5 r8 r9 r20 r21 mem <- mem");
    assert_eq!(describe(&func, call, AccessFlags::FOR_LIVENESS), "mem <- r7 mem");
}

#[test]
fn a_global_register_is_live_however_the_function_ends() {
    for returns in [true, false] {
        let (mut b, global) = with_global_reg();
        let zero = b.int(0);
        let set = b.assign(global, zero);
        if returns {
            b.ret(&[])
        } else {
            b.trap()
        };
        let func = b.finish();
        let dataflow = Dataflow::build(&func);
        assert!(dataflow.live_cursor(&func).after(set).contains(number(&func, global)));
    }
}

#[test]
fn stale_death_notes_are_ignored_and_replaced() {
    let mut b = builder();
    let (x, y, ax, one) =
        (b.pseudo(Mode::DI), b.pseudo(Mode::DI), b.named_reg(Mode::DI, "ax"), b.int(1));
    let (set, first_read, last_read) = (b.assign(x, one), b.assign(y, x), b.assign(ax, x));
    b.ret(&[ax]);
    let mut func = b.finish();
    func.insn_mut(set).add_note(RegNoteKind::Unused, x);
    func.insn_mut(first_read).add_note(RegNoteKind::Dead, x);
    assert!(Dataflow::build(&func).lr_cursor(&func).after(first_read).contains(number(&func, x)));

    update_death_notes(&mut func);
    let notes =
        |insn| func.insn(insn).notes().map(|it| (it.kind, it.value.id())).collect::<Vec<_>>();
    assert_eq!(notes(set), []);
    assert_eq!(notes(first_read), [(RegNoteKind::Unused, y)]);
    assert_eq!(notes(last_read), [(RegNoteKind::Dead, x)]);
}

#[test]
fn a_pair_of_registers_has_one_death_note_only_if_both_die() {
    let mut b = builder();
    let (body, wide) = (b.current_block(), b.pseudo(Mode::TI));
    let (pair, low) = (b.named_reg(Mode::TI, "si"), b.named_reg(Mode::DI, "si"));
    let (other_pair, narrow) = (b.named_reg(Mode::TI, "r8"), b.pseudo(Mode::DI));
    let insns = [b.assign(wide, other_pair), b.assign(wide, pair), b.assign(narrow, low)];
    b.ret(&[]);
    let func = b.finish();
    let notes = Dataflow::build(&func).death_notes(&func, body);
    let dead = notes.iter().filter(|note| note.kind == RegNoteKind::Dead);
    assert_eq!(
        dead.map(|note| (note.insn, note.reg.0, note.mode)).collect::<Vec<_>>(),
        [(insns[0], 36, Mode::TI), (insns[1], 5, Mode::DI), (insns[2], 4, Mode::DI)]
    );
}

#[test]
fn no_value_arrives_along_a_fake_edge() {
    let mut b = builder();
    let (first, next, x, one) = (b.current_block(), b.add_block(), b.pseudo(Mode::DI), b.int(1));
    b.assign(x, one);
    b.function().add_edge(first, next, EdgeFlags::FAKE);
    b.switch_to(next);
    b.assign(x, x);
    b.ret(&[]);
    let func = b.finish();
    let (dataflow, x) = (Dataflow::build(&func), number(&func, x));
    assert!(dataflow.live_out(first).contains(x) && dataflow.lr_in(next).contains(x));
    assert!(!dataflow.live_in(next).contains(x) && !dataflow.ur(&func).block_in(next).contains(x));
}

#[test]
#[should_panic(expected = "the function changed")]
fn use_after_an_edit_is_caught() {
    let mut func = read_insn("(clobber (reg:SI 90))");
    let dataflow = Dataflow::build(&func);
    update_death_notes(&mut func);
    dataflow.lr_cursor(&func);
}

/// Spreads the highest index of any block, and counts the solver's visits.
struct Highest<'a, const FORWARD: bool>(&'a Cell<usize>);

impl<const FORWARD: bool> Problem for Highest<'_, FORWARD> {
    type State = Option<BlockId>;
    const DIRECTION: Direction = if FORWARD { Direction::Forward } else { Direction::Backward };

    fn initial(&self) -> Self::State {
        None
    }

    fn join(&self, _: &Edge, from: &Self::State, into: &mut Self::State) -> bool {
        std::mem::replace(into, *from.max(into)) != *into
    }

    fn transfer(&self, block: BlockId, state: &mut Self::State) {
        self.0.set(self.0.get() + 1);
        *state = Some(block).max(*state);
    }
}

#[test]
fn a_deep_nest_takes_few_visits_per_block() {
    for (inward, exit_first) in [(false, false), (false, true), (true, false), (true, true)] {
        let mut cfg = Cfg::new();
        let mut levels: Vec<_> = (0..500).map(|_| (cfg.add_block(), cfg.add_block())).collect();
        if inward {
            levels.reverse();
        }
        let (mut before, mut after) = (BlockId::ENTRY, BlockId::EXIT);
        let mut edges = Vec::new();
        for &(header, latch) in &levels {
            edges.extend([(before, header), (header, after), (latch, header)]);
            (before, after) = (header, latch);
        }
        edges.push((before, after));
        if !exit_first {
            edges.reverse();
        }
        edges.into_iter().for_each(|(src, dest)| _ = cfg.add_edge(src, dest, EdgeFlags::empty()));

        let (visits, search) = (Cell::new(0), DfsOrder::forward(&cfg));
        let forward = solve(&Highest::<true>(&visits), &cfg, &search);
        let backward = solve(&Highest::<false>(&visits), &cfg, &search);
        let highest = cfg.blocks().max();
        assert_eq!(
            (*forward.block_in(BlockId::EXIT), *backward.block_in(after)),
            (highest, highest)
        );
        assert!(visits.get() < 12 * cfg.block_bound(), "{} visits", visits.get());
    }
}

#[test]
fn only_liveness_sees_a_fixed_register_in_a_high() {
    let high = |reg| format!("(set (reg:DI 90) (high:DI (unspec:DI [(reg:DI {reg})] 1)))");
    assert_eq!(describe_pattern(&high("7 sp"), AccessFlags::FOR_LIVENESS), "r90 <- r7");
    assert_eq!(describe_pattern(&high("7 sp"), AccessFlags::FOR_SSA), "r90 <-");
    assert_eq!(describe_pattern(&high("91"), AccessFlags::FOR_SSA), "r90 <- r91");
}

#[test]
fn the_pic_register_is_no_global_variable() {
    let mut func = builder().finish();
    let [pic, global] = [RegNo(3), RegNo(40)];
    let implicit = func.implicit_regs_mut();
    implicit.always_live.extend([pic, global]);
    implicit.exit_uses.extend([pic, global]);
    implicit.block_uses.insert(pic);
    assert!(func.global_regs().iter().eq([global]));
}
