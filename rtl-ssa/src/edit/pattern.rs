//! The patterns that a pass proposes, and the ways to make them.

use std::marker::PhantomData;

use rtlssa_rtl::{Code, Expr, ExprId, ExprPool, Mode, RegNoteKind, Stage};
use smallvec::{SmallVec, smallvec};

use super::bound::{Assignment, Bound, exists};
use crate::{
    Attempt, DefId, DefInfo, Draft, InsnRole, Refusal, Resource, SsaInsnId, UseId, UseInfo, UseKind,
};

/// Which value a read means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// That of a set or a phi.
    Def(DefId),
    /// What the insns of the same group leave in the resource.
    FromGroup,
    /// None. Only an insn that stays where it is can go on reading it.
    Undefined,
}

impl Value {
    pub(super) fn of(use_: UseInfo<'_>) -> Self {
        use_.def().map_or(Self::Undefined, Self::from)
    }
}

/// It looks through a degenerate phi.
impl From<DefInfo<'_>> for Value {
    fn from(def: DefInfo<'_>) -> Self {
        Self::Def(def.look_through_degenerate_phi().id())
    }
}

/// An expression or a whole pattern, with the value behind each register and memory that it reads.
///
/// An [`Attempt`] makes it, and it lasts no longer than that.
#[derive(Clone, Debug)]
pub struct Pattern<'a> {
    pub(super) bound: Bound,
    attempt: PhantomData<&'a ()>,
}

impl Pattern<'_> {
    fn new(bound: Bound) -> Self {
        Self { bound, attempt: PhantomData }
    }

    /// The value that it reads from `resource`, if it has one on record.
    pub fn value_of(&self, resource: impl Into<Resource>) -> Option<Value> {
        self.bound.value_of(resource.into())
    }
}

