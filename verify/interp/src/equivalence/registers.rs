//! The registers that an insn reads and writes, and whether any path reads what it has written.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Code, CodeClass, Expr, Function, Insn, InsnId, InsnUid, Machine, RegNo, View};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::changes::instructions;

type Regs = SmallVec<[RegNo; 4]>;

#[derive(Clone, Default)]
pub(super) struct Accesses {
    /// A register that is set only in part is among these too.
    pub(super) reads: Regs,
    /// What a call passes.
    pub(super) arguments: Regs,
    pub(super) sets: Regs,
    pub(super) clobbers: Regs,
    pub(super) stores: bool,
}

/// Each register that `expr` mentions.
fn named<'a>(machine: &'a Machine, expr: Expr<'a>) -> impl Iterator<Item = RegNo> {
    let regs = expr.walk().filter_map(|part| Some((part.as_reg()?, part.mode())));
    regs.flat_map(|(reg, mode)| reg.range(machine.reg_count(reg, mode)))
}

impl Accesses {
    pub(super) fn of(insn: Insn<'_>) -> Self {
        let machine = insn.function().machine();
        let mut accesses = Self::default();
        accesses.add_effect(machine, insn.pattern());
        for part in insn.pattern().walk() {
            if part.code().class() == CodeClass::AutoInc {
                accesses.sets.extend(named(machine, part.operand(0)));
            }
        }
        for entry in insn.usage().filter(|entry| entry.code() == Code::Use) {
            accesses.arguments.extend(named(machine, entry));
        }
        accesses
    }

    fn add_effect(&mut self, machine: &Machine, effect: Expr<'_>) {
        match effect.view() {
            View::Set(dest, src) => {
                self.reads.extend(named(machine, src));
                if !matches!(dest.code(), Code::Reg | Code::Parallel) {
                    self.reads.extend(named(machine, dest));
                }
                let mut whole = dest;
                while is_part(whole) {
                    whole = whole.operand(0);
                }
                match whole.code() {
                    Code::Mem => self.stores = true,
                    _ => self.sets.extend(named(machine, whole)),
                }
            }
            View::Unary(Code::Clobber, dest) if dest.code() == Code::Reg => {
                self.clobbers.extend(named(machine, dest));
            }
            View::Binary(Code::CondExec, _, guarded) => {
                self.reads.extend(named(machine, effect));
                self.add_effect(machine, guarded);
            }
            _ if matches!(effect.code(), Code::Parallel | Code::Sequence) => {
                for part in effect.operands() {
                    self.add_effect(machine, part);
                }
            }
            _ => self.reads.extend(named(machine, effect)),
        }
    }

    pub(super) fn writes(&self) -> impl Iterator<Item = RegNo> {
        self.sets.iter().chain(&self.clobbers).copied()
    }

    fn inputs(&self) -> impl Iterator<Item = RegNo> {
        self.reads.iter().chain(&self.arguments).copied()
    }
}

fn is_part(dest: Expr<'_>) -> bool {
    use Code::*;
    matches!(dest.code(), Subreg | StrictLowPart | ZeroExtract | SignExtract)
}

#[derive(Clone, Copy)]
struct Mention {
    insn: InsnId,
    block: BlockId,
    is_read: bool,
}

/// Which values of one version are read. A read counts only if the same insn of the revised function
/// has it too.
pub(super) struct Readers<'a> {
    func: &'a Function,
    /// In the order of the insns. An insn that reads and writes a register has the read first.
    mentions: FxHashMap<RegNo, Vec<Mention>>,
    outputs: Vec<RegNo>,
    /// For the registers that have been asked about, the insns whose value of each is read.
    answers: FxHashMap<RegNo, FxHashSet<InsnId>>,
}

impl<'a> Readers<'a> {
    pub(super) fn new(func: &'a Function, revised: &Function, outputs: Vec<RegNo>) -> Self {
        let twins: FxHashMap<InsnUid, _> =
            instructions(revised).map(|insn| (insn.uid(), Accesses::of(insn))).collect();
        let mut mentions = FxHashMap::<_, Vec<_>>::default();
        for block in func.blocks() {
            for insn in func.nondebug_insns(block) {
                let accesses = Accesses::of(insn);
                let mut add = |reg, is_read| {
                    let mention = Mention { insn: insn.id(), block, is_read };
                    mentions.entry(reg).or_default().push(mention);
                };
                let twin = twins.get(&insn.uid());
                for reg in accesses.inputs() {
                    if twin.is_some_and(|twin| twin.inputs().any(|read| read == reg)) {
                        add(reg, true);
                    }
                }
                for reg in accesses.writes() {
                    add(reg, false);
                }
            }
        }
        Self { func, mentions, outputs, answers: FxHashMap::default() }
    }

    /// Whether some path from `insn` reads `reg` before it is written again.
    pub(super) fn is_read(&mut self, insn: InsnId, reg: RegNo) -> bool {
        if !self.answers.contains_key(&reg) {
            self.answers.insert(reg, self.live_writes(reg));
        }
        self.answers[&reg].contains(&insn)
    }

    /// The insns that write a value of `reg` which some path reads. This is the liveness of one
    /// register, found without the dataflow crate so that the test can judge that.
    fn live_writes(&self, reg: RegNo) -> FxHashSet<InsnId> {
        let mentions = self.mentions.get(&reg).map_or(&[][..], Vec::as_slice);
        let by_block = || mentions.chunk_by(|a, b| a.block == b.block);
        let mentioning: FxHashSet<_> = by_block().map(|group| group[0].block).collect();
        let mut live_in: Vec<_> =
            by_block().filter(|group| group[0].is_read).map(|group| group[0].block).collect();
        if self.outputs.contains(&reg) {
            live_in.push(BlockId::EXIT);
        }
        let mut live_out = FxHashSet::default();
        while let Some(block) = live_in.pop() {
            for pred in self.func.cfg().pred_blocks(block) {
                if live_out.insert(pred) && !mentioning.contains(&pred) {
                    live_in.push(pred);
                }
            }
        }
        let mut writes = FxHashSet::default();
        for group in by_block() {
            for (index, mention) in group.iter().enumerate() {
                let is_live = match group.get(index + 1) {
                    Some(next) => next.is_read,
                    None => live_out.contains(&mention.block),
                };
                if is_live && !mention.is_read {
                    writes.insert(mention.insn);
                }
            }
        }
        writes
    }
}
