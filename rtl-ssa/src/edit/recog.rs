//! Asking the target whether the new patterns are instructions.

use rtlssa_dataflow::InsnProperties;
use rtlssa_rtl::{
    AddedClobber, Code, CodeClass, Expr, ExprId, Machine, Recog, RecogContext, Recognized, RegNo,
    Stage, View,
};
use smallvec::SmallVec;

use super::group::Member;
use crate::{DefInfo, Editor, PhiInfo, Refusal, Resource, UseKind, Value};

fn is_register_clobber(effect: Expr<'_>) -> bool {
    effect.code() == Code::Clobber && matches!(effect.operand(0).code(), Code::Reg | Code::Scratch)
}

/// The tests that `pattern` makes of the register `flags`.
fn tests_of(pattern: Expr<'_>, flags: RegNo) -> impl Iterator<Item = Code> {
    let comparisons = pattern.walk().filter(|part| part.code().class() == CodeClass::Comparison);
    comparisons.filter(move |test| test.operand(0).as_reg() == Some(flags)).map(Expr::code)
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
    let pairs = asm_inputs(old).zip(asm_inputs(new).map(|input| input.0));
    for ((old, constraint), new) in pairs.filter(|(old, new)| old.0 != *new) {
        // The text may count on a register that the programmer chose.
        if let Some(reg) = old.as_reg().filter(|&reg| machine.is_hard(reg)) {
            return Err(Refusal::Irreplaceable(reg.into()));
        }
        let View::Text(_, text) = constraint.view() else { continue };
        let is_tied = text.contains(|it: char| it.is_ascii_digit());
        if is_tied && !matches!(new.code(), Code::Reg | Code::Subreg) {
            return Err(Refusal::TiedOperand);
        }
    }
    Ok(())
}

