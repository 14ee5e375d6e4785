//! Applying rules to RTL.
//!
//! The `index` picks the shapes that may match, `bind` fits one to the expression, a run decides,
//! and `build` writes the result.

mod bind;
mod build;
mod codes;
mod index;
mod tested;

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rtlssa_rtl::{Definitions, Expr, ExprId, ExprPool, Identities, Simplifier};

use self::bind::{Binding, Matched};
use self::build::{Builder, Plan};
use self::index::Index;
pub use self::tested::WrongRules;
use crate::run::Run;
use crate::shape::{Expander, Orders, Shape};
use crate::types::Classes;
use crate::{Form, Place, Rules, Semantics};

/// How many parts a result may have, unless what it replaces has more.
const MAX_SIZE: usize = 200;
/// How many rules may be tried to settle the `!` and `:s` of the rules for one expression.
const MAX_NESTED_TRIES: u32 = 64;

#[derive(Clone, Debug)]
struct Case {
    /// Its place in `Matcher::forms`.
    form: usize,
    shape: Shape,
    classes: Classes,
}

/// Rules, ready to be applied to RTL. The first that applies wins.
///
/// As a [`Simplifier`], it falls back on the [`Identities`] that no rule can state. Load rules of your
/// own with [`tested`](Self::tested).
#[derive(Debug)]
pub struct Matcher {
    forms: Vec<(Arc<Form>, AtomicU64)>,
    cut: Vec<Arc<Form>>,
    doubts: Vec<(Place, String)>,
    cases: Vec<Case>,
    index: Index,
    is_counting: bool,
}

impl Matcher {
    /// A matcher of all the rules in `files`, in order. Their instances that RTL cannot have are left
    /// out. It takes them on trust, so [prove](crate::Prover) them under [`Semantics::Rtl`] first.
    pub fn new<'r>(files: impl IntoIterator<Item = &'r Rules>) -> Self {
        let mut this = Self {
            forms: Vec::new(),
            cut: Vec::new(),
            doubts: Vec::new(),
            cases: Vec::new(),
            index: Index::new(),
            is_counting: false,
        };
        for rules in files {
            let mut expander = Expander::new(rules, Orders::All);
            for form in rules.shared_forms().iter().filter(|it| it.predicate.is_none()) {
                let expansion = expander.expand(form);
                this.cut.extend(expansion.is_cut.then(|| form.clone()));
                for shape in expansion.shapes.into_iter().filter(is_rtl) {
                    this.index.insert(this.cases.len(), &shape);
                    this.cases.push(Case {
                        form: this.forms.len(),
                        classes: Classes::new(&shape),
                        shape,
                    });
                }
                this.forms.push((form.clone(), AtomicU64::new(0)));
            }
        }
        this
    }

    /// A matcher of the [bundled rules](Rules::bundled).
    pub fn bundled() -> Self {
        Self::new([&Rules::bundled()])
    }

    /// The rules that it has only in part or not at all, as they expand too far. A `match` predicate
    /// that is defined by itself always does.
    pub fn incomplete(&self) -> impl Iterator<Item = &Form> {
        self.cut.iter().map(Arc::as_ref)
    }

    /// Has it keep the [`counts`](Self::counts).
    #[must_use]
    pub fn counting(self) -> Self {
        Self { is_counting: true, ..self }
    }

    /// Each rule, with how often it has fired while counting. A pass need not have kept the result.
    pub fn counts(&self) -> impl Iterator<Item = (&Form, u64)> {
        self.forms.iter().map(|(form, count)| (&**form, count.load(Ordering::Relaxed)))
    }

    /// Applies one rule to the top of `expr`, and tells which. Operands are expected in canonical
    /// order, and the result is not simplified further.
    pub fn apply(
        &self,
        pool: &mut ExprPool,
        expr: ExprId,
        definitions: &Definitions,
    ) -> Option<(ExprId, &Form)> {
        let cases = self.index.candidates(pool.get(expr), definitions);
        let (result, form) = self.first_that_applies(cases, pool, expr, definitions)?;
        let (form, count) = &self.forms[form];
        if self.is_counting {
            count.fetch_add(1, Ordering::Relaxed);
        }
        Some((result, form))
    }

    /// The same as [`apply`](Self::apply) without the decision tree, to test and to time that.
    ///
    /// For tests and benchmarks only: it may change in any release.
    #[doc(hidden)]
    pub fn apply_by_scan(
        &self,
        pool: &mut ExprPool,
        expr: ExprId,
        definitions: &Definitions,
    ) -> Option<(ExprId, &Form)> {
        let (result, form) =
            self.first_that_applies(0..self.cases.len(), pool, expr, definitions)?;
        Some((result, &self.forms[form].0))
    }

    /// The result of the first of `cases` that applies, and the position of its form.
    fn first_that_applies(
        &self,
        cases: impl IntoIterator<Item = usize>,
        pool: &mut ExprPool,
        expr: ExprId,
        definitions: &Definitions,
    ) -> Option<(ExprId, usize)> {
        let attempt =
            Attempt { matcher: self, definitions, tries_left: Cell::new(MAX_NESTED_TRIES) };
        let mut cases = cases.into_iter().map(|it| &self.cases[it]);
        cases.find_map(|case| Some((attempt.try_case(case, pool, expr)?, case.form)))
    }
}

