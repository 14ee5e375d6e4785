//! All that must be shown of one form: its instances at all types, without repeats.

use std::collections::BTreeMap;

use rtlssa_ceval::Lack;
use rustc_hash::FxHashSet;

use super::Deadline;
use super::instance::{Formulas, Instance};
use crate::shape::Shape;
use crate::term::{Arena, Atom, Term};
use crate::types::{Classes, WIDTHS};
use crate::{Semantics, Type};

/// How many instances a form may have, with each set of types counted.
const MAX_INSTANCES: usize = 300_000;
/// How many terms its formulas may have in all.
const MAX_TERMS: usize = 2_000_000;

/// Truth values over the inputs of some instance, none of them plainly false.
#[derive(Default)]
pub(super) struct Cases<'i, 't> {
    /// None may be satisfiable. The narrowest come first.
    pub(super) faults: Vec<(Term<'t>, Instance<'i>)>,
    /// Nor may these, at which the model ends.
    pub(super) gaps: Vec<(Term<'t>, Lack)>,
    /// By width: the rule applies at it if one is satisfiable.
    pub(super) uses: BTreeMap<u32, Vec<Term<'t>>>,
    /// Whether some instances were not looked at.
    pub(super) is_partial: bool,
}

impl<'i, 't> Cases<'i, 't> {
    pub(super) fn new(
        arena: &'t Arena,
        shapes: &'i [(Shape, Classes)],
        semantics: Semantics,
        deadline: Deadline,
    ) -> Self {
        let may_go_on = || arena.len() < MAX_TERMS && !deadline.has_passed();
        let (mut this, mut seen) = (Self::default(), FxHashSet::default());
        let mut typings = shapes.iter().flat_map(|(shape, classes)| {
            typings(shape, classes, semantics).map(move |types| Instance {
                shape,
                classes,
                types,
                semantics,
                dialect: None,
            })
        });
        for instance in
            typings.by_ref().take(MAX_INSTANCES).filter(|it| it.classes.admit(it.shape, &it.types))
        {
            let formulas = instance.formulas(arena, may_go_on);
            let other = Instance { dialect: Some(semantics.dialect()), ..instance.clone() };
            let in_dialect = formulas.depend_on_dialect.then(|| other.formulas(arena, may_go_on));
            if !may_go_on() {
                this.is_partial = true;
                break;
            }
            this.add(formulas, instance, &mut seen);
            if let Some(formulas) = in_dialect {
                this.add(formulas, other, &mut seen);
            }
        }
        this.is_partial |= typings.next().is_some();
        this.faults.sort_by_key(|(_, instance)| {
            (instance.types.iter().map(|ty| ty.bits).sum::<u32>(), instance.dialect.is_some())
        });
        this
    }

    /// `seen` has each formula with its role: a width, or one of two numbers that are none.
    fn add(
        &mut self,
        formulas: Formulas<'t>,
        instance: Instance<'i>,
        seen: &mut FxHashSet<(u32, Option<Atom>)>,
    ) {
        let mut is_new =
            |role: u32, term: Term<'t>| term != Term::FALSE && seen.insert((role, term.atom()));
        for (lack, is_reached) in formulas.stuck {
            if is_new(0, is_reached) {
                self.gaps.push((is_reached, lack));
            }
        }
        if is_new(instance.width(), formulas.fires) {
            self.uses.entry(instance.width()).or_default().push(formulas.fires);
        }
        if is_new(u32::MAX, formulas.is_wrong) {
            self.faults.push((formulas.is_wrong, instance));
        }
    }
}

/// A type for each class, in all ways.
fn typings(
    shape: &Shape,
    classes: &Classes,
    semantics: Semantics,
) -> impl Iterator<Item = Vec<Type>> + use<> {
    let integers = || {
        WIDTHS
            .into_iter()
            .flat_map(|bits| [false, true].map(|sign| Type::new(bits, sign)))
            .collect()
    };
    let choices = (0..classes.count).map(|class| {
        if classes.is_boolean(shape, class, semantics) { vec![Type::BOOL] } else { integers() }
    });
    let choices: Vec<Vec<_>> = choices.collect();
    (0..choices.iter().map(Vec::len).fold(1, usize::saturating_mul)).map(move |mut number| {
        let pick = |types: &Vec<Type>| {
            let ty = types[number % types.len()];
            number /= types.len();
            ty
        };
        choices.iter().map(pick).collect()
    })
}
