//! The insns that can change what a computation gives, though they write nothing that it reads.

use rtlssa_dataflow::InsnProperties;
use rtlssa_rtl::cfg::{BlockFlags, BlockId};
use rtlssa_rtl::{Code, Expr, Function, RegNo, RegNoteKind, RegSet, RtxFlags};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{BbInfo, InsnInfo, InsnRole, Resource, Ssa, SsaInsnId, UseKind};

/// How many blocks are searched for a barrier, so that the cost does not grow with the function.
const MAX_BLOCKS: usize = 128;

bitflags::bitflags! {
    /// Kinds of barrier.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub(super) struct Barriers: u8 {
        /// A volatile asm or unspec, which may change any state of the machine, or a trap.
        const VOLATILE = 1 << 0;
        /// A call that may set the rounding mode, or read or clear the floating-point flags.
        const CALL = 1 << 1;
        /// A write that may shrink the stack. A signal handler may overwrite what is freed.
        const STACK = 1 << 2;
        /// A place that `longjmp` or a nonlocal goto comes back to. A register then holds what it
        /// held at the jump, or nothing.
        const REENTRY = 1 << 3;
    }
}

impl Barriers {
    /// The kinds that `insn` is.
    fn of(func: &Function, insn: InsnInfo<'_>) -> Self {
        let mut kinds = Self::empty();
        let Some(rtl) = insn.rtl().map(|rtl| func.insn(rtl)) else {
            let block = &func.cfg()[insn.bb().id()];
            let is_receiver = block.flags.contains(BlockFlags::NON_LOCAL_GOTO_TARGET);
            kinds.set(Self::REENTRY, is_receiver && insn.role() == InsnRole::Head);
            return kinds;
        };
        let pattern = rtl.pattern();
        let properties = insn.properties();
        let has = |is_wanted: fn(Expr<'_>) -> bool| pattern.walk().any(is_wanted);
        let writes = |resource: Resource| insn.find_def(resource).is_some();

        // A volatile memory reference does not count: it keeps its order only with other accesses.
        let is_volatile = properties.contains(InsnProperties::VOLATILE)
            && has(|part| part.is_volatile() && part.code() != Code::Mem);
        let is_asm_barrier = properties.contains(InsnProperties::ASM)
            && (writes(Resource::MEMORY) || pattern.code() == Code::AsmInput);
        let is_trap = pattern.body().effects().any(|effect| effect.code() == Code::TrapIf);
        kinds.set(Self::VOLATILE, is_volatile || is_asm_barrier || is_trap);

        if properties.contains(InsnProperties::CALL) {
            kinds.set(Self::CALL, !rtl.is_const_call());
            kinds.set(Self::REENTRY, rtl.find_note(RegNoteKind::SetJmp).is_some());
        }
        if let Some(pointer) = func.machine().stack_pointer
            && writes(pointer.into())
        {
            let pushes = match func.machine().stack.grows_down {
                true => [Code::PreDec, Code::PostDec],
                false => [Code::PreInc, Code::PostInc],
            };
            let is_push = |part: Expr<'_>| {
                pushes.contains(&part.code()) && part.operand(0).as_reg() == Some(pointer)
            };
            kinds.set(Self::STACK, !pattern.walk().any(is_push));
        }
        kinds
    }
}

/// What the search between two places has found.
#[derive(PartialEq, Eq)]
pub(super) enum Path<'a> {
    Clear,
    Blocked(InsnInfo<'a>),
    TooLong,
}

/// The barriers of one function. None of them can move or be added, so few edits change this.
#[derive(Default)]
pub(super) struct BarrierIndex {
    /// The kinds that the function has.
    pub(super) present: Barriers,
    /// Each list is of one kind, and in order.
    lists: FxHashMap<(BlockId, Barriers), Vec<SsaInsnId>>,
    global_regs: RegSet,
    live_across_setjmp: RegSet,
}

impl BarrierIndex {
    pub(super) fn new(func: &Function, ssa: &Ssa) -> Self {
        let mut index = Self { global_regs: func.global_regs(), ..Self::default() };
        for bb in ssa.bbs() {
            let mut kinds_in_block = Barriers::empty();
            for insn in bb.all_insns().filter(|insn| !insn.is_debug()) {
                let kinds = Barriers::of(func, insn);
                if kinds.is_empty() {
                    continue;
                }
                for kind in kinds {
                    index.lists.entry((bb.id(), kind)).or_default().push(insn.id());
                }
                kinds_in_block |= kinds;
            }
            index.present |= kinds_in_block;
            if kinds_in_block.contains(Barriers::REENTRY) {
                index.add_live_across_setjmp(func, bb);
            }
        }
        index
    }

