//! Slices, extensions and bitwise operations.
//!
//! An extension, a mask and a shift by a constant all become a `Concat` of slices and constants.

use rtlssa_smt::{mask, signed};

use super::{MAX_WIDTH, Op, Term, Terms};

/// How few of a value's low bits determine the rest.
#[derive(Clone, Copy)]
pub(in crate::prove) struct Significant {
    /// Above so many, all are zero.
    pub(in crate::prove) unsigned: u32,
    /// Above so many, all are copies of the last of them.
    pub(in crate::prove) signed: u32,
}

impl Terms {
    /// `width` bits of `term`, from bit `start` up.
    pub(in crate::prove) fn extract(&mut self, term: Term, start: u32, width: u32) -> Term {
        if start == 0 && width == self.width(term) {
            return term;
        }
        if let Some(value) = self.as_constant(term) {
            return self.constant(width, value >> start);
        }
        if let Some(&slice) = self.slices.get(&(term, start, width)) {
            return slice;
        }
        let slice = self.new_slice(term, start, width);
        self.slices.insert((term, start, width), slice);
        slice
    }

    pub(in crate::prove) fn low(&mut self, term: Term, width: u32) -> Term {
        self.extract(term, 0, width)
    }

    pub(in crate::prove) fn sign(&mut self, term: Term) -> Term {
        self.extract(term, self.width(term) - 1, 1)
    }

    fn new_slice(&mut self, term: Term, start: u32, width: u32) -> Term {
        let (op, mut operands) = (self.op(term), self.operands(term));
        let end = start + width;
        match op {
            Op::Extract(own) => return self.extract(operands[0], own + start, width),
            Op::Fill => return self.fill(operands[0], width),
            Op::Concat => {
                let mut parts = Vec::new();
                let mut position = 0;
                for part in operands {
                    let next = position + self.width(part);
                    let (from, to) = (start.max(position), end.min(next));
                    if from < to {
                        parts.push(self.extract(part, from - position, to - from));
                    }
                    position = next;
                }
                return self.concat(&parts);
            }
            Op::Not | Op::And | Op::Xor | Op::Choose => {
                for operand in &mut operands[usize::from(op == Op::Choose)..] {
                    *operand = self.extract(*operand, start, width);
                }
                return self.build(op, width, &operands);
            }
            // Carries only go upwards.
            Op::Sum | Op::Multiply if end < self.width(term) => {
                if op == Op::Multiply {
                    operands = operands.iter().map(|&factor| self.low(factor, end)).collect();
                }
                let narrow = self.build(op, end, &operands);
                return self.extract(narrow, start, width);
            }
            Op::Compare if width == 1 => return self.flag(operands[0], operands[1], start),
            Op::Load => {
                if let Some(slice) = self.slice_of_load(term, start, width) {
                    return slice;
                }
            }
            _ => {}
        }
        self.node(Op::Extract(start), width, &[term])
    }

    /// The parts side by side. The first is the least significant.
    pub(in crate::prove) fn concat(&mut self, parts: &[Term]) -> Term {
        let mut joined = Vec::<Term>::new();
        for &part in parts {
            for mut piece in self.pieces(part) {
                while let Some(&below) = joined.last()
                    && let Some(both) = self.join_neighbours(below, piece)
                {
                    joined.pop();
                    piece = both;
                }
                joined.push(piece);
            }
        }
        if let [only] = joined[..] {
            return only;
        }
        let width = joined.iter().map(|&piece| self.width(piece)).sum();
        self.node(Op::Concat, width, &joined)
    }

    /// The operands of a `Concat`, or else the term itself.
    pub(in crate::prove) fn pieces(&self, term: Term) -> super::Operands {
        if self.op(term) == Op::Concat { self.operands(term) } else { [term].as_slice().into() }
    }

    /// One term, which is no `Concat`, for `above` on top of `below`.
    fn join_neighbours(&mut self, below: Term, above: Term) -> Option<Term> {
        let low_width = self.width(below);
        let width = low_width + self.width(above);
        if let (Some(low), Some(high)) = (self.as_constant(below), self.as_constant(above)) {
            return Some(self.constant(width, high << low_width | low));
        }
        if let Some(bit) = self.repeated_bit(below)
            && self.repeated_bit(above) == Some(bit)
        {
            return Some(self.fill(bit, width));
        }
        let both = match self.op(above) {
            Op::Extract(start) if start >= low_width => {
                let whole = self.operand(above, 0);
                if self.extract(whole, start - low_width, low_width) != below {
                    return None;
                }
                self.extract(whole, start - low_width, width)
            }
            Op::Load => self.join_loads(below, above)?,
            _ => return None,
        };
        if self.op(both) == Op::Concat { None } else { Some(both) }
    }

