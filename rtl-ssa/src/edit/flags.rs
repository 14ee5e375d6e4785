//! Whether the condition codes that a group sets and tests still fit each other.

use rtlssa_rtl::{Code, CodeClass, Expr, ModeClass, RegNo};
use smallvec::SmallVec;

use super::group::Member;
use super::value::value_in;
use crate::{DefInfo, Editor, Refusal, Resource, UseKind, Value};

impl Editor<'_> {
    /// Each comparison that `member` newly makes must serve all the tests of its flags.
    ///
    /// ```text
    /// r91 = r90 & 128
    /// flags = compare(r91, 0)           ; must not become a bit test that sets only the zero flag
    /// if flags >= 0 goto L1
    /// ```
    pub(super) fn check_new_comparisons(&self, member: &Member) -> Result<(), Refusal> {
        let Some(pattern) = self.changed_pattern(member) else { return Ok(()) };
        for (dest, compare) in comparisons(pattern) {
            let Some(flags) = dest.as_reg() else { continue };
            let mut old_ones = self.old_pattern(member).into_iter().flat_map(comparisons);
            let is_reshaped = old_ones.any(|old| old.0 == dest && !has_same_shape(old.1, compare));
            for reader in self.possible_readers(member, flags.into()) {
                for test in tests_of(reader, flags) {
                    // The port chose the mode for the old operands, and only it knows why.
                    //
                    // cc:CC_DLTU = compare(r90 <u r91 | r92 <u r93, 0)    ; must not become >u
                    if is_reshaped && !compare.serves_test(dest.mode(), test)
                        || !self.target.allows_test(compare, test)
                    {
                        return Err(Refusal::NoMatch);
                    }
                }
            }
        }
        Ok(())
    }

    /// Each test that `member` newly makes must be served by the comparisons outside the group.
    ///
    /// ```text
    /// flags = compare(r90 & 128, 0)     ; sets only the zero flag
    /// if flags == 0 goto L1             ; must not become `flags >= 0`
    /// ```
    pub(super) fn check_new_tests(&self, member: &Member) -> Result<(), Refusal> {
        let Some(pattern) = self.changed_pattern(member) else { return Ok(()) };
        let codes = pattern.walk().filter(|part| part.mode().class() == ModeClass::Cc);
        for flags in codes.filter_map(Expr::as_reg) {
            self.check_new_tests_of(member, pattern, flags)?;
        }
        Ok(())
    }

    fn check_new_tests_of(
        &self,
        member: &Member,
        pattern: Expr<'_>,
        flags: RegNo,
    ) -> Result<(), Refusal> {
        let Some(Value::Def(def)) = value_in(&member.reads, flags.into()) else { return Ok(()) };
        let def = self.def(def);
        let is_made_now = |test: Code| {
            let readers = def.uses(UseKind::Real).filter_map(|use_| self.rtl_of(use_.insn()));
            let mut patterns =
                readers.map(|reader| reader.pattern()).chain(self.old_pattern(member));
            patterns.any(|old| tests_of(old, flags).any(|old_test| old_test == test))
        };
        for test in tests_of(pattern, flags) {
            if is_made_now(test) {
                continue;
            }
            for setter in def.sources().into_iter().map(DefInfo::insn) {
                if self.group.contains(setter) {
                    continue;
                }
                let Some(setter) = self.rtl_of(setter) else { continue };
                for (dest, compare) in comparisons(setter.pattern()) {
                    if dest.as_reg() == Some(flags) && !self.target.allows_test(compare, test) {
                        return Err(Refusal::NoMatch);
                    }
                }
            }
        }
        Ok(())
    }

    /// Whether `reader` is sure not to see what `setter` puts in `resource`. That is known where new
    /// insns stand in a row at a fixed place, as emitted code does.
    ///
    /// ```text
    /// flags:CCZ = compare(r90, 0)
    /// r91 = flags == 0                  ; sees only the comparison above
    /// flags:CC = compare(r92, r93)
    /// r94 = flags <u 0                  ; does not see the first
    /// ```
    fn is_hidden_from(&self, setter: &Member, reader: &Member, resource: Resource) -> bool {
        let is_in_row =
            |member: &Member| member.insn.is_none() && member.range.first == member.range.last;
        // New insns at one place keep the order in which they were proposed.
        let precedes = |first: &Member, second: &Member| {
            is_in_row(first)
                && is_in_row(second)
                && first.range == second.range
                && first.proposal < second.proposal
        };
        let overwrites = |other: &&Member| {
            other.write_of(resource).is_some() && value_in(&other.reads, resource).is_none()
        };
        self.group.members.iter().filter(overwrites).any(|other| {
            let ends_value =
                precedes(setter, other) && !(precedes(setter, reader) && precedes(reader, other));
            let feeds_reader = precedes(other, reader) && precedes(reader, setter);
            ends_value || feeds_reader
        })
    }

    /// The group's patterns that may read what `setter` puts in `resource`, and those of the other
    /// insns that read what the group sets there.
    fn possible_readers(&self, setter: &Member, resource: Resource) -> SmallVec<[Expr<'_>; 4]> {
        let mut readers = SmallVec::new();
        let mut defs = SmallVec::<[_; 4]>::new();
        for member in &self.group.members {
            if !self.is_hidden_from(setter, member, resource) {
                readers.extend(member.pattern.map(|pattern| self.func.expr(pattern)));
            }
            defs.extend(member.old_def(self.ssa, resource));
        }
        let mut done = 0;
        while let Some(&def) = defs.get(done) {
            done += 1;
            for use_ in def.uses(UseKind::Real) {
                if !self.group.contains(use_.insn())
                    && let Some(reader) = self.rtl_of(use_.insn())
                {
                    readers.push(reader.pattern());
                }
            }
            for phi in def.uses(UseKind::Phi).filter_map(|input| input.phi()) {
                if !defs.contains(&phi.def()) {
                    defs.push(phi.def());
                }
            }
        }
        readers
    }
}

/// Each destination that `pattern` sets to a `compare`, with that `compare`.
fn comparisons(pattern: Expr<'_>) -> impl Iterator<Item = (Expr<'_>, Expr<'_>)> {
    let sets = pattern.body().effects().filter_map(Expr::as_set);
    sets.filter(|(_, src)| src.code() == Code::Compare)
}

/// Whether two expressions differ only in the registers and the memory that they read.
fn has_same_shape(a: Expr<'_>, b: Expr<'_>) -> bool {
    let is_place = |expr: Expr<'_>| matches!(expr.code(), Code::Reg | Code::Subreg | Code::Mem);
    if is_place(a) || is_place(b) {
        return is_place(a) && is_place(b) && a.mode() == b.mode();
    }
    if a.operands().len() == 0 {
        return a == b;
    }
    (a.code(), a.mode(), a.operands().len()) == (b.code(), b.mode(), b.operands().len())
        && a.operands().zip(b.operands()).all(|(a, b)| has_same_shape(a, b))
}

/// The tests that `pattern` makes of the register `flags`.
fn tests_of(pattern: Expr<'_>, flags: RegNo) -> impl Iterator<Item = Code> {
    let tests = pattern.walk().filter(|part| part.code().class() == CodeClass::Comparison);
    tests.filter(move |test| test.operand(0).as_reg() == Some(flags)).map(Expr::code)
}
