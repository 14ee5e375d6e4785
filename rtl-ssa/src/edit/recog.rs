//! Asking the target whether the new patterns are instructions, and whether their flags fit.

use rtlssa_dataflow::InsnProperties;
use rtlssa_rtl::{Code, CodeClass, Expr, Machine, RecogContext, RegNo, View};
use smallvec::SmallVec;

use super::clobbers::recog_with_clobbers;
use super::group::Member;
use super::value::value_in;
use crate::{DefInfo, Editor, Refusal, Resource, UseKind, Value};

impl Editor<'_> {
    /// The context of a member at its new place.
    pub(super) fn context(&self, member: &Member) -> RecogContext {
        let mut context = RecogContext::in_block(self.func, self.insn(member.position).bb().id());
        context.is_sibcall = member.properties.contains(InsnProperties::SIBCALL);
        context
    }

    pub(super) fn recog(&mut self) -> Result<(), Refusal> {
        let mut has_other_clobbers = false;
        for index in 0..self.group.members.len() {
            let member = &self.group.members[index];
            let Some(new) = self.changed_pattern(member) else { continue };
            if member.properties.contains(InsnProperties::ASM)
                && let Some(old) = self.old_pattern(member)
            {
                check_asm_inputs(self.func.machine(), old, new)?;
            }
            let proposed = new.id();
            let context = self.context(member);
            let complete =
                recog_with_clobbers(self.target, self.func.exprs_mut(), proposed, &context)?;
            has_other_clobbers |= complete != proposed;
            self.group.members[index].pattern = Some(complete);
            if !self.func.expr(complete).does_nothing() {
                self.check_operands(&self.group.members[index], self.func.expr(complete))?;
            }
        }
        for member in &self.group.members {
            self.check_new_comparisons(member)?;
            self.check_new_tests(member)?;
        }
        // An added clobber is a new write, which may not be harmless at the present position.
        if has_other_clobbers { self.place() } else { Ok(()) }
    }

    /// Each comparison that `member` newly makes must serve all the tests of its flags.
    ///
    /// ```text
    /// r91 = r90 & 128
    /// flags = compare(r91, 0)           ; must not become a bit test that sets only the zero flag
    /// if flags >= 0 goto L1
    /// ```
    fn check_new_comparisons(&self, member: &Member) -> Result<(), Refusal> {
        let Some(pattern) = self.changed_pattern(member) else { return Ok(()) };
        for (flags, compare) in comparisons(pattern) {
            for reader in self.possible_readers(flags.into()) {
                if tests_of(reader, flags).any(|test| !self.target.allows_test(compare, test)) {
                    return Err(Refusal::NoMatch);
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
    fn check_new_tests(&self, member: &Member) -> Result<(), Refusal> {
        let Some(flags) = self.func.machine().flags_reg else { return Ok(()) };
        let Some(pattern) = member.pattern else { return Ok(()) };
        let Some(Value::Def(def)) = value_in(&member.reads, flags.into()) else { return Ok(()) };
        let def = self.def(def);
        let is_made_now = |test: Code| {
            let readers = def.uses(UseKind::Real).filter_map(|use_| self.rtl_of(use_.insn()));
            let mut patterns =
                readers.map(|reader| reader.pattern()).chain(self.old_pattern(member));
            patterns.any(|old| tests_of(old, flags).any(|old_test| old_test == test))
        };
        for test in tests_of(self.func.expr(pattern), flags) {
            if is_made_now(test) {
                continue;
            }
            for setter in def.sources().into_iter().map(DefInfo::insn) {
                if self.group.contains(setter) {
                    continue;
                }
                let Some(setter) = self.rtl_of(setter) else { continue };
                for (dest, compare) in comparisons(setter.pattern()) {
                    if dest == flags && !self.target.allows_test(compare, test) {
                        return Err(Refusal::NoMatch);
                    }
                }
            }
        }
        Ok(())
    }

    /// The group's patterns, and those of the other insns that read what it sets in `resource`.
    fn possible_readers(&self, resource: Resource) -> SmallVec<[Expr<'_>; 4]> {
        let mut readers = SmallVec::new();
        let mut defs = SmallVec::<[_; 4]>::new();
        for member in &self.group.members {
            readers.extend(member.pattern.map(|pattern| self.func.expr(pattern)));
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

/// Each register that `pattern` sets to a `compare`, with that `compare`.
fn comparisons(pattern: Expr<'_>) -> impl Iterator<Item = (RegNo, Expr<'_>)> {
    let sets = pattern.effects().filter_map(Expr::as_set);
    let compares = sets.filter(|(_, src)| src.code() == Code::Compare);
    compares.filter_map(|(dest, compare)| Some((dest.as_reg()?, compare)))
}

/// The tests that `pattern` makes of the register `flags`.
fn tests_of(pattern: Expr<'_>, flags: RegNo) -> impl Iterator<Item = Code> {
    let tests = pattern.walk().filter(|part| part.code().class() == CodeClass::Comparison);
    tests.filter(move |test| test.operand(0).as_reg() == Some(flags)).map(Expr::code)
}

/// The inputs of an asm, each with its constraint.
fn asm_inputs(pattern: Expr<'_>) -> impl Iterator<Item = (Expr<'_>, Expr<'_>)> {
    let asm = pattern.walk().find_map(|part| match part.view() {
        View::Asm(asm) => Some(asm),
        _ => None,
    });
    asm.into_iter().flat_map(|asm| asm.inputs.zip(asm.input_constraints))
}

/// Checks what an asm needs beyond its constraints.
fn check_asm_inputs(machine: &Machine, old: Expr<'_>, new: Expr<'_>) -> Result<(), Refusal> {
    for ((old, constraint), (new, _)) in asm_inputs(old).zip(asm_inputs(new)) {
        if old == new {
            continue;
        }
        // ax = r90
        // asm "syscall" ("r" ax)         ; must not become r90: the text counts on ax
        if let Some(reg) = old.as_reg()
            && machine.is_hard(reg)
        {
            return Err(Refusal::Irreplaceable(reg.into()));
        }
        // r90 = 1
        // r91 = asm "inc %0" ("0" r90)   ; must not become 1: the input shares the output's place
        let View::Text(_, text) = constraint.view() else { continue };
        let is_tied = text.contains(|letter: char| letter.is_ascii_digit());
        if is_tied && !matches!(new.code(), Code::Reg | Code::Subreg) {
            return Err(Refusal::TiedOperand);
        }
    }
    Ok(())
}
