//! A toy machine, and ways to change insns by their numbers.

use std::collections::BTreeMap;

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{
    AddedClobber, Code, Cost, Expr, Function, Insn, InsnUid, Mode, Recog, RecogContext, Recognized,
    RegNo, Target,
};
use rtlssa_ssa::{
    Attempt, DefId, DefInfo, Editor, InsnChange, InsnInfo, MoveRange, Pattern, Refusal, Resource,
    Ssa, SsaInsnId, UseKind,
};

use crate::text;

pub(crate) const FLAGS: RegNo = RegNo(17);

pub(crate) fn reg(number: u32) -> Resource {
    RegNo(number).into()
}

/// It has every instruction without a `rotate`, but cannot tell about `popcount`. An `xor` clobbers
/// the flags, and a comparison of a `neg` serves only `eq`. Each operation costs 4, a `mult` 12, and
/// a move 4. `cx` cannot hold QImode, `bx` cannot change its mode, and a `bswap` cannot be copied.
pub(crate) struct Toy;

impl Target for Toy {
    fn recog(&self, pattern: Expr<'_>, context: &RecogContext) -> Recog {
        let has = |code| pattern.walk().any(|part| part.code() == code);
        match has(Code::Xor) && !has(Code::Clobber) {
            _ if has(Code::Rotate) => Recog::No,
            _ if has(Code::Popcount) => Recog::Unknown("TARGET_POPCNT".into()),
            _ if has(Code::Clobber) && has(Code::Plus) && !has(Code::Xor) => Recog::No,
            true if !context.may_add_clobbers => Recog::No,
            true => {
                Recog::Yes(Recognized::new("xor".into(), vec![AddedClobber::Reg(Mode::CC, FLAGS)]))
            }
            false => Recog::Yes(Recognized::default()),
        }
    }

    fn cost(&self, pattern: Expr<'_>, _: &RecogContext) -> Option<Cost> {
        let costs = pattern.walk().map(|part| match part.code() {
            Code::Mult => 3,
            Code::Plus | Code::Minus | Code::Neg | Code::Xor => 1,
            _ => 0,
        });
        Some(Cost::insns(costs.sum::<u32>().max(1)))
    }

    fn allows_test(&self, compare: Expr<'_>, test: Code) -> bool {
        compare.operand(0).code() != Code::Neg || test == Code::Eq
    }

    fn can_hold(&self, reg: RegNo, mode: Mode) -> bool {
        (reg, mode) != (RegNo(2), Mode::QI)
    }

    fn can_change_mode(&self, reg: RegNo, _: Mode, _: Mode) -> bool {
        reg != RegNo(3)
    }

    fn can_copy(&self, insn: Insn<'_>) -> bool {
        insn.pattern().walk().all(|part| part.code() != Code::Bswap)
    }
}

pub(crate) struct Case {
    pub(crate) func: Function,
    pub(crate) ssa: Ssa,
}

impl Case {
    pub(crate) fn new(text: &str) -> Self {
        Self::with(text, |_| {})
    }

    pub(crate) fn with(text: &str, prepare: impl FnOnce(&mut Function)) -> Self {
        let mut func = text::function(text);
        prepare(&mut func);
        Self::of(func)
    }

    pub(crate) fn of(func: Function) -> Self {
        Self { ssa: Ssa::build(&func), func }
    }

    pub(crate) fn editor(&mut self) -> Editor<'_> {
        Editor::new(&mut self.func, &mut self.ssa, &Toy)
    }

    #[track_caller]
    pub(crate) fn check(&self) {
        assert_is_fresh(&self.func, &self.ssa);
        self.func.verify_flow().unwrap();
    }
}

