//! Stale ids and patterns must be caught.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rtlssa_rtl::{Expr, Function, Mode, Recog, RecogContext, Target, read_str};

use crate::{DefId, EbbId, Editor, InsnChange, MoveRange, Refusal, Ssa, SsaInsnId, UseId, Value};

struct Anything;

impl Target for Anything {
    fn recog(&self, _: Expr<'_>, _: &RecogContext) -> Recog {
        Recog::Yes(Default::default())
    }
}

/// Without its second insn, each later record gets the key of an earlier one.
fn function() -> Function {
    let text = "
        (insn 1 0 2 2 (set (reg:DI 90) (reg:DI 5 di)) -1 (nil))
        (insn 2 1 3 2 (set (reg:DI 90) (reg:DI 90)) -1 (nil))
        (insn 3 2 4 2 (set (reg:DI 91) (neg:DI (reg:DI 90))) -1 (nil))
        (insn 4 3 0 2 (set (mem:DI (reg:DI 90)) (reg:DI 91)) -1 (nil))";
    read_str(text).unwrap().remove(0)
}

/// Ids of the third insn and of what belongs to it.
#[derive(Clone, Copy)]
struct Ids {
    insn: SsaInsnId,
    def: DefId,
    use_: UseId,
    ebb: EbbId,
    range: MoveRange,
}

impl Ids {
    fn of(ssa: &Ssa) -> Self {
        let insn = ssa.nondebug_insns().nth_back(1).unwrap();
        Self {
            insn: insn.id(),
            def: insn.defs().next().unwrap().id(),
            use_: insn.uses().next().unwrap().id(),
            ebb: insn.ebb().id(),
            range: MoveRange::after(insn),
        }
    }

    fn assert_stale_in(self, ssa: &Ssa) {
        assert_stale(|| ssa.insn(self.insn));
        assert_stale(|| ssa.def(self.def));
        assert_stale(|| ssa.use_(self.use_));
        assert_stale(|| ssa.ebb(self.ebb));
        assert_stale(|| ssa.use_cursor(self.insn).next(ssa));
    }
}

#[track_caller]
fn assert_stale<T>(work: impl FnOnce() -> T) {
    let Err(panic) = catch_unwind(AssertUnwindSafe(work)) else { panic!("it was not caught") };
    let message = match panic.downcast::<String>() {
        Ok(message) => *message,
        Err(panic) => panic.downcast::<&str>().unwrap().to_string(),
    };
    assert!(message.contains("is stale"), "{message}");
}

/// Commits the no-op move as it is, which queues it for deletion.
fn queue_noop_move(editor: &mut Editor<'_>) {
    let insn = editor.nondebug_insns().nth(1).unwrap().id();
    let mut attempt = editor.attempt();
    attempt.change(InsnChange::keep(insn));
    attempt.restrict_movement().unwrap().recog().unwrap().commit();
}

#[test]
fn ids_last_through_a_commit_and_a_clone_but_not_a_rebuild() {
    let mut func = function();
    let mut ssa = Ssa::build(&func);
    let mut editor = Editor::new(&mut func, &mut ssa, &Anything);
    let old = Ids::of(&editor);
    queue_noop_move(&mut editor);
    let copy = editor.ssa().clone();
    for ssa in [editor.ssa(), &copy] {
        assert_eq!(ssa.def(old.def).insn().id(), old.insn);
    }

    assert!(editor.perform_pending_updates());
    let store = editor.nondebug_insns().next_back().unwrap().id();
    assert_eq!(store.index(), old.insn.index(), "the old id would name the store");
    assert_ne!(store, old.insn);
    old.assert_stale_in(&editor);
}

#[test]
fn a_form_that_is_built_by_hand_takes_no_id_of_an_earlier_one() {
    let func = function();
    Ids::of(&Ssa::build(&func)).assert_stale_in(&Ssa::build(&func));
}

#[test]
fn an_attempt_takes_no_stale_id() {
    let mut func = function();
    let mut ssa = Ssa::build(&func);
    let mut editor = Editor::new(&mut func, &mut ssa, &Anything);
    let old = Ids::of(&editor);
    queue_noop_move(&mut editor);
    editor.perform_pending_updates();
    let new = Ids::of(&editor);
    let resource = editor.def(new.def).resource();

    let mut attempt = editor.attempt();
    let pattern = attempt.pattern_of(new.insn);
    assert_stale(|| attempt.pattern_of(old.insn));
    assert_stale(|| attempt.substitute(old.use_, new.insn));
    assert_stale(|| attempt.substitute(new.use_, old.insn));
    assert_stale(|| attempt.substitute_in(&pattern, old.def));
    assert_stale(|| attempt.value(Mode::DI, old.def));
    for change in [
        InsnChange::delete(old.insn),
        InsnChange::new(old.insn, pattern.clone()),
        InsnChange::insert(pattern, old.range),
        InsnChange::keep(new.insn).new_defs([old.def]),
        InsnChange::keep(new.insn).new_uses([(resource, Value::Def(old.def))]),
    ] {
        assert_stale(|| _ = attempt.change(change));
    }
    assert_eq!(attempt.changes().count(), 0);
}

/// The borrow checker keeps a pattern from its own editor's later attempts, but not from others'.
#[test]
fn an_attempt_takes_no_pattern_of_another_editor() {
    let mut func = function();
    let mut ssa = Ssa::build(&func);
    let mut other_func = func.clone();
    let mut other_ssa = ssa.clone();
    let mut other = Editor::new(&mut other_func, &mut other_ssa, &Anything);
    let stale = other.attempt().new_pseudo(Mode::DI).unwrap();

    let mut editor = Editor::new(&mut func, &mut ssa, &Anything);
    let insn = Ids::of(&editor).insn;
    let mut attempt = editor.attempt();
    let own = attempt.int(1);
    assert_stale(|| attempt.expr(&stale).id());
    assert_stale(|| attempt.set(&stale, &own));
    assert_stale(|| attempt.set(&own, &stale));
    assert_stale(|| attempt.simplify(stale.clone()));
    assert_stale(|| attempt.rewrite(&stale, |_, expr| expr));
    assert_stale(|| _ = attempt.change(InsnChange::new(insn, stale.clone())));
    assert_stale(|| _ = attempt.change(InsnChange::keep(insn).equal_note(stale.clone())));
}

#[test]
fn the_number_of_a_dropped_pseudo_is_refused() {
    let mut func = function();
    let mut ssa = Ssa::build(&func);
    let mut editor = Editor::new(&mut func, &mut ssa, &Anything);
    let ids = Ids::of(&editor);
    let mut dropped = editor.attempt();
    let pseudo = dropped.new_pseudo(Mode::DI).unwrap();
    let reg = dropped.expr(&pseudo).as_reg().unwrap();
    drop(dropped);

    for is_read in [false, true] {
        let mut attempt = editor.attempt();
        let (dest, src) = attempt.set_of(ids.insn).unwrap();
        let stale = attempt.build([], |pool, []| pool.reg(Mode::DI, reg)).unwrap();
        let set = if is_read { attempt.set(&dest, &stale) } else { attempt.set(&stale, &src) };
        attempt.change(InsnChange::new(ids.insn, set.unwrap()));
        let expected = if is_read { Refusal::ValueUnavailable } else { Refusal::StrayAccess };
        assert_eq!(attempt.restrict_movement().unwrap_err().why, expected(reg.into()));
    }
}
