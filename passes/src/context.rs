//! What a pass is given, and what it tells.

use std::cell::Cell;
use std::fmt;
use std::ops::AddAssign;
use std::sync::LazyLock;

use rtlssa_loops::{LoopEditError, LoopEditor};
use rtlssa_rtl::{Aliasing, Expr, Function, Insn, Simplifier, Target};
use rtlssa_rules::Matcher;
use rtlssa_ssa::{Attempt, Checked, Editor, Refusal, Refused, Ssa};

/// The machine and the rules that passes work with.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    target: &'a dyn Target,
    /// With none, the bundled rules are read when a pass first needs them.
    simplifier: Option<&'a dyn Simplifier>,
    aliasing: Aliasing,
    observer: Option<&'a dyn Fn(&Trial<'_>)>,
    inspector: Option<Inspector<'a>>,
    limit: Option<&'a Cell<u64>>,
}

type Inspector<'a> = &'a dyn Fn(&Function, &Ssa);

impl<'a> Context<'a> {
    /// With the bundled rules, the usual ones for aliasing, and no observer.
    pub fn new(target: &'a dyn Target) -> Self {
        Self {
            target,
            simplifier: None,
            aliasing: Aliasing::default(),
            observer: None,
            inspector: None,
            limit: None,
        }
    }

    /// Replaces the bundled rules.
    #[must_use]
    pub fn with_simplifier(self, simplifier: &'a dyn Simplifier) -> Self {
        Self { simplifier: Some(simplifier), ..self }
    }

    /// The rules that passes simplify by.
    pub fn simplifier(&self) -> &'a dyn Simplifier {
        static BUNDLED: LazyLock<Matcher> = LazyLock::new(Matcher::bundled);
        self.simplifier.unwrap_or_else(|| &*BUNDLED)
    }

    /// Replaces the rules for aliasing.
    #[must_use]
    pub fn with_aliasing(self, aliasing: Aliasing) -> Self {
        Self { aliasing, ..self }
    }

    /// Shows `observer` every group of changes that a pass tries.
    #[must_use]
    pub fn with_observer(self, observer: &'a dyn Fn(&Trial<'_>)) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// Shows `inspector` the function and its edited form as each pass ends, to verify them.
    #[must_use]
    pub fn with_inspector(self, inspector: &'a dyn Fn(&Function, &Ssa)) -> Self {
        Self { inspector: Some(inspector), ..self }
    }

    /// Counts `limit` down at each group of changes, and refuses them once it is zero. That finds
    /// a wrong one by bisection. Edits of loops do not count.
    #[must_use]
    pub fn with_limit(self, limit: &'a Cell<u64>) -> Self {
        Self { limit: Some(limit), ..self }
    }

    fn log(&self, pass: &'static str) -> Log<'a> {
        Log { pass, observer: self.observer, limit: self.limit, totals: Totals::default() }
    }

    /// Builds the SSA form of `func`, lets `pass` edit it, and performs the pending updates.
    pub fn run(
        &self,
        name: &'static str,
        func: &mut Function,
        pass: impl FnOnce(&mut Editor<'_>, &mut Log<'a>),
    ) -> Totals {
        let mut ssa = Ssa::build(func);
        self.run_on(name, func, &mut ssa, pass)
    }

    /// The same with a form that is at hand.
    pub fn run_on(
        &self,
        name: &'static str,
        func: &mut Function,
        ssa: &mut Ssa,
        pass: impl FnOnce(&mut Editor<'_>, &mut Log<'a>),
    ) -> Totals {
        let _span = tracing::debug_span!("pass", name, function = func.name().assembler).entered();
        let editor = Editor::new(func, ssa, self.target);
        let mut editor = editor.with_simplifier(self.simplifier()).with_aliasing(self.aliasing);
        let mut log = self.log(name);
        pass(&mut editor, &mut log);
        editor.finish();
        self.inspector.inspect(|inspector| inspector(func, ssa));
        log.totals
    }

    /// Like [`run`](Self::run), for a pass that reshapes loops.
    pub fn run_on_loops(
        &self,
        name: &'static str,
        func: &mut Function,
        pass: impl FnOnce(&mut LoopEditor<'_>, &mut Log<'a>),
    ) -> Totals {
        let _span = tracing::debug_span!("pass", name, function = func.name().assembler).entered();
        let mut editor = LoopEditor::new(func, self.target).with_aliasing(self.aliasing);
        let mut log = self.log(name);
        pass(&mut editor, &mut log);
        self.inspector.inspect(|inspector| inspector(editor.func(), editor.ssa()));
        editor.finish();
        log.totals
    }
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").field("aliasing", &self.aliasing).finish_non_exhaustive()
    }
}

/// What a pass has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// Groups of changes that were made.
    pub committed: u64,
    /// Groups that were refused.
    pub refused: u64,
    /// Insns that were changed or moved.
    pub changed: u64,
    /// Insns that were deleted.
    pub deleted: u64,
    /// Insns that were added.
    pub inserted: u64,
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.committed += other.committed;
        self.refused += other.refused;
        self.changed += other.changed;
        self.deleted += other.deleted;
        self.inserted += other.inserted;
    }
}

impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { committed, refused, changed, deleted, inserted } = self;
        write!(f, "{committed} changes made, {refused} refused; ")?;
        write!(f, "{changed} insns changed, {deleted} deleted, {inserted} added")
    }
}

