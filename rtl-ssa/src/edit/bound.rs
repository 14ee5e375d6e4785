//! Expressions with the value behind each read, and substituting one into another.

use rtlssa_rtl::{Aliasing, Code, Expr, ExprId, Function, InsnKind, RegNo};
use smallvec::{SmallVec, smallvec};

use super::effects::is_frame_related;
use crate::{DefInfo, InsnInfo, Refusal, Resource, SsaInsnId, Value};

/// A register is here once. Memory may be read in several states.
pub(super) type Bindings = SmallVec<[(Resource, Value); 4]>;

/// An expression with the value behind each read. There may be bindings that it does not need.
#[derive(Clone, Debug)]
pub(super) struct Bound {
    pub(super) expr: ExprId,
    pub(super) reads: Bindings,
    /// The insns that parts of it may have been taken from.
    pub(super) origins: SmallVec<[SsaInsnId; 2]>,
    /// The insn whose pattern it is, but for substitution and simplification.
    pub(super) same_as: Option<SsaInsnId>,
}

impl Bound {
    /// An expression that comes from no insn.
    pub(super) fn new(expr: ExprId, reads: Bindings) -> Self {
        Self { expr, reads, origins: SmallVec::new(), same_as: None }
    }

    /// `expr`, which reads what `insn` reads.
    pub(super) fn at(insn: InsnInfo<'_>, expr: ExprId) -> Self {
        let reads = insn.uses().map(|use_| (use_.resource(), Value::of(use_))).collect();
        Self { origins: smallvec![insn.id()], ..Self::new(expr, reads) }
    }

    /// `expr`, which is made of the parts of this expression.
    pub(super) fn with_expr(&self, expr: ExprId) -> Self {
        let same_as = if expr == self.expr { self.same_as } else { None };
        Self { expr, same_as, ..self.clone() }
    }

    pub(super) fn value_of(&self, resource: Resource) -> Option<Value> {
        self.reads.iter().find(|read| read.0 == resource).map(|read| read.1)
    }

    /// Keeps only the bindings of what `part` reads.
    pub(super) fn narrow_to(&mut self, func: &Function, part: ExprId) {
        if self.reads.is_empty() {
            return;
        }
        let (mut regs, mut has_mem) = (SmallVec::<[_; 8]>::new(), false);
        for part in func.expr(part).walk() {
            has_mem |= part.code() == Code::Mem;
            if let Some(reg) = part.as_reg() {
                regs.push(reg.0..reg.0.saturating_add(func.machine().reg_count(reg, part.mode())));
            }
        }
        let is_read = |reg: RegNo| regs.iter().any(|range| range.contains(&reg.0));
        self.reads.retain(|read| read.0.as_reg().map_or(has_mem, is_read));
    }

    /// Takes on the reads and the origins of `part`.
    pub(super) fn add_part(&mut self, part: &Self) -> Result<(), Refusal> {
        for origin in &part.origins {
            if !self.origins.contains(origin) {
                self.origins.push(*origin);
            }
        }
        for &(resource, value) in &part.reads {
            match self.value_of(resource) {
                Some(other) if other != value && !resource.is_memory() => {
                    return Err(Refusal::ConflictingValues(resource));
                }
                _ if self.reads.contains(&(resource, value)) => {}
                _ => self.reads.push((resource, value)),
            }
        }
        Ok(())
    }

    /// Loads from two states of memory may share a pattern only if they are of different bytes.
    /// Else they could come to look alike, and be simplified as if they were one value.
    pub(super) fn check_loads_differ(&self, func: &Function, other: &Self) -> Result<(), Refusal> {
        let mut states = self.reads.iter().chain(&other.reads).filter(|read| read.0.is_memory());
        let is_mixed = states.next().is_some_and(|first| states.any(|it| it != first));
        let loads = |it: &Self| {
            let has_any = it.value_of(Resource::MEMORY).is_some();
            func.expr(it.expr).walk().filter(move |part| has_any && part.code() == Code::Mem)
        };
        let may_meet = |a| loads(other).any(|b| Aliasing::default().may_alias(a, b, |_| true));
        match is_mixed && loads(self).any(may_meet) {
            true => Err(Refusal::ConflictingValues(Resource::MEMORY)),
            false => Ok(()),
        }
    }