impl Editor<'_> {
    pub(super) fn old_pattern(&self, member: &Member) -> Option<Expr<'_>> {
        Some(self.func.insn(self.insn(member.insn?).rtl()?).pattern())
    }

    /// The context of a member at its new place.
    pub(super) fn context(&self, member: &Member) -> RecogContext {
        let mut context = RecogContext::in_block(self.func, self.insn(member.anchor).bb().id());
        context.is_sibcall = member.properties.contains(InsnProperties::SIBCALL);
        context
    }

    pub(super) fn recog(&mut self) -> Result<(), Refusal> {
        let mut has_new_accesses = false;
        for index in 0..self.group.members.len() {
            let member = &self.group.members[index];
            let old = self.old_pattern(member);
            let Some(pattern) = member.pattern.filter(|&it| old.is_none_or(|old| old.id() != it))
            else {
                continue;
            };
            if let Some(old) = old.filter(|_| member.properties.contains(InsnProperties::ASM)) {
                check_asm_inputs(self.func.machine(), old, self.func.expr(pattern))?;
            }
            let complete = self.recognize(index, pattern)?;
            has_new_accesses |= complete != pattern;
            self.group.members[index].pattern = Some(complete);
            if !self.func.expr(complete).does_nothing() {
                self.check_operands(&self.group.members[index], self.func.expr(complete))?;
            }
        }
        for member in &self.group.members {
            self.check_tests(member)?;
            self.check_new_tests(member)?;
        }
        if has_new_accesses { self.place() } else { Ok(()) }
    }

    /// Asks whether each comparison that `member` now makes serves all the tests of its flags.
    fn check_tests(&self, member: &Member) -> Result<(), Refusal> {
        let is_new = |&it: &ExprId| self.old_pattern(member).is_none_or(|old| old.id() != it);
        let effects = member.pattern.filter(is_new).into_iter();
        let sets = effects.flat_map(|it| self.func.expr(it).effects()).filter_map(Expr::as_set);
        for (dest, compare) in sets.filter(|(_, src)| src.code() == Code::Compare) {
            let Some(flags) = dest.as_reg() else { continue };
            let readers = self.possible_readers(flags.into());
            let mut tests = readers.into_iter().flat_map(|reader| tests_of(reader, flags));
            if !tests.all(|test| self.target.allows_test(compare, test)) {
                return Err(Refusal::NoMatch);
            }
        }
        Ok(())
    }

    /// Asks the same of each test that `member` newly makes of flags from outside the group.
    fn check_new_tests(&self, member: &Member) -> Result<(), Refusal> {
        let Some((flags, pattern)) = self.func.machine().flags_reg.zip(member.pattern) else {
            return Ok(());
        };
        let read = member.reads.iter().find(|&&(resource, _)| resource == flags.into());
        let Some(&(_, Value::Def(def))) = read else { return Ok(()) };
        let def = self.def(def);
        let is_made_now = |test: Code| {
            let readers = def.uses(UseKind::Real).filter_map(|use_| use_.insn().rtl());
            let patterns = readers.map(|reader| self.func.insn(reader).pattern());
            patterns
                .chain(self.old_pattern(member))
                .any(|old| tests_of(old, flags).any(|it| it == test))
        };
        for test in tests_of(self.func.expr(pattern), flags).filter(|&test| !is_made_now(test)) {
            let setters = def.sources().into_iter().map(DefInfo::insn);
            let outside = setters.filter(|&setter| !self.group.contains(setter));
            let patterns =
                outside.filter_map(|setter| Some(self.func.insn(setter.rtl()?).pattern()));
            for (dest, compare) in patterns.flat_map(Expr::effects).filter_map(Expr::as_set) {
                let is_setter = dest.as_reg() == Some(flags) && compare.code() == Code::Compare;
                if is_setter && !self.target.allows_test(compare, test) {
                    return Err(Refusal::NoMatch);
                }
            }
        }
        Ok(())
    }

    /// The group's patterns, and those of the other insns that read what it sets in `resource`.
    fn possible_readers(&self, resource: Resource) -> SmallVec<[Expr<'_>; 4]> {
        let members = self.group.members.iter();
        let mut readers: SmallVec<_> =
            members.clone().filter_map(|it| Some(self.func.expr(it.pattern?))).collect();
        let mut defs: SmallVec<[_; 4]> =
            members.filter_map(|it| it.old_def(self.ssa, resource)).collect();
        let mut next = 0;
        while let Some(&def) = defs.get(next) {
            next += 1;
            for use_ in def.all_uses().filter(|it| !self.group.places.contains_key(&it.insn().id()))
            {
                match use_.phi().map(PhiInfo::def) {
                    Some(phi) if !defs.contains(&phi) => defs.push(phi),
                    None if use_.kind() == UseKind::Real => {
                        readers.extend(use_.insn().rtl().map(|it| self.func.insn(it).pattern()));
                    }
                    _ => {}
                }
            }
        }
        readers
    }

    /// `pattern`, with just the clobbers that its instruction has.
    fn recognize(&mut self, index: usize, pattern: ExprId) -> Result<ExprId, Refusal> {
        let member = &self.group.members[index];
        // The clobbers of a call or an asm say what other code does.
        let is_exact = member.properties.intersects(InsnProperties::CALL | InsnProperties::ASM);
        let effects = || self.func.expr(pattern).effects();
        let kept: SmallVec<[_; 4]> =
            effects().filter(|&it| is_exact || !is_register_clobber(it)).map(Expr::id).collect();
        let has_clobbers = !kept.is_empty() && kept.len() < effects().count();
        let is_idle = self.func.expr(pattern).does_nothing();
        let first = if is_idle { Err(Refusal::NoMatch) } else { self.ask(index, pattern) };
        let (pattern, found) = match (first, &kept[..]) {
            (Err(Refusal::NoMatch), _) if has_clobbers || is_idle => {
                let bare = if let [only] = kept[..] {
                    only
                } else {
                    self.func.exprs_mut().parallel(&kept)
                };
                (bare, if is_idle { Recognized::default() } else { self.ask(index, bare)? })
            }
            (first, _) => (pattern, first?),
        };
        let is_impossible = |clobber: &AddedClobber| match *clobber {
            AddedClobber::Reg(_, reg) => {
                self.group.members[index].write_of(reg.into()).is_some_and(|write| write.is_set())
            }
            // Only the allocator can give a scratch its register.
            AddedClobber::Scratch(_) => self.func.stage() != Stage::Unallocated,
        };
        if found.clobbers.iter().any(is_impossible) {
            return Err(Refusal::NoMatch);
        }
        Ok(found.complete(self.func.exprs_mut(), pattern))
    }

    fn ask(&self, index: usize, pattern: ExprId) -> Result<Recognized, Refusal> {
        let (pattern, exact) = (self.func.expr(pattern), self.context(&self.group.members[index]));
        let mut loose = exact;
        loose.may_add_clobbers = true;
        match self.target.recog(pattern, &loose) {
            Recog::Yes(found) if found.clobbers.is_empty() => Ok(found),
            // A later instruction may do without them.
            Recog::Yes(found) => match self.target.recog(pattern, &exact) {
                Recog::Yes(plain) => Ok(plain),
                _ => Ok(found),
            },
            Recog::No => Err(Refusal::NoMatch),
            Recog::Unknown(lack) => Err(Refusal::Unknown(lack)),
        }
    }
}
