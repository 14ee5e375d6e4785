//! Finding the chain of recurrences of a header's phi.

use rtlssa_ssa::PhiInfo;
use smallvec::SmallVec;

use super::{MAX_EVOLUTION_DEPTH, MAX_SIZE, Scev};
use crate::{Chrec, LoopId, Node, Scope};

/// How a header's phi gets its values, whether or not a chain of recurrences describes that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recurrence {
    /// Its value in the first iteration.
    pub first: Chrec,
    /// Its value in the next iteration, in terms of the header's phis in this one.
    pub next: Chrec,
}

impl<'a> Scev<'a> {
    /// The phi and its loop, if `chrec` is the value of a header's phi as it is seen in that loop.
    fn as_header_phi(&self, chrec: Chrec) -> Option<(PhiInfo<'a>, Scope)> {
        let Node::Value(def, scope) = self.chrecs[chrec] else { return None };
        let phi = self.ssa.def(def).as_phi()?;
        if self.loops.headed_by(phi.bb().id()) == Some(scope.id()) {
            Some((phi, scope))
        } else {
            None
        }
    }

    /// The recurrence of `chrec`, if that is a header's phi which all latches give the same value.
    pub fn recurrence(&mut self, chrec: Chrec) -> Option<Recurrence> {
        let (phi, scope) = self.as_header_phi(chrec)?;
        let width = self.chrecs.width(chrec);
        let loops = self.loops;
        let outer = self.scope(loops[scope.id()].parent()?);
        let next =
            self.expand_inputs(phi, width, scope, |pred| loops.contains(scope.id(), pred))?;
        let first = self.expand_inputs(phi, width, outer, |pred| !loops.contains(scope.id(), pred));
        let first = first.unwrap_or_else(|| self.chrecs.initial(width, phi.id(), outer));
        Some(Recurrence { first, next })
    }

    /// `chrec` with its evolution in the loop `id` and the loops inside that. Values from outside
    /// stay as they are.
    pub fn resolve_mixers(&mut self, chrec: Chrec, id: LoopId) -> Chrec {
        let resolved = self.resolve(chrec, id);
        self.without_needless_extensions(resolved)
    }

    /// [`Self::instantiate_parameters`] with all extensions kept.
    pub(super) fn instantiate(&mut self, chrec: Chrec) -> Chrec {
        self.resolve(chrec, LoopId::ROOT)
    }

    /// [`Self::resolve_mixers`] with all extensions kept. Counts are found from this form, because
    /// it takes a count to drop an extension.
    pub(super) fn resolve(&mut self, chrec: Chrec, id: LoopId) -> Chrec {
        let scope = self.scope(id);
        if self.chrecs.scope(chrec) == Scope::ROOT || self.chrecs.is_invariant(chrec, scope) {
            return chrec;
        } else if let Some(&known) = self.resolved.get(&(chrec, id)) {
            return known;
        }
        let resolved = self.nested(|this| match this.as_header_phi(chrec) {
            Some(_) => {
                let evolution = this.evolution(chrec);
                if evolution == chrec {
                    return None;
                }
                Some(this.resolve(evolution, id))
            }
            None => {
                let parts = this.chrecs[chrec].parts().map(|part| this.resolve(part, id));
                let parts: SmallVec<[_; 4]> = parts.collect();
                Some(this.chrecs.with_parts(chrec, &parts))
            }
        });
        let resolved =
            resolved.filter(|&resolved| self.chrecs.size(resolved) <= MAX_SIZE).unwrap_or(chrec);
        self.resolved.insert((chrec, id), resolved);
        resolved
    }

    /// What a header's phi is in terms of its loop's iteration, or else the phi.
    fn evolution(&mut self, phi: Chrec) -> Chrec {
        if let Some(&known) = self.evolutions.get(&phi) {
            return known;
        } else if self.depth >= MAX_EVOLUTION_DEPTH {
            return phi;
        }
        self.evolutions.insert(phi, phi);
        let evolution = self.solve(phi).unwrap_or(phi);
        self.evolutions.insert(phi, evolution);
        evolution
    }

    fn solve(&mut self, phi: Chrec) -> Option<Chrec> {
        let Recurrence { first, next } = self.recurrence(phi)?;
        let scope = self.chrecs.scope(phi);
        let step = self.chrecs.sub(next, phi);
        let is_free_of_phi = |this: &Self, chrec| this.chrecs.walk(chrec).all(|part| part != phi);
        if is_free_of_phi(self, step) {
            let step = self.resolve(step, scope.id());
            if !self.chrecs.is_polynomial(step, scope) {
                return None;
            }
            Some(self.chrecs.rec(scope, first, step))
        } else if is_free_of_phi(self, next) {
            // It trails another variable, which may be its own low part.
            let next = self.resolve(next, scope.id());
            let later = self.chrecs.delayed(next, scope)?;
            Some(self.chrecs.peeled(scope, first, later))
        } else {
            None
        }
    }
}
