//! All that must be shown of one form: its instances at all types, without repeats.

use std::collections::BTreeMap;

use rtlssa_smt::{Arena, Term, TermId};
use rustc_hash::FxHashSet;

use super::Deadline;
use super::instance::{Formulas, Gap, Instance};
use crate::shape::Shape;
use crate::types::{Classes, WIDTHS};
use crate::{Semantics, Type};

/// How many instances a form may have, with each set of types counted.
const MAX_INSTANCES: usize = 300_000;
/// How many terms its formulas may have in all.
const MAX_TERMS: usize = 2_000_000;

/// The rule is wrong in `instance` for the inputs that satisfy `condition`.
pub(super) struct Fault<'i, 't> {
    pub(super) condition: Term<'t>,
    pub(super) instance: Instance<'i>,
}

/// What a condition is kept for.
#[derive(PartialEq, Eq, Hash)]
enum Role {
    Fault,
    Gap,
    Use { width: u32 },
}

/// Conditions on the inputs of the instances. Those that are plainly false are left out.
#[derive(Default)]
pub(super) struct Cases<'i, 't> {
    /// For a proof, none may be satisfiable. The narrowest come first.
    pub(super) faults: Vec<Fault<'i, 't>>,
    /// Nor may these.
    pub(super) gaps: Vec<Gap<'t>>,
    /// By width: the rule applies at it if one is satisfiable.
    pub(super) uses: BTreeMap<u32, Vec<Term<'t>>>,
    /// Whether some instances were not looked at.
    pub(super) is_partial: bool,
    seen: FxHashSet<(Role, Option<TermId>)>,
}

impl<'i, 't> Cases<'i, 't> {
    pub(super) fn new(
        arena: &'t Arena,
        shapes: &'i [(Shape, Classes)],
        semantics: Semantics,
        deadline: Deadline,
    ) -> Self {
        let may_go_on = || arena.size() < MAX_TERMS && !deadline.has_passed();
        let mut this = Self::default();
        let instances = shapes.iter().flat_map(|(shape, classes)| {
            let instance =
                move |types| Instance { shape, classes, types, semantics, dialect: None };
            typings(shape, classes, semantics).map(instance)
        });
        for (number, instance) in instances.enumerate() {
            if number == MAX_INSTANCES {
                this.is_partial = true;
                break;
            }
            if !instance.classes.admit(instance.shape, &instance.types) {
                continue;
            }
            let formulas = instance.formulas(arena, may_go_on);
            let mut in_dialect = None;
            if formulas.depend_on_dialect {
                let other = Instance { dialect: Some(semantics.dialect()), ..instance.clone() };
                in_dialect = Some((other.formulas(arena, may_go_on), other));
            }
            if !may_go_on() {
                this.is_partial = true;
                break;
            }
            this.add(formulas, instance);
            if let Some((formulas, other)) = in_dialect {
                this.add(formulas, other);
            }
        }
        this.faults.sort_by_key(|Fault { instance, .. }| {
            (instance.types.iter().map(|ty| ty.bits).sum::<u32>(), instance.dialect.is_some())
        });
        this
    }

    fn add(&mut self, formulas: Formulas<'t>, instance: Instance<'i>) {
        for gap in formulas.gaps {
            if self.is_new(Role::Gap, gap.condition) {
                self.gaps.push(gap);
            }
        }
        let width = instance.width();
        if self.is_new(Role::Use { width }, formulas.fires) {
            self.uses.entry(width).or_default().push(formulas.fires);
        }
        if self.is_new(Role::Fault, formulas.is_wrong) {
            self.faults.push(Fault { condition: formulas.is_wrong, instance });
        }
    }

    /// Whether `condition` is worth keeping. If so, it counts as seen from now on.
    fn is_new(&mut self, role: Role, condition: Term<'t>) -> bool {
        condition != Term::FALSE && self.seen.insert((role, condition.id()))
    }
}

/// A type for each class, in all ways.
fn typings(
    shape: &Shape,
    classes: &Classes,
    semantics: Semantics,
) -> impl Iterator<Item = Vec<Type>> + use<> {
    let mut integers = Vec::new();
    for bits in WIDTHS {
        integers.extend([Type::new(bits, false), Type::new(bits, true)]);
    }
    let mut choices = vec![integers; classes.count];
    for (class, types) in choices.iter_mut().enumerate() {
        if classes.is_boolean(shape, class, semantics) {
            *types = vec![Type::BOOL];
        }
    }
    // Each class is one digit of the typing's number.
    let count = choices.iter().map(Vec::len).fold(1, usize::saturating_mul);
    (0..count).map(move |mut number| {
        let mut typing = Vec::with_capacity(choices.len());
        for types in &choices {
            typing.push(types[number % types.len()]);
            number /= types.len();
        }
        typing
    })
}