    fn repeated_bit(&self, term: Term) -> Option<Term> {
        match self.op(term) {
            Op::Fill => Some(self.operand(term, 0)),
            _ if self.width(term) == 1 => Some(term),
            _ => None,
        }
    }

    /// `width` copies of `bit`.
    pub(in crate::prove) fn fill(&mut self, bit: Term, width: u32) -> Term {
        match self.as_constant(bit) {
            Some(value) => self.constant(width, value.wrapping_neg()),
            None if width == 1 => bit,
            None => self.node(Op::Fill, width, &[bit]),
        }
    }

    /// `term`, extended or cut to `width` bits.
    pub(in crate::prove) fn resize(&mut self, term: Term, width: u32, is_signed: bool) -> Term {
        let own = self.width(term);
        if width <= own {
            return self.low(term, width);
        }
        let bit = if is_signed { self.sign(term) } else { self.truth(false) };
        let top = self.fill(bit, width - own);
        self.concat(&[term, top])
    }

    /// `term`, cut to `width` bits or extended with undefined ones.
    pub(in crate::prove) fn pad(&mut self, term: Term, width: u32) -> Term {
        let own = self.width(term);
        if width <= own {
            return self.low(term, width);
        }
        if self.op(term) == Op::Extract(0) && self.op(self.operand(term, 0)) == Op::Junk {
            return self.low(self.operand(term, 0), width);
        }
        if self.is_junk(term) {
            return self.undefined(width);
        }
        let top = self.undefined_by(term, width - own);
        self.concat(&[term, top])
    }

    pub(in crate::prove) fn undefined(&mut self, width: u32) -> Term {
        let nothing = self.truth(false);
        self.undefined_by(nothing, width)
    }

    /// Undefined bits that have nothing to do with those of another `origin`.
    pub(in crate::prove) fn undefined_by(&mut self, origin: Term, width: u32) -> Term {
        let junk = self.node(Op::Junk, MAX_WIDTH, &[origin]);
        self.low(junk, width)
    }

    /// What an operation gives in place of `result` if its operands are out of range.
    pub(in crate::prove) fn undefined_result(&mut self, result: Term) -> Term {
        self.undefined_by(result, self.width(result))
    }

    /// Whether all its bits are undefined.
    pub(in crate::prove) fn is_junk(&self, term: Term) -> bool {
        match self.op(term) {
            Op::Junk => true,
            Op::Extract(_) => self.is_junk(self.operand(term, 0)),
            Op::Concat => self.operands(term).iter().all(|&part| self.is_junk(part)),
            _ => false,
        }
    }

    /// `term` without the undefined bits at its top, unless it has no others.
    pub(in crate::prove) fn without_junk(&mut self, term: Term) -> Term {
        if self.op(term) != Op::Concat {
            return term;
        }
        let parts = self.operands(term);
        match parts.iter().rposition(|&part| !self.is_junk(part)) {
            Some(last) if last + 1 < parts.len() => self.concat(&parts[..=last]),
            _ => term,
        }
    }

    /// `whole` with `field` in place of its bits from `start` up.
    pub(in crate::prove) fn insert(&mut self, whole: Term, start: u32, field: Term) -> Term {
        let end = start + self.width(field);
        let mut parts = Vec::new();
        if start > 0 {
            parts.push(self.low(whole, start));
        }
        parts.push(field);
        if end < self.width(whole) {
            parts.push(self.extract(whole, end, self.width(whole) - end));
        }
        self.concat(&parts)
    }

    pub(in crate::prove) fn significant(&mut self, term: Term) -> Significant {
        let width = self.width(term);
        let pieces = self.pieces(term);
        let top = pieces[pieces.len() - 1];
        let top_width = self.width(top);
        let start = width - top_width;
        if let Some(value) = self.as_constant(top) {
            let number = signed(value, top_width);
            let magnitude = if number < 0 { !number } else { number };
            return Significant {
                unsigned: (start + MAX_WIDTH - value.leading_zeros()).max(1),
                signed: start + MAX_WIDTH + 1 - magnitude.leading_zeros(),
            };
        }
        let mut signed = width;
        if let Some(bit) = self.repeated_bit(top) {
            let repeats_below = start > 0 && self.extract(term, start - 1, 1) == bit;
            signed = if repeats_below { start } else { start + 1 };
        }
        Significant { unsigned: width, signed }
    }

    /// The same for two values at once.
    pub(super) fn significant_in_both(&mut self, a: Term, b: Term) -> Significant {
        let (a, b) = (self.significant(a), self.significant(b));
        Significant { unsigned: a.unsigned.max(b.unsigned), signed: a.signed.max(b.signed) }
    }

