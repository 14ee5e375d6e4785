//! Expressions with the value behind each read, and substituting one into another.

use rtlssa_rtl::{Aliasing, Code, Expr, ExprId, Function, InsnKind, RegNo, RtxFlags};
use smallvec::{SmallVec, smallvec};

use super::value::{Read, Reads, all_reads, value_in};
use crate::{DefInfo, InsnInfo, Refusal, Resource, SsaInsnId, Value};

/// An expression in which each register and memory is bound to an SSA value.
#[derive(Clone, Debug)]
pub(super) struct BoundExpr {
    pub(super) expr: ExprId,
    /// There may be more than the expression needs.
    pub(super) reads: Reads,
    /// The insns that parts of it may have been taken from.
    pub(super) origins: SmallVec<[SsaInsnId; 2]>,
    /// The insn whose pattern it is, but for substitution and simplification.
    pub(super) same_as: Option<SsaInsnId>,
}

impl BoundExpr {
    /// An expression that comes from no insn.
    pub(super) fn new(expr: ExprId, reads: Reads) -> Self {
        Self { expr, reads, origins: SmallVec::new(), same_as: None }
    }

    /// `expr`, which reads what `insn` reads.
    pub(super) fn at(insn: InsnInfo<'_>, expr: ExprId) -> Self {
        Self { expr, reads: all_reads(insn), origins: smallvec![insn.id()], same_as: None }
    }

    /// What an expression made of `parts` reads. Its `expr` is still to be filled in.
    pub(super) fn join(func: &Function, parts: &[&Self]) -> Result<Self, Refusal> {
        let mut whole = Self::new(ExprId::NIL, Reads::new());
        for (index, &part) in parts.iter().enumerate() {
            for earlier in &parts[..index] {
                earlier.check_loads_differ(func, part)?;
            }
            let mut part = part.clone();
            part.keep_reads_of(func, part.expr);
            whole.add_part(&part)?;
        }
        Ok(whole)
    }

    /// `expr`, which is made of the parts of this expression.
    pub(super) fn with_expr(&self, expr: ExprId) -> Self {
        let same_as = if expr == self.expr { self.same_as } else { None };
        Self { expr, same_as, ..self.clone() }
    }

    pub(super) fn value_of(&self, resource: Resource) -> Option<Value> {
        value_in(&self.reads, resource)
    }

    /// Keeps only the reads that `expr` makes.
    pub(super) fn keep_reads_of(&mut self, func: &Function, expr: ExprId) {
        if self.reads.is_empty() {
            return;
        }
        let mut regs = SmallVec::<[_; 8]>::new();
        let mut has_mem = false;
        for part in func.expr(expr).walk() {
            has_mem |= part.code() == Code::Mem;
            if let Some(first) = part.as_reg() {
                let count = func.machine().reg_count(first, part.mode());
                regs.push(first..RegNo(first.0.saturating_add(count)));
            }
        }
        self.reads.retain(|read| match read.resource.as_reg() {
            Some(reg) => regs.iter().any(|range| range.contains(&reg)),
            None => has_mem,
        });
    }

    /// Takes on the reads and the origins of `part`. One insn cannot read two values of a register.
    ///
    /// ```text
    /// r91 = r90 + 1
    /// r90 = 5
    /// r92 = r91 * r90                   ; must not become (r90 + 1) * r90
    /// ```
    pub(super) fn add_part(&mut self, part: &Self) -> Result<(), Refusal> {
        for origin in &part.origins {
            if !self.origins.contains(origin) {
                self.origins.push(*origin);
            }
        }
        for &read in &part.reads {
            let has_other = self.value_of(read.resource).is_some_and(|value| value != read.value);
            if has_other && !read.resource.is_memory() {
                return Err(Refusal::ConflictingValues(read.resource));
            }
            if !self.reads.contains(&read) {
                self.reads.push(read);
            }
        }
        Ok(())
    }

