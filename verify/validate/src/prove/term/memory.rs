//! Loads and stores.
//!
//! A state of memory is a chain of stores. Neighbours that cannot overlap stand in a fixed order, and a
//! load names only the stores that may matter to it. So moving an access past another changes no term.

use rtlssa_smt::signed;

use super::sum::Linear;
use super::{Claim, Op, Taint, Term, Terms};

/// How many stores back an access looks.
const MAX_STORES: usize = 48;

/// Some bytes at a constant distance from an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(in crate::prove) struct Span {
    pub(in crate::prove) base: Term,
    pub(in crate::prove) offset: i64,
    pub(in crate::prove) size: u32,
}

impl Span {
    /// How far `other` starts above this. Addresses wrap.
    fn distance_to(self, other: Self, address_width: u32) -> i128 {
        signed(other.offset.wrapping_sub(self.offset) as u128, address_width)
    }

    pub(in crate::prove) fn contains(self, other: Self) -> bool {
        let end = |span: Self| i128::from(span.offset) + i128::from(span.size);
        self.base == other.base && self.offset <= other.offset && end(other) <= end(self)
    }

    /// The `size` bytes of it that follow the first `skipped`.
    pub(in crate::prove) fn part(self, skipped: u32, size: u32) -> Self {
        Self { offset: self.offset.wrapping_add(skipped.into()), size, ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Overlap {
    Never,
    Maybe,
    Surely,
}

impl Terms {
    pub(in crate::prove) fn span(&mut self, address: Term, size: u32) -> Span {
        if let Some(&(base, offset)) = self.addresses.get(&address) {
            return Span { base, offset, size };
        }
        let sum = self.linear(&[(address, 1)]);
        let offset = signed(sum.constant, sum.width) as i64;
        let base = self.finish(Linear { constant: 0, ..sum });
        self.addresses.insert(address, (base, offset));
        Span { base, offset, size }
    }

    pub(in crate::prove) fn start_of(&mut self, span: Span) -> Term {
        self.offset(span.base, span.offset)
    }

    /// The bytes that a `Load` or a `Store` accesses.
    pub(in crate::prove) fn accessed_by(&mut self, access: Term) -> Span {
        let value = if self.op(access) == Op::Store { self.operand(access, 2) } else { access };
        self.span(self.operand(access, 1), self.width(value) / 8)
    }

    /// The last stores that have made `memory`, from the last back.
    pub(in crate::prove) fn stores(&self, memory: Term) -> Vec<Term> {
        let mut stores = Vec::new();
        let mut rest = memory;
        while self.op(rest) == Op::Store && stores.len() < MAX_STORES {
            stores.push(rest);
            rest = self.operand(rest, 0);
        }
        stores
    }

    /// Whether the linker settles the value of `base`.
    pub(in crate::prove) fn is_fixed_address(&self, base: Term) -> bool {
        let is_leaf = |&term: &Term| matches!(self.op(term), Op::Symbol(_) | Op::Constant(_));
        match self.op(base) {
            Op::Symbol(_) => true,
            // Such as the slot of a symbol in the global offset table.
            Op::Apply(_) => {
                !self.operands(base).is_empty() && self.operands(base).iter().all(is_leaf)
            }
            _ => false,
        }
    }

    fn overlap(&self, a: Span, b: Span) -> Overlap {
        if a.base == b.base {
            let distance = a.distance_to(b, self.width(a.base));
            let meets = distance < a.size.into() && -distance < b.size.into();
            return if meets { Overlap::Surely } else { Overlap::Never };
        }
        let is_apart = |one: Term, other: Term| match (self.op(one), self.op(other)) {
            (Op::Stack(_), Op::Stack(_)) | (Op::Symbol(_), Op::Symbol(_)) => true,
            (Op::Stack(_), _) => self.taint(other) == Taint::Clean,
            _ => false,
        };
        if is_apart(a.base, b.base) || is_apart(b.base, a.base) {
            Overlap::Never
        } else {
            Overlap::Maybe
        }
    }

    pub(in crate::prove) fn are_apart(&self, a: Span, b: Span) -> bool {
        self.overlap(a, b) == Overlap::Never
    }

    /// What `memory` has in `span`, given the facts of the current path.
    pub(in crate::prove) fn load(&mut self, memory: Term, span: Span) -> Term {
        let mut apart = Vec::new();
        let mut is_read_only = false;
        for claim in self.facts.about(span.base) {
            match claim {
                Claim::Apart { load, store } if load.contains(span) => apart.push(store),
                Claim::ReadOnly(whole) => is_read_only |= whole.contains(span),
                _ => {}
            }
        }
        if is_read_only {
            return self.load_read_only(span);
        }
        self.load_past(memory, span, &apart)
    }

    pub(in crate::prove) fn load_read_only(&mut self, span: Span) -> Term {
        let memory = self.read_only_memory();
        self.load_past(memory, span, &[])
    }

    pub(in crate::prove) fn read_only_memory(&mut self) -> Term {
        self.apply("read-only memory", 0, &[])
    }

    /// What `memory` has in `span`, which does not overlap any of `apart`.
    fn load_past(&mut self, memory: Term, span: Span, apart: &[Span]) -> Term {
        let mut kept = Vec::new();
        let mut rest = memory;
        let mut is_rebuilt = false;
        for store in self.stores(memory) {
            let stored = self.accessed_by(store);
            let overlap = self.overlap(span, stored);
            if overlap == Overlap::Surely && kept.is_empty() {
                return self.load_overlapping(store, span, apart);
            }
            if overlap == Overlap::Surely && stored.contains(span) {
                break;
            }
            if overlap == Overlap::Never
                || overlap == Overlap::Maybe && apart.iter().any(|other| other.contains(stored))
            {
                is_rebuilt |= !kept.is_empty();
            } else {
                kept.push(store);
            }
            rest = self.operand(store, 0);
        }
        if is_rebuilt {
            for &store in kept.iter().rev() {
                rest = self.put_in_order(rest, self.operand(store, 1), self.operand(store, 2));
            }
        } else if let Some(&last) = kept.first() {
            rest = last;
        }
        let address = self.start_of(span);
        self.node(Op::Load, span.size * 8, &[rest, address])
    }

    /// The same, where the last `store` writes some of the bytes.
    fn load_overlapping(&mut self, store: Term, span: Span, apart: &[Span]) -> Term {
        let stored = self.accessed_by(store);
        let distance = span.distance_to(stored, self.width(span.base)) as i64;
        let start = distance.max(0) as u32;
        let end = (distance + i64::from(stored.size)).min(span.size.into()) as u32;
        let before = self.operand(store, 0);

        let mut parts = Vec::new();
        if start > 0 {
            parts.push(self.load_past(before, span.part(0, start), apart));
        }
        parts.push(self.bytes(self.operand(store, 2), (-distance).max(0) as u32, end - start));
        if end < span.size {
            parts.push(self.load_past(before, span.part(end, span.size - end), apart));
        }
        self.concat_in_memory(parts)
    }

    /// The `size` bytes of `value` that follow the first `skipped` in memory.
    pub(in crate::prove) fn bytes(&mut self, value: Term, skipped: u32, size: u32) -> Term {
        let start = self.turned(self.width(value) / 8, skipped, size);
        self.extract(value, start * 8, size * 8)
    }

    /// The value whose parts lie in memory in this order.
    pub(in crate::prove) fn concat_in_memory(&mut self, mut parts: Vec<Term>) -> Term {
        if self.is_big_endian {
            parts.reverse();
        }
        self.concat(&parts)
    }

    /// Turns the place of `size` bytes in memory into their place by significance, and back.
    fn turned(&self, whole: u32, start: u32, size: u32) -> u32 {
        if self.is_big_endian { whole - start - size } else { start }
    }

    /// The slice as a part of a narrower load, if one covers it.
    pub(super) fn slice_of_load(&mut self, load: Term, start: u32, width: u32) -> Option<Term> {
        let whole = self.accessed_by(load);
        let (first, last) = (start / 8, (start + width - 1) / 8);
        let size = last - first + 1;
        if size == whole.size {
            return None;
        }
        let span = whole.part(self.turned(whole.size, first, size), size);
        let narrow = self.load_past(self.operand(load, 0), span, &[]);
        Some(self.extract(narrow, start % 8, width))
    }

    /// One load for two that are neighbours.
    pub(super) fn join_loads(&mut self, below: Term, above: Term) -> Option<Term> {
        if self.op(below) != Op::Load || self.operand(below, 0) != self.operand(above, 0) {
            return None;
        }
        let (mut first, mut second) = (self.accessed_by(below), self.accessed_by(above));
        if self.is_big_endian {
            (first, second) = (second, first);
        }
        if first.part(first.size, second.size) != second {
            return None;
        }
        Some(self.load_past(self.operand(below, 0), first.part(0, first.size + second.size), &[]))
    }

    /// `memory` after `value` is stored at `address`.
    pub(in crate::prove) fn store(&mut self, memory: Term, address: Term, value: Term) -> Term {
        let span = self.span(address, self.width(value) / 8);
        if self.load_past(memory, span, &[]) == value {
            return memory;
        }
        let rest = self.without_stores(memory, |_, stored| span.contains(stored));
        self.put_in_order(rest, address, value)
    }

    /// What is left of `memory` once the function has returned.
    pub(in crate::prove) fn outside(&mut self, memory: Term) -> Term {
        let is_in_frame = |terms: &Self, span: Span| matches!(terms.op(span.base), Op::Stack(_));
        let rest = self.without_stores(memory, is_in_frame);
        self.node(Op::Outside, 0, &[rest])
    }

    /// `memory` as it would be without those of its last stores that `is_dropped` picks.
    fn without_stores(&mut self, memory: Term, is_dropped: impl Fn(&Self, Span) -> bool) -> Term {
        let mut rebuilt = None;
        for store in self.stores(memory).into_iter().rev() {
            let span = self.accessed_by(store);
            if is_dropped(self, span) {
                rebuilt = rebuilt.or(Some(self.operand(store, 0)));
            } else if let Some(rest) = rebuilt {
                let (address, value) = (self.operand(store, 1), self.operand(store, 2));
                rebuilt = Some(self.put_in_order(rest, address, value));
            }
        }
        rebuilt.unwrap_or(memory)
    }

    /// Adds a store beneath the later addresses that it can be moved past.
    fn put_in_order(&mut self, memory: Term, address: Term, value: Term) -> Term {
        let span = self.span(address, self.width(value) / 8);
        let stores = self.stores(memory);
        let mut passed = 0;
        for (index, &store) in stores.iter().enumerate() {
            let stored = self.accessed_by(store);
            if self.overlap(span, stored) != Overlap::Never {
                break;
            }
            if stored > span {
                passed = index + 1;
            }
        }
        let rest = stores[..passed].last().map_or(memory, |&store| self.operand(store, 0));
        let mut memory = self.node(Op::Store, 0, &[rest, address, value]);
        for &store in stores[..passed].iter().rev() {
            let operands = [memory, self.operand(store, 1), self.operand(store, 2)];
            memory = self.node(Op::Store, 0, &operands);
        }
        memory
    }
}