    fn add_live_across_setjmp(&mut self, func: &Function, bb: BbInfo<'_>) {
        let mut live = bb.lr_out().clone();
        for insn in bb.nondebug_insns().rev() {
            for reg in insn.defs().filter_map(|def| def.resource().as_reg()) {
                live.remove(reg);
            }
            if Barriers::of(func, insn).contains(Barriers::REENTRY) {
                self.live_across_setjmp.union_with(&live);
            }
            let uses = insn.uses().filter(|use_| use_.kind() == UseKind::Real);
            live.extend(uses.filter_map(|use_| use_.resource().as_reg()));
        }
    }

    /// Forgets a pure call that is about to be deleted.
    pub(super) fn remove_call(&mut self, call: InsnInfo<'_>) {
        for kind in Barriers::all() {
            if let Some(list) = self.lists.get_mut(&(call.bb().id(), kind)) {
                list.retain(|&insn| insn != call.id());
            }
        }
    }

    /// Whether a call that returns twice finds a value in `reg` that is needed later.
    pub(super) fn is_live_across_setjmp(&self, reg: RegNo) -> bool {
        self.live_across_setjmp.contains(reg)
    }

    /// The kinds of barrier in this function that `expr` must not be moved past.
    ///
    /// ```text
    /// r90 = [sp]
    /// sp = sp + 16
    /// r91 = r90                         ; must not load: a signal handler may have used the slot
    /// ```
    pub(super) fn that_stop(&self, expr: Expr<'_>) -> Barriers {
        if self.present.is_empty() {
            return Barriers::empty();
        }
        let mut kinds = Barriers::REENTRY;
        for part in expr.walk() {
            if part.uses_float_environment() {
                kinds |= Barriers::VOLATILE | Barriers::CALL;
            }
            kinds |= match part.code() {
                Code::Mem if part.flags().contains(RtxFlags::UNCHANGING) => Barriers::VOLATILE,
                Code::Mem => Barriers::VOLATILE | Barriers::STACK,
                Code::Unspec | Code::AsmOperands => Barriers::VOLATILE,
                _ if part.as_reg().is_some_and(|reg| self.global_regs.contains(reg)) => {
                    Barriers::VOLATILE
                }
                _ => Barriers::empty(),
            };
        }
        kinds & self.present
    }

    /// Looks for a barrier of one of `kinds` that may run between the places just after two insns.
    pub(super) fn between<'a>(
        &self,
        func: &Function,
        one: InsnInfo<'a>,
        other: InsnInfo<'a>,
        kinds: Barriers,
    ) -> Path<'a> {
        if !kinds.intersects(self.present) {
            return Path::Clear;
        }
        let early = one.min(other);
        let late = one.max(other);
        if early.dominates(late) {
            return self.on_the_way(func, early, late, kinds);
        }
        let mut dominators = std::iter::successors(late.bb().idom(), |bb| bb.idom());
        let Some(fork) = dominators.find(|bb| bb.dominates(early.bb())) else {
            return Path::TooLong;
        };
        match self.on_the_way(func, fork.end_insn(), early, kinds) {
            Path::Clear => self.on_the_way(func, fork.end_insn(), late, kinds),
            found => found,
        }
    }

    /// Searches back from `to` along all paths, as far as `from`, which dominates it.
    fn on_the_way<'a>(
        &self,
        func: &Function,
        from: InsnInfo<'a>,
        to: InsnInfo<'a>,
        kinds: Barriers,
    ) -> Path<'a> {
        let mut seen = FxHashSet::default();
        let mut todo = Vec::new();
        let mut last = to;
        loop {
            if let Some(barrier) = self.last_up_to(last, kinds)
                && barrier > from
            {
                return Path::Blocked(barrier);
            }
            if last.bb() != from.bb() {
                for pred in func.cfg().pred_blocks(last.bb().id()) {
                    if to.ssa.bb(pred).is_reachable() && seen.insert(pred) {
                        todo.push(to.ssa.bb(pred));
                    }
                }
            }
            if seen.len() > MAX_BLOCKS {
                return Path::TooLong;
            }
            match todo.pop() {
                Some(bb) => last = bb.end_insn(),
                None => return Path::Clear,
            }
        }
    }

    /// The last barrier of one of `kinds` in the block of `insn` that does not come after it.
    fn last_up_to<'a>(&self, insn: InsnInfo<'a>, kinds: Barriers) -> Option<InsnInfo<'a>> {
        let lists = kinds.into_iter().filter_map(|kind| self.lists.get(&(insn.bb().id(), kind)));
        let lasts = lists.filter_map(|list| {
            list[..list.partition_point(|&barrier| insn.ssa.insn(barrier) <= insn)].last()
        });
        lasts.map(|&barrier| insn.ssa.insn(barrier)).max()
    }
}