    /// Loads from two states of memory may share a pattern only if they are of different bytes.
    /// Else they could come to look alike, and be simplified as if they were one value.
    ///
    /// ```text
    /// r91 = [r90]
    /// [r90] = 1
    /// r92 = [r90] - r91                 ; must not become [r90] - [r90], and then 0
    /// ```
    pub(super) fn check_loads_differ(&self, func: &Function, other: &Self) -> Result<(), Refusal> {
        let all = self.reads.iter().chain(&other.reads);
        let mut states = all.filter(|read| read.resource.is_memory());
        let Some(first) = states.next() else { return Ok(()) };
        let both_load = self.value_of(Resource::MEMORY).and(other.value_of(Resource::MEMORY));
        if states.all(|state| state == first) || both_load.is_none() {
            return Ok(());
        }
        let mems = |expr| func.expr(expr).walk().filter(|part| part.code() == Code::Mem);
        for own in mems(self.expr) {
            if mems(other.expr).any(|mem| Aliasing::default().may_alias(own, mem, |_| true)) {
                return Err(Refusal::ConflictingValues(Resource::MEMORY));
            }
        }
        Ok(())
    }

    /// Puts the source of an assignment in place of its destination.
    ///
    /// ```text
    /// x0:TI = [r90]                     ; sets x0 and x1
    /// x1:DI = 0
    /// [r91] = x0:TI                     ; must not become [r90]: x1 has another value now
    /// ```
    pub(super) fn substitute(
        &self,
        func: &mut Function,
        from: &Assignment,
    ) -> Result<Self, Refusal> {
        let irreplaceable = Refusal::Irreplaceable(from.results[0].resource);
        let reads_a_result = from.results.iter().any(|result| self.reads.contains(result));
        let reads_other_value = from
            .results
            .iter()
            .any(|result| self.value_of(result.resource).is_some() && !self.reads.contains(result));
        if !reads_a_result || reads_other_value {
            return Err(irreplaceable);
        }
        self.check_loads_differ(func, &from.src)?;
        let expr = match func.exprs_mut().substitute(self.expr, from.dest, from.src.expr) {
            Some(expr) if expr != self.expr => expr,
            _ => return Err(irreplaceable),
        };
        let mut result = Self { expr, ..self.clone() };
        result.keep_reads_of(func, self.expr);
        result.reads.retain(|read| !from.results.contains(read));
        result.add_part(&from.src)?;
        Ok(result)
    }
}

/// Whether `expr` has `resource` anywhere in it, as a source or as a destination.
pub(super) fn mentions(func: &Function, expr: Expr<'_>, resource: Resource) -> bool {
    let Some(reg) = resource.as_reg() else {
        return expr.walk().any(|part| part.code() == Code::Mem);
    };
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
    pub(super) src: BoundExpr,
    /// What it leaves in each register of the destination.
    results: SmallVec<[Read; 1]>,
}

impl Assignment {
    /// That which makes `def`.
    pub(super) fn of(func: &Function, def: DefInfo<'_>) -> Result<Self, Refusal> {
        let insn = def.insn();
        let (dest, src) = assignment_of(func, def)?;
        let mut src = BoundExpr::at(insn, src.id());
        src.keep_reads_of(func, src.expr);
        let defs = insn.defs().filter(|def| mentions(func, dest, def.resource()));
        Ok(Self { dest: dest.id(), src, results: defs.map(Read::of_def).collect() })
    }
}

/// The destination and the source of the set that makes `def`, if the source could be worked out
/// again elsewhere.
pub(super) fn assignment_of<'f>(
    func: &'f Function,
    def: DefInfo<'_>,
) -> Result<(Expr<'f>, Expr<'f>), Refusal> {
    let rtl = match def.insn().rtl() {
        Some(rtl) if def.exists() => func.insn(rtl),
        _ => return Err(Refusal::NotSingleSet),
    };
    let mut sets = rtl.pattern().effects().filter_map(Expr::as_set);
    let (dest, src) = sets
        .find(|&(dest, _)| dest.code() == Code::Reg && mentions(func, dest, def.resource()))
        .ok_or(Refusal::NotSingleSet)?;
    // r91 = [r90++]                  ; a copy of the source would increment r90 again
    let is_asm = src.code() == Code::AsmOperands;
    if rtl.kind() != InsnKind::Plain || is_asm || src.has_side_effects() || rtl.may_throw() {
        return Err(Refusal::SideEffects);
    }
    // r91 = fix(r90), use r92        ; r92 is a control word, on which the result depends
    if !rtl.pattern().effects().all(|effect| matches!(effect.code(), Code::Set | Code::Clobber)) {
        return Err(Refusal::NotSingleSet);
    }
    // The unwind information speaks of this very insn.
    if rtl.flags().contains(RtxFlags::FRAME_RELATED) {
        return Err(Refusal::Unchangeable);
    }
    Ok((dest, src))
}