/// One group of changes that a pass tried. It displays as one line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial<'a> {
    /// The pass's name.
    pub pass: &'static str,
    /// Each insn as it was, and the pattern proposed for it. A new insn lacks the first, and a
    /// deleted one the second.
    pub changes: Vec<(Option<Insn<'a>>, Option<Expr<'a>>)>,
    /// Why it was refused, unless it was committed.
    pub refusal: Option<&'a Refusal>,
    /// An edit of a loop, which has no `changes`.
    pub loop_edit: Option<LoopTrial<'a>>,
}

/// An edit of a loop that a pass tried.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LoopTrial<'a> {
    /// The pass's words for it.
    pub what: &'a str,
    /// Why it was refused, unless it was made.
    pub error: Option<&'a LoopEditError>,
}

impl fmt::Display for Trial<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.pass)?;
        for change in &self.changes {
            match *change {
                (Some(insn), Some(pattern)) => write!(f, "{}: {}; ", insn.uid(), pattern.slim())?,
                (Some(insn), None) => write!(f, "delete {}; ", insn.uid())?,
                (None, Some(pattern)) => write!(f, "insert {}; ", pattern.slim())?,
                (None, None) => {}
            }
        }
        if let Some(LoopTrial { what, error }) = self.loop_edit {
            write!(f, "{what}; ")?;
            if let Some(why) = error {
                return write!(f, "refused: {why}");
            }
        }
        match self.refusal {
            Some(why) => write!(f, "refused: {why}"),
            None => f.write_str("done"),
        }
    }
}

/// Keeps a pass's totals, and tells the observer and `tracing` what it tries.
pub struct Log<'a> {
    pass: &'static str,
    observer: Option<&'a dyn Fn(&Trial<'_>)>,
    limit: Option<&'a Cell<u64>>,
    totals: Totals,
}

impl Log<'_> {
    /// Commits the attempt if it passed its checks, and hands a refused one back. Either way, it is
    /// logged.
    pub fn conclude<'a, 'f>(
        &mut self,
        outcome: Result<Attempt<'a, 'f, Checked>, Refused<'a, 'f>>,
    ) -> Result<(), Refused<'a, 'f>> {
        let outcome = outcome.and_then(|attempt| self.count(attempt));
        let attempt = outcome.inspect_err(|refused| self.refuse(&refused.draft, &refused.why))?;
        self.report(&attempt, None);
        self.totals.committed += 1;
        for change in attempt.changes() {
            *match change {
                (None, _) => &mut self.totals.inserted,
                (_, None) => &mut self.totals.deleted,
                (_, Some(new)) if new.does_nothing() => &mut self.totals.deleted,
                _ => &mut self.totals.changed,
            } += 1;
        }
        attempt.commit();
        Ok(())
    }

    fn count<'a, 'f>(
        &self,
        attempt: Attempt<'a, 'f, Checked>,
    ) -> Result<Attempt<'a, 'f, Checked>, Refused<'a, 'f>> {
        match self.limit.map(|limit| limit.replace(limit.get().saturating_sub(1))) {
            Some(0) => Err(attempt.refuse(Refusal::OverLimit)),
            _ => Ok(attempt),
        }
    }

    /// Logs an attempt that is given up before its checks.
    pub fn refuse<Stage>(&mut self, attempt: &Attempt<'_, '_, Stage>, why: &Refusal) {
        self.totals.refused += 1;
        self.report(attempt, Some(why));
    }

    /// Makes and logs an edit of loops, which `what` describes.
    pub fn edit_loop<T>(
        &mut self,
        editor: &mut LoopEditor<'_>,
        what: &str,
        edit: impl FnOnce(&mut LoopEditor<'_>) -> Result<T, LoopEditError>,
    ) -> Result<T, LoopEditError> {
        let size = |editor: &LoopEditor<'_>| editor.ssa().nondebug_insns().count() as u64;
        let (before, outcome) = (size(editor), edit(editor));
        *if outcome.is_ok() { &mut self.totals.committed } else { &mut self.totals.refused } += 1;
        self.totals.inserted += size(editor).saturating_sub(before);
        self.totals.deleted += before.saturating_sub(size(editor));
        let loop_edit = Some(LoopTrial { what, error: outcome.as_ref().err() });
        self.tell(&Trial { pass: self.pass, changes: Vec::new(), refusal: None, loop_edit });
        outcome
    }

    /// The totals so far.
    pub fn totals(&self) -> Totals {
        self.totals
    }

    fn report<Stage>(&self, attempt: &Attempt<'_, '_, Stage>, refusal: Option<&Refusal>) {
        if self.observer.is_none() && !tracing::enabled!(tracing::Level::DEBUG) {
            return;
        }
        let rtl = |insn| Some(attempt.func().insn(attempt.ssa().insn(insn).rtl()?));
        let changes = attempt.changes().map(|(insn, new)| (insn.and_then(rtl), new)).collect();
        self.tell(&Trial { pass: self.pass, changes, refusal, loop_edit: None });
    }

    fn tell(&self, trial: &Trial<'_>) {
        tracing::debug!("{trial}");
        self.observer.inspect(|observer| observer(trial));
    }
}

impl fmt::Debug for Log<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Log").field("totals", &self.totals).finish_non_exhaustive()
    }
}