/// The sets that each real use may see, by name.
fn sources(func: &Function, ssa: &Ssa) -> BTreeMap<(String, Resource), Vec<String>> {
    let name = |insn: InsnInfo<'_>| insn.name(func).to_string();
    let uses = ssa.all_insns().flat_map(InsnInfo::uses).filter(|it| it.kind() == UseKind::Real);
    let entries = uses.map(|use_| {
        let defs = use_.def().map(DefInfo::sources).unwrap_or_default();
        let mut names: Vec<_> = defs.iter().map(|def| name(def.insn())).collect();
        names.sort();
        ((name(use_.insn()), use_.resource()), names)
    });
    entries.collect()
}

#[track_caller]
pub(crate) fn assert_is_fresh(func: &Function, ssa: &Ssa) {
    ssa.verify(func).unwrap_or_else(|fault| panic!("{fault}\n{func}{ssa:?}"));
    assert_eq!(sources(func, ssa), sources(func, &Ssa::build(func)));
}

fn snapshot(editor: &Editor<'_>) -> String {
    format!("{}{:?}{:?}", editor.func(), **editor, editor.func().checkpoint())
}

/// The insn on one line, with its equivalence after `==`, and without the usual mode.
pub(crate) fn line(insn: Insn<'_>) -> String {
    let notes = insn.notes().filter(|note| note.kind.is_equivalence());
    let text =
        notes.fold(insn.slim().to_string(), |it, note| format!("{it} == {}", note.value.slim()));
    text.replace(":DI", "")
}

/// The numbers of the real insns, in order.
pub(crate) fn order(func: &Function) -> Vec<u32> {
    func.chain().filter(|insn| insn.kind().is_real()).map(|insn| insn.uid().0).collect()
}

/// Finding things by the number of an insn.
pub(crate) trait Find<'f> {
    fn state(&self) -> &Editor<'f>;

    fn rtl<'a>(&'a self, uid: u32) -> Insn<'a>
    where
        'f: 'a,
    {
        self.state().func().find_insn(InsnUid(uid)).unwrap()
    }

    fn info<'a>(&'a self, uid: u32) -> InsnInfo<'a>
    where
        'f: 'a,
    {
        self.state().rtl_insn(self.rtl(uid).id()).unwrap()
    }

    fn id(&self, uid: u32) -> SsaInsnId {
        self.info(uid).id()
    }

    fn block(&self, uid: u32) -> BlockId {
        self.info(uid).bb().id()
    }

    /// The insn's set of a register, or else its store.
    fn set_by(&self, uid: u32) -> DefId {
        self.info(uid).defs().find(|def| def.is_set()).unwrap().id()
    }

    fn after(&self, uid: u32) -> MoveRange {
        MoveRange::after(self.info(uid))
    }

    fn line(&self, uid: u32) -> String {
        line(self.rtl(uid))
    }
}

impl<'f> Find<'f> for Editor<'f> {
    fn state(&self) -> &Editor<'f> {
        self
    }
}

impl<'f> Find<'f> for Attempt<'_, 'f> {
    fn state(&self) -> &Editor<'f> {
        self.editor()
    }
}

pub(crate) type Outcome = Result<(), Refusal>;

/// Proposing changes.
pub(crate) trait Propose<'a> {
    /// The expression `text`, whose registers have the values that insn `uid` reads.
    fn parse(&mut self, uid: u32, text: &str) -> Pattern<'a>;

    /// The change that puts what insn `from` computes into insn `into`.
    fn substitution(&mut self, from: u32, into: u32) -> Result<InsnChange<'a>, Refusal>;
}

impl<'a> Propose<'a> for Attempt<'a, '_> {
    fn parse(&mut self, uid: u32, text: &str) -> Pattern<'a> {
        let func = text::snippet(text);
        let holder = func.chain().find(|insn| insn.kind().is_real()).unwrap().pattern();
        self.rewrite(&self.pattern_of(self.id(uid)), |pool, _| pool.import(holder.operand(0)))
    }

    fn substitution(&mut self, from: u32, into: u32) -> Result<InsnChange<'a>, Refusal> {
        let pattern = self.substitute_in(&self.pattern_of(self.id(into)), self.set_by(from))?;
        Ok(InsnChange::new(self.id(into), self.simplify(pattern)))
    }
}

