//! What a pass is given.

use std::cell::Cell;
use std::fmt;
use std::sync::LazyLock;

use rtlssa_loops::LoopEditor;
use rtlssa_rtl::{
    Aliasing, Definitions, ExprId, ExprPool, Function, Identities, Simplifier, Target,
};
use rtlssa_rules::Matcher;
use rtlssa_ssa::{Editor, Ssa};

use crate::after_gcc::Combined;
use crate::log::Observer;
use crate::{Log, Totals, Trial};

/// The machine and the rules that passes work with.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    target: &'a dyn Target,
    /// With none, the bundled rules apply.
    simplifier: Option<&'a dyn Simplifier>,
    aliasing: Aliasing,
    renews_death_notes: bool,
    combined: Option<Combined>,
    observer: Option<Observer<'a>>,
    inspector: Option<Inspector<'a>>,
    limit: Option<&'a Cell<u64>>,
    /// Where a pass leaves the SSA form for the next.
    kept_form: Option<&'a Cell<Option<Ssa>>>,
}

type Inspector<'a> = &'a dyn Fn(&Function, &Ssa);

/// The bundled rules, which are read when something is first simplified.
struct BundledRules;

static BUNDLED: LazyLock<Matcher> = LazyLock::new(Matcher::bundled);

impl Simplifier for BundledRules {
    fn simplify(&self, pool: &mut ExprPool, expr: ExprId) -> Option<ExprId> {
        BUNDLED.simplify(pool, expr)
    }

    fn simplify_through(
        &self,
        pool: &mut ExprPool,
        expr: ExprId,
        definitions: &Definitions,
    ) -> Option<ExprId> {
        BUNDLED.simplify_through(pool, expr, definitions)
    }
}

impl<'a> Context<'a> {
    /// With the bundled rules, the usual ones for aliasing, and no observer.
    pub fn new(target: &'a dyn Target) -> Self {
        Self {
            target,
            simplifier: None,
            aliasing: Aliasing::default(),
            renews_death_notes: true,
            combined: None,
            observer: None,
            inspector: None,
            limit: None,
            kept_form: None,
        }
    }

    /// Replaces the bundled rules.
    #[must_use]
    pub fn with_simplifier(self, simplifier: &'a dyn Simplifier) -> Self {
        Self { simplifier: Some(simplifier), ..self }
    }

    /// The rules that passes simplify by.
    pub fn simplifier(&self) -> &'a dyn Simplifier {
        self.simplifier.unwrap_or(&BundledRules)
    }

    /// Replaces the rules for aliasing.
    #[must_use]
    pub fn with_aliasing(self, aliasing: Aliasing) -> Self {
        Self { aliasing, ..self }
    }

    /// Says whether a pass that changes a function renews its death notes, as it does by default, or
    /// [removes them](Editor::finish_without_death_notes). No bundled pass reads them. A manager with
    /// a check always has them renewed, and so does a pass that reshapes loops.
    #[must_use]
    pub fn with_death_notes(self, renews_death_notes: bool) -> Self {
        Self { renews_death_notes, ..self }
    }

    /// Says that GCC's own combiner has been over the insns that `func` has now. Among those,
    /// [`fwprop`](crate::fwprop()) and [`combine`](crate::combine()) then try only the kinds of change
    /// that GCC leaves behind, which takes a fraction of the time.
    #[must_use]
    pub fn after_gcc_combiner(self, func: &Function) -> Self {
        Self { combined: Some(Combined::all_of(func)), ..self }
    }

    pub(crate) fn combined(&self) -> Option<Combined> {
        self.combined
    }

    /// Spares reading the bundled rules, if GCC's combiner has simplified all of `func`.
    pub(crate) fn without_needless_rules(self, func: &Function) -> Self {
        let is_simple = self.combined.is_some_and(|combined| combined.includes_all_of(func));
        if is_simple && self.simplifier.is_none() {
            self.with_simplifier(&Identities)
        } else {
            self
        }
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
    /// a wrong one by bisection. An edit of loops counts as one if it goes through the [`Log`].
    #[must_use]
    pub fn with_limit(self, limit: &'a Cell<u64>) -> Self {
        Self { limit: Some(limit), ..self }
    }

    pub(crate) fn keeping_form_in(self, place: &'a Cell<Option<Ssa>>) -> Self {
        Self { kept_form: Some(place), ..self }
    }

    pub(crate) fn inspect(&self, func: &Function, ssa: &Ssa) {
        if let Some(inspector) = self.inspector {
            inspector(func, ssa);
        }
    }

    /// Lets `pass` edit `func` with its SSA form, and performs the pending updates. Under a
    /// [`PassManager`](crate::PassManager), the form is built only if the last pass left none.
    pub fn run(
        &self,
        name: &'static str,
        func: &mut Function,
        pass: impl FnOnce(&mut Editor<'_>, &mut Log<'a>),
    ) -> Totals {
        let mut ssa = match self.kept_form.and_then(Cell::take) {
            Some(ssa) if ssa.revision() == func.revision() => ssa,
            _ => Ssa::build(func),
        };
        let totals = self.run_on(name, func, &mut ssa, pass);
        if let Some(place) = self.kept_form {
            place.set(Some(ssa));
        }
        totals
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
        let mut log = Log::new(name, self.observer, self.limit);
        pass(&mut editor, &mut log);
        if self.renews_death_notes {
            editor.finish();
        } else {
            editor.finish_without_death_notes();
        }
        self.inspect(func, ssa);
        log.totals()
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
        let mut log = Log::new(name, self.observer, self.limit);
        pass(&mut editor, &mut log);
        self.inspect(editor.func(), editor.ssa());
        editor.finish();
        log.totals()
    }
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").field("aliasing", &self.aliasing).finish_non_exhaustive()
    }
}