    /// Puts the source of an assignment in place of its destination.
    pub(super) fn substitute(
        &self,
        func: &mut Function,
        from: &Assignment,
    ) -> Result<Self, Refusal> {
        let irreplaceable = Refusal::Irreplaceable(from.defs[0].0);
        let is_read = |def: &&(Resource, Value)| self.value_of(def.0).is_some();
        let mut replaced = from.defs.iter().filter(is_read).peekable();
        if replaced.peek().is_none() || !replaced.all(|def| self.reads.contains(def)) {
            return Err(irreplaceable);
        }
        self.check_loads_differ(func, &from.src)?;
        let expr = func.exprs_mut().substitute(self.expr, from.dest, from.src.expr);
        let expr = expr.filter(|&expr| expr != self.expr).ok_or(irreplaceable)?;
        let mut result = Self { expr, ..self.clone() };
        result.narrow_to(func, self.expr);
        result.reads.retain(|read| !from.defs.contains(read));
        result.add_part(&from.src)?;
        Ok(result)
    }
}

/// Whether `def` is still in the form. A pass may hold the id of one that a change has removed.
pub(super) fn exists(def: DefInfo<'_>) -> bool {
    def.insn().find_def(def.resource()) == Some(def)
}

/// Whether `expr` may read `resource`. A destination counts too.
pub(super) fn reads(func: &Function, expr: Expr<'_>, resource: Resource) -> bool {
    let Some(reg) = resource.as_reg() else { return expr.walk().any(|it| it.code() == Code::Mem) };
    let covers = |part: Expr<'_>| {
        part.as_reg().is_some_and(|first| {
            first <= reg && reg.0 - first.0 < func.machine().reg_count(first, part.mode())
        })
    };
    if expr.code() == Code::Reg { covers(expr) } else { expr.walk().any(covers) }
}

/// A set of a whole register, whose source could be worked out again elsewhere.
#[derive(Clone, Debug)]
pub(super) struct Assignment {
    dest: ExprId,
    pub(super) src: Bound,
    /// One for each register of the destination.
    pub(super) defs: SmallVec<[(Resource, Value); 1]>,
}

impl Assignment {
    /// That which makes `def`.
    pub(super) fn of(func: &Function, def: DefInfo<'_>) -> Result<Self, Refusal> {
        let (insn, resource) = (def.insn(), def.resource());
        let rtl = func.insn(insn.rtl().filter(|_| exists(def)).ok_or(Refusal::NotSingleSet)?);
        let mut sets = rtl.pattern().effects().filter_map(Expr::as_set);
        let set = sets.find(|set| set.0.as_reg().is_some() && reads(func, set.0, resource));
        let (dest, src) = set.ok_or(Refusal::NotSingleSet)?;
        let is_asm = src.code() == Code::AsmOperands;
        if rtl.kind() != InsnKind::Plain || is_asm || src.has_side_effects() || rtl.may_throw() {
            return Err(Refusal::SideEffects);
        }
        // The result may depend on a `use` or an `unspec` beside the set, such as a control word.
        if !rtl.pattern().effects().all(|effect| matches!(effect.code(), Code::Set | Code::Clobber))
        {
            return Err(Refusal::NotSingleSet);
        }
        if is_frame_related(rtl) {
            return Err(Refusal::Unchangeable);
        }
        let mut src = Bound::at(insn, src.id());
        src.narrow_to(func, src.expr);
        let defs = insn.defs().filter(|def| reads(func, dest, def.resource()));
        let defs = defs.map(|def| (def.resource(), Value::Def(def.id()))).collect();
        Ok(Self { dest: dest.id(), src, defs })
    }
}