/// Making patterns.
impl<'a> Attempt<'a, '_, Draft> {
    /// The expression of `pattern`.
    pub fn expr(&self, pattern: &Pattern<'a>) -> Expr<'_> {
        self.func().expr(pattern.bound.expr)
    }

    /// The pattern that `insn` has now. An artificial insn's is `(nil)`.
    pub fn pattern_of(&self, insn: SsaInsnId) -> Pattern<'a> {
        let insn = self.ssa().insn(insn);
        let rtl = insn.rtl().map(|rtl| self.func().insn(rtl));
        let whole = Bound::at(insn, rtl.map_or(ExprId::NIL, |rtl| rtl.pattern().id()));
        Pattern::new(Bound { same_as: Some(insn.id()), ..whole })
    }

    /// The destination and the source of `insn`, if it is a single set.
    pub fn set_of(&self, insn: SsaInsnId) -> Option<(Pattern<'a>, Pattern<'a>)> {
        let (dest, src) = self.func().insn(self.ssa().insn(insn).rtl()?).single_set()?;
        let part = |expr: Expr<'_>| Pattern::new(Bound::at(self.ssa().insn(insn), expr.id()));
        Some((part(dest), part(src)))
    }

    /// The value in the `REG_EQUAL` note of `insn`.
    pub fn note_of(&self, insn: SsaInsnId) -> Option<Pattern<'a>> {
        let insn = self.ssa().insn(insn);
        let note = self.func().insn(insn.rtl()?).find_note(RegNoteKind::Equal)?;
        Some(Pattern::new(Bound::at(insn, note.id())))
    }

    /// The pattern of the insn of `use_`, with what the insn `from` computes in place of the
    /// register. Constants are folded where they would lose their mode; no more is simplified.
    pub fn substitute(&mut self, use_: UseId, from: SsaInsnId) -> Result<Pattern<'a>, Refusal> {
        let use_ = self.ssa().use_(use_);
        let def = use_.def().map(DefInfo::look_through_degenerate_phi);
        let def = def.filter(|def| def.insn().id() == from).ok_or(Refusal::NotSingleSet)?.id();
        let (insn, is_real) = (use_.insn(), use_.kind() == UseKind::Real);
        if !is_real || insn.role() != InsnRole::Nondebug {
            return Err(Refusal::Irreplaceable(use_.resource()));
        }
        self.substitute_in(&self.pattern_of(insn.id()), def)
    }

    /// `pattern`, with the source of the set `def` in place of each read of that value.
    pub fn substitute_in(
        &mut self,
        pattern: &Pattern<'a>,
        def: DefId,
    ) -> Result<Pattern<'a>, Refusal> {
        let def = self.ssa().def(def).look_through_degenerate_phi();
        if self.editor().is_reserved(def.resource()) {
            return Err(Refusal::ReservedRegister(def.resource()));
        }
        let from = Assignment::of(self.func(), def)?;
        pattern.bound.substitute(self.func_mut(), &from).map(Pattern::new)
    }

    /// `pattern` folded, in canonical form, and rewritten by the editor's simplifier.
    ///
    /// Loads from different states of memory may look alike and yet differ. A pattern with such
    /// loads is left as it is if simplifying would lose one of them.
    pub fn simplify(&mut self, pattern: Pattern<'a>) -> Pattern<'a> {
        let simplifier = self.editor().simplifier;
        self.simplify_with(pattern, |pool, expr| pool.simplify(expr, simplifier))
    }

    /// The same, but faster, as it looks only at the parts that this attempt has made.
    pub fn simplify_new_parts(&mut self, pattern: Pattern<'a>) -> Pattern<'a> {
        let (simplifier, checkpoint) = (self.editor().simplifier, self.editor().checkpoint);
        self.simplify_with(pattern, |pool, expr| pool.simplify_since(expr, simplifier, &checkpoint))
    }

    fn simplify_with(
        &mut self,
        mut pattern: Pattern<'a>,
        simplify: impl FnOnce(&mut ExprPool, ExprId) -> ExprId,
    ) -> Pattern<'a> {
        let old = pattern.bound.expr;
        let states = pattern.bound.reads.iter().filter(|read| read.0.is_memory()).count();
        let pool = self.func_mut().exprs_mut();
        let mems = |pool: &ExprPool, expr| {
            pool.get(expr).walk().filter(|it| it.code() == Code::Mem).count()
        };
        let new = simplify(pool, old);
        if states < 2 || mems(pool, new) == mems(pool, old) {
            pattern.bound.expr = new;
        }
        pattern
    }

    /// Whatever `build` makes of the expression of `pattern`. Each register keeps its value, and
    /// one that `pattern` has no value for is refused later. Keep no id that `build` has seen.
    pub fn rewrite(
        &mut self,
        pattern: &Pattern<'a>,
        build: impl FnOnce(&mut ExprPool, ExprId) -> ExprId,
    ) -> Pattern<'a> {
        let expr = build(self.func_mut().exprs_mut(), pattern.bound.expr);
        Pattern::new(pattern.bound.with_expr(expr))
    }

    /// The same for a `build` that makes any number of expressions.
    pub fn rewrite_many(
        &mut self,
        pattern: &Pattern<'a>,
        build: impl FnOnce(&mut ExprPool, ExprId) -> Vec<ExprId>,
    ) -> Vec<Pattern<'a>> {
        let exprs = build(self.func_mut().exprs_mut(), pattern.bound.expr).into_iter();
        exprs.map(|expr| Pattern::new(pattern.bound.with_expr(expr))).collect()
    }

    /// Whatever `build` makes of the expressions of several patterns, or of none.
    pub fn build<const N: usize>(
        &mut self,
        parts: [&Pattern<'a>; N],
        build: impl FnOnce(&mut ExprPool, [ExprId; N]) -> ExprId,
    ) -> Result<Pattern<'a>, Refusal> {
        let mut whole = Bound::new(ExprId::NIL, SmallVec::new());
        for (index, part) in parts.iter().enumerate() {
            for earlier in &parts[..index] {
                earlier.bound.check_loads_differ(self.func(), &part.bound)?;
            }
            let mut part = part.bound.clone();
            part.narrow_to(self.func(), part.expr);
            whole.add_part(&part)?;
        }
        whole.expr = build(self.func_mut().exprs_mut(), parts.map(|part| part.bound.expr));
        Ok(Pattern::new(whole))
    }

    /// `pattern`, which may come to read the values that `other` reads when it is
    /// [rewritten](Self::rewrite). It is refused if a register would have two values.
    pub fn with_reads_of(
        &self,
        pattern: &Pattern<'a>,
        other: &Pattern<'a>,
    ) -> Result<Pattern<'a>, Refusal> {
        let (mut whole, mut part) = (pattern.bound.clone(), other.bound.clone());
        whole.check_loads_differ(self.func(), &part)?;
        part.narrow_to(self.func(), part.expr);
        whole.add_part(&part).map(|()| Pattern::new(whole))
    }

    /// A `const_int`.
    pub fn int(&mut self, value: i64) -> Pattern<'a> {
        Pattern::new(Bound::new(self.func_mut().exprs_mut().int(value), SmallVec::new()))
    }

    /// The register of the set or phi `def`, as it holds that value.
    pub fn value(&mut self, mode: Mode, def: DefId) -> Result<Pattern<'a>, Refusal> {
        let def = self.ssa().def(def).look_through_degenerate_phi();
        let reg = def.resource().as_reg().filter(|_| def.is_set() && exists(def));
        let first = reg.ok_or(Refusal::ValueUnavailable(def.resource()))?;
        let regs = first.range(self.func().machine().reg_count(first, mode));
        let parts = regs.filter_map(|reg| def.insn().find_def(reg));
        let reads = parts.map(|part| (part.resource(), Value::Def(part.id()))).collect();
        Ok(Pattern::new(Bound::new(self.func_mut().exprs_mut().reg(mode, first), reads)))
    }

    /// A register that nothing uses yet. The insns of this attempt may set it any number of times
    /// and anywhere, and it gets the phis that it needs. Every path to a read must set it.
    pub fn new_pseudo(&mut self, mode: Mode) -> Result<Pattern<'a>, Refusal> {
        let func = self.func_mut();
        if func.stage() != Stage::Unallocated {
            return Err(Refusal::NoPseudos);
        }
        let reg = func.new_pseudo();
        let reads = smallvec![(reg.into(), Value::FromGroup)];
        Ok(Pattern::new(Bound::new(func.exprs_mut().reg(mode, reg), reads)))
    }

    /// An operation on two operands.
    pub fn binary(
        &mut self,
        code: Code,
        mode: Mode,
        left: &Pattern<'a>,
        right: &Pattern<'a>,
    ) -> Result<Pattern<'a>, Refusal> {
        self.build([left, right], |pool, [left, right]| pool.binary(code, mode, left, right))
    }

    /// A `set`. If `dest` is a whole register, it does not matter which of its values it names.
    pub fn set(&mut self, dest: &Pattern<'a>, src: &Pattern<'a>) -> Result<Pattern<'a>, Refusal> {
        let mut dest = dest.clone();
        if self.expr(&dest).as_reg().is_some() {
            dest.bound = Bound::new(dest.bound.expr, SmallVec::new());
        }
        self.build([&dest, src], |pool, [dest, src]| pool.set(dest, src))
    }
}
