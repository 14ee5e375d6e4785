//! Ways to change insns by their numbers. Every attempt is checked.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Arch, Function, Insn, InsnUid, Reader, RegNo};
use rtlssa_ssa::{
    Attempt, DefId, Editor, InsnChange, InsnInfo, MoveRange, Pattern, Refusal, Resource, Ssa,
    SsaInsnId,
};

use crate::toy::{Toy, assert_is_fresh, checked_attempt};

/// An x86-64 function with no result, whose `insns` are in the compact form.
fn function(insns: &str) -> Function {
    read(&format!("(function \"f\" (insn-chain\n{insns}\n) (crtl))"))
}

fn read(text: &str) -> Function {
    let mut reader = Reader::new(text.as_bytes()).with_arch(Arch::X86_64);
    reader.next().unwrap().unwrap().parse().unwrap_or_else(|error| panic!("{error}:\n{text}"))
}

pub(crate) fn reg(number: u32) -> Resource {
    RegNo(number).into()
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
        let mut func = function(text);
        prepare(&mut func);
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

    /// The insn on one line, without the usual mode.
    fn line(&self, uid: u32) -> String {
        let equivalences = self.rtl(uid).notes().filter(|note| note.kind.is_equivalence());
        assert_eq!(equivalences.count(), 0, "the line would hide a note");
        self.rtl(uid).slim().to_string().replace(":DI", "")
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
        let func = read(&format!("(insn 1 0 0 2 (use {text}) -1 (nil))"));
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
        self.apply(|attempt| InsnChange::new(attempt.id(uid), attempt.parse(uid, text)))
    }

    fn delete(&mut self, uid: u32) -> Outcome {
        self.apply(|attempt| InsnChange::delete(attempt.id(uid)))
    }

    fn move_after(&mut self, uid: u32, anchor: u32) -> Outcome {
        self.apply(|attempt| InsnChange::keep(attempt.id(uid)).move_range(attempt.after(anchor)))
    }

    fn propagate(&mut self, from: u32, into: u32) -> Outcome {
        self.group(|attempt| attempt.substitution(from, into).map(|it| _ = attempt.change(it)))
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
        let outcome = checked_attempt(self, propose);
        let uid = |insn| self.func().insn(self.insn(insn).rtl().unwrap()).uid().0;
        Ok(outcome?.into_iter().map(uid).collect())
    }
}