/// Whole attempts, with their results checked.
pub(crate) trait Try<'f>: Find<'f> {
    /// Commits what `propose` asks for, and returns the numbers of the new insns.
    fn insert(
        &mut self,
        propose: impl FnOnce(&mut Attempt<'_, 'f>) -> Outcome,
    ) -> Result<Vec<u32>, Refusal>;

    /// Commits one change.
    fn apply(
        &mut self,
        change: impl for<'a> FnOnce(&mut Attempt<'a, 'f>) -> InsnChange<'a>,
    ) -> Outcome {
        self.group(|attempt| {
            let change = change(attempt);
            attempt.change(change);
            Ok(())
        })
    }

    fn group(&mut self, propose: impl FnOnce(&mut Attempt<'_, 'f>) -> Outcome) -> Outcome {
        self.insert(propose).map(drop)
    }

    fn replace(&mut self, uid: u32, text: &str) -> Outcome {
        self.apply(|it| InsnChange::new(it.id(uid), it.parse(uid, text)))
    }

    fn delete(&mut self, uid: u32) -> Outcome {
        self.apply(|it| InsnChange::delete(it.id(uid)))
    }

    fn move_after(&mut self, uid: u32, anchor: u32) -> Outcome {
        self.apply(|it| InsnChange::keep(it.id(uid)).move_range(it.after(anchor)))
    }

    /// Moves insn `uid` to any place in the block of insn `host`.
    fn move_beside(&mut self, uid: u32, host: u32) -> Outcome {
        self.apply(|it| InsnChange::keep(it.id(uid)).move_range(MoveRange::bb(it.info(host).bb())))
    }

    fn propagate(&mut self, from: u32, into: u32) -> Outcome {
        self.group(|attempt| attempt.substitution(from, into).map(|it| _ = attempt.change(it)))
    }

    /// Puts insns `from` and `into` in one `parallel` in place of `into`. `finish` amends the
    /// deletion of `from`.
    fn join(
        &mut self,
        from: u32,
        into: u32,
        finish: for<'a> fn(InsnChange<'a>) -> InsnChange<'a>,
    ) -> Outcome {
        self.group(|attempt| {
            let [first, second] =
                [from.min(into), from.max(into)].map(|uid| attempt.pattern_of(attempt.id(uid)));
            let both = attempt.build([&first, &second], |pool, parts| pool.parallel(&parts))?;
            let defs = attempt.info(from).defs().filter(|def| !def.resource().is_memory());
            let change = InsnChange::new(attempt.id(into), both).new_defs(defs.map(DefInfo::id));
            let deletion = finish(InsnChange::delete(attempt.id(from)));
            attempt.change(change).change(deletion);
            Ok(())
        })
    }

    /// Propagates insn `from` and deletes it.
    fn fold(&mut self, from: u32, into: u32) -> Outcome {
        self.group(|attempt| {
            let (change, from) = (attempt.substitution(from, into)?, attempt.id(from));
            attempt.change(change).delete(from);
            Ok(())
        })
    }
}

impl<'f> Try<'f> for Editor<'f> {
    fn insert(
        &mut self,
        propose: impl FnOnce(&mut Attempt<'_, 'f>) -> Outcome,
    ) -> Result<Vec<u32>, Refusal> {
        let before = snapshot(self);
        let mut attempt = self.attempt();
        let outcome =
            propose(&mut attempt).and_then(|()| Ok(attempt.restrict_movement()?.recog()?.commit()));
        match outcome {
            Ok(_) => assert_is_fresh(self.func(), self),
            Err(_) => assert_eq!(snapshot(self), before),
        }
        let uid = |insn| self.func().insn(self.insn(insn).rtl().unwrap()).uid().0;
        Ok(outcome?.into_iter().map(uid).collect())
    }
}