impl Simplifier for Matcher {
    fn simplify(&self, pool: &mut ExprPool, expr: ExprId) -> Option<ExprId> {
        self.simplify_through(pool, expr, &Definitions::default())
    }

    fn simplify_through(
        &self,
        pool: &mut ExprPool,
        expr: ExprId,
        definitions: &Definitions,
    ) -> Option<ExprId> {
        self.apply(pool, expr, definitions)
            .map(|it| it.0)
            .or_else(|| Identities.simplify(pool, expr))
    }
}

/// The work on one expression. As a simplifier it serves `!` and `:s`, until its tries run out.
struct Attempt<'a> {
    matcher: &'a Matcher,
    definitions: &'a Definitions,
    tries_left: Cell<u32>,
}

impl Attempt<'_> {
    fn try_case(&self, case: &Case, pool: &mut ExprPool, expr: ExprId) -> Option<ExprId> {
        let binding = Binding::new(case, pool.get(expr), self.definitions)?;
        binding.typings().filter(|types| case.classes.admit(&case.shape, types)).find_map(|types| {
            let plan = {
                let (world, type_of) =
                    (Matched { pool, binding: &binding }, |slot| types[case.classes.of(slot)]);
                let leaf = |slot| binding.leaf(pool, slot, type_of(slot).bits);
                let run = Run::new(&world, &case.shape, Semantics::Rtl, type_of, leaf);
                let result = run.result().ok()??;
                Semantics::Rtl
                    .lets_stand_for(&run.tree(result), type_of(case.shape.root()))
                    .then_some(())?;
                Plan::new(&run, &binding, result, &mut MAX_SIZE.clone())?
            };
            self.build(case, &binding, &plan, pool, expr)
        })
    }

    fn build(
        &self,
        case: &Case,
        binding: &Binding,
        plan: &Plan,
        pool: &mut ExprPool,
        old: ExprId,
    ) -> Option<ExprId> {
        let mode = pool.get(old).mode();
        let mut builder = Builder { pool, simplifier: self, binding };
        let mut new = builder.expr(plan, mode)?;
        is_acceptable(builder.pool.get(old), builder.pool.get(new)).then_some(())?;
        let mut parts = case.shape.slots.iter().zip(&binding.parts);
        if parts.any(|(slot, part)| slot.wants_single_use && !part.is_only_use) {
            // What is marked stays in the code, so no work may be added.
            new = builder.pool.simplify(new, self);
            (builder.new_operations(new) <= 1).then_some(())?;
        }
        Some(new)
    }
}

impl Simplifier for Attempt<'_> {
    fn simplify(&self, pool: &mut ExprPool, expr: ExprId) -> Option<ExprId> {
        self.matcher.index.candidates(pool.get(expr), self.definitions).into_iter().find_map(
            |case| {
                self.tries_left.set(self.tries_left.get().checked_sub(1)?);
                self.try_case(&self.matcher.cases[case], pool, expr)
            },
        )
    }
}

/// Whether `shape` is an operation, and RTL has a code for each in it.
fn is_rtl(shape: &Shape) -> bool {
    let mut operations = shape.slots.iter().filter_map(|it| it.op);
    shape[shape.root()].op.is_some() && operations.all(|op| op.matches().next().is_some())
}

/// Whether `new` is another expression of bounded size, with each side effect of `old` just once.
fn is_acceptable(old: Expr<'_>, new: Expr<'_>) -> bool {
    let is_small =
        new.walk().nth(MAX_SIZE).is_none() || new.walk().nth(old.walk().count()).is_none();
    let effects = |expr: Expr<'_>| {
        let own = expr.walk().filter(|it| {
            it.has_side_effects() && !it.operands().any(Expr::has_side_effects) || it.is_volatile()
        });
        let mut ids: Vec<_> = own.map(Expr::id).collect();
        ids.sort_unstable();
        ids
    };
    is_small && new != old && (!old.has_side_effects() || effects(old) == effects(new))
}