    pub(in crate::prove) fn not(&mut self, term: Term) -> Term {
        let width = self.width(term);
        match self.op(term) {
            Op::Constant(value) => self.constant(width, !value),
            Op::Not => self.operand(term, 0),
            op @ (Op::Concat | Op::Fill) => {
                let parts: Vec<_> =
                    self.operands(term).iter().map(|&part| self.not(part)).collect();
                self.build(op, width, &parts)
            }
            _ => self.node(Op::Not, width, &[term]),
        }
    }

    pub(in crate::prove) fn and(&mut self, a: Term, b: Term) -> Term {
        if let Some(result) = self.by_slices(Op::And, a, b) {
            return result;
        }
        let mut operands = self.flattened(Op::And, a, b);
        operands.dedup();
        let is_contradicted = |&operand: &Term| {
            self.op(operand) == Op::Not && operands.contains(&self.operand(operand, 0))
        };
        if operands.iter().any(is_contradicted) {
            return self.constant(self.width(a), 0);
        }
        if let [only] = operands[..] { only } else { self.node(Op::And, self.width(a), &operands) }
    }

    pub(in crate::prove) fn or(&mut self, a: Term, b: Term) -> Term {
        let (not_a, not_b) = (self.not(a), self.not(b));
        let neither = self.and(not_a, not_b);
        self.not(neither)
    }

    pub(in crate::prove) fn xor(&mut self, a: Term, b: Term) -> Term {
        for (one, other) in [(a, b), (b, a)] {
            if self.op(one) == Op::Not {
                let inverse = self.xor(self.operand(one, 0), other);
                return self.not(inverse);
            }
        }
        if let Some(result) = self.by_slices(Op::Xor, a, b) {
            return result;
        }
        let mut operands = Vec::new();
        for operand in self.flattened(Op::Xor, a, b) {
            if operands.last() == Some(&operand) {
                operands.pop();
            } else {
                operands.push(operand);
            }
        }
        match operands[..] {
            [] => self.constant(self.width(a), 0),
            [only] => only,
            _ => self.node(Op::Xor, self.width(a), &operands),
        }
    }

    /// The sorted operands of the associative `op` of `a` and `b`.
    fn flattened(&self, op: Op, a: Term, b: Term) -> Vec<Term> {
        let mut operands = Vec::new();
        for term in [a, b] {
            if self.op(term) == op {
                operands.extend(self.operands(term));
            } else {
                operands.push(term);
            }
        }
        operands.sort_unstable();
        operands
    }

    /// The bitwise `op` of `a` and `b`, if some of their bits are constant or copies of the sign.
    fn by_slices(&mut self, op: Op, a: Term, b: Term) -> Option<Term> {
        let width = self.width(a);
        for (one, other) in [(a, b), (b, a)] {
            if let Some(bits) = self.as_constant(one) {
                return Some(self.with_constant(op, other, bits));
            }
        }
        if let Some(cut) = self.edge_of_constant(a).or(self.edge_of_constant(b)) {
            let halves = [(0, cut), (cut, width - cut)].map(|(start, width)| {
                let operands = [a, b].map(|operand| self.extract(operand, start, width));
                self.build(op, width, &operands)
            });
            return Some(self.concat(&halves));
        }
        let narrow = self.significant_in_both(a, b).signed;
        if narrow == width {
            return None;
        }
        let operands = [a, b].map(|operand| self.low(operand, narrow));
        let result = self.build(op, narrow, &operands);
        Some(self.resize(result, width, true))
    }

    /// A position inside `term` at which a constant piece starts or ends.
    fn edge_of_constant(&self, term: Term) -> Option<u32> {
        let mut position = 0;
        for piece in self.pieces(term) {
            if self.as_constant(piece).is_some() {
                return Some(if position == 0 { self.width(piece) } else { position });
            }
            position += self.width(piece);
        }
        None
    }

    /// Takes each run of equal `bits` by itself.
    fn with_constant(&mut self, op: Op, term: Term, bits: u128) -> Term {
        let width = self.width(term);
        if let Some(value) = self.as_constant(term) {
            return self.constant(width, if op == Op::And { value & bits } else { value ^ bits });
        }
        let mut parts = Vec::new();
        let mut start = 0;
        while start < width {
            let rest = bits >> start & mask(width - start);
            let is_set = rest & 1 == 1;
            let run = if is_set { rest.trailing_ones() } else { rest.trailing_zeros() };
            let run = run.min(width - start);
            parts.push(match (op, is_set) {
                (Op::And, false) => self.constant(run, 0),
                (Op::Xor, true) => {
                    let slice = self.extract(term, start, run);
                    self.not(slice)
                }
                _ => self.extract(term, start, run),
            });
            start += run;
        }
        self.concat(&parts)
    }
}
