//! Recurrences that the count of their loop keeps from wrapping.

use smallvec::SmallVec;

use super::facts::{FactSource, Facts};
use crate::{Chrec, Extension, Node, Scev, Scope, Width};

impl Scev<'_> {
    /// `chrec` with a wide recurrence for each extension of a narrow one that cannot wrap. In a
    /// loop of 100 iterations, `sext32({0, +, 3})` becomes `{0, +, 3}`.
    pub(in crate::scev) fn without_needless_extensions(&mut self, chrec: Chrec) -> Chrec {
        if self.chrecs.scope(chrec) == Scope::ROOT {
            return chrec;
        }
        if let Some(&known) = self.widened.get(&chrec) {
            return known;
        }
        let parts = self.chrecs[chrec].parts().map(|part| self.without_needless_extensions(part));
        let parts: SmallVec<[_; 4]> = parts.collect();
        let mut result = self.chrecs.with_parts(chrec, &parts);
        if let Node::Extend(extension, narrow) = self.chrecs[result] {
            let width = self.chrecs.width(result);
            result = self.wide_recurrence(extension, narrow, width).unwrap_or(result);
        }
        self.widened.insert(chrec, result);
        result
    }

    /// The recurrence of `width` that equals the extension of `narrow` in each iteration that runs.
    fn wide_recurrence(
        &mut self,
        extension: Extension,
        narrow: Chrec,
        width: Width,
    ) -> Option<Chrec> {
        let Node::Rec { scope, base, step } = self.chrecs[narrow] else { return None };
        let is_signed = match extension {
            Extension::Sign => true,
            Extension::Zero => false,
            Extension::Undefined => return None,
        };
        let step = self.chrecs.as_signed(step)?;
        let distance = self.max_latch_count(scope.id())?.checked_mul(step.unsigned_abs())?;
        let first = Facts::on_entry(self, scope.id(), FactSource::OuterLoops).range(base);
        let (low, high) = first.ranks(is_signed);
        // r90:QI = {120, +, 1}           ; its sign extension jumps from 127 to -128
        let room = if step < 0 { low } else { self.chrecs.width(narrow).mask() - high };
        if distance > room {
            return None;
        }
        let base = self.chrecs.extend(extension, base, width);
        let base = self.without_needless_extensions(base);
        let step = self.chrecs.constant(width, step);
        Some(self.chrecs.rec(scope, base, step))
    }
}
