//! Runs a function, and compares each register that it reads with the register's chrec.

use std::collections::HashMap;
use std::ops::AddAssign;

use rtlssa_cfg::{BlockId, DomTree};
use rtlssa_interp::{Argument, Data, Event, Interpreter, Registers};
use rtlssa_loops::{Chrec, Environment, LoopId, LoopTree, Node, Scev, Width};
use rtlssa_rtl::{Function, Insn};
use rtlssa_ssa::{DefId, Ssa};

/// How many values were compared, and how many of those had a recurrence in their chrec.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Compared {
    pub(crate) values: u64,
    pub(crate) recurrences: u64,
}

impl AddAssign for Compared {
    fn add_assign(&mut self, other: Self) {
        (self.values, self.recurrences) =
            (self.values + other.values, self.recurrences + other.recurrences);
    }
}

/// As many low bits of a register as are defined, and their number.
type Bits = Option<(u128, u32)>;

struct Watch<'a> {
    scev: Scev<'a>,
    data: &'a Data,
    block: BlockId,
    iterations: HashMap<LoopId, u128>,
    /// The definitions that have run since the registers were last seen, each with whether it is a
    /// header's phi in the first iteration.
    unseen: Vec<(DefId, bool)>,
    last: HashMap<DefId, Bits>,
    initial: HashMap<DefId, Bits>,
    compared: Compared,
}

impl Environment for Watch<'_> {
    fn iteration(&self, id: LoopId) -> Option<u128> {
        self.iterations.get(&id).copied()
    }

    fn leaf(&self, chrec: Chrec, node: &Node) -> Option<u128> {
        let (value, bits) = match node {
            Node::Value(def, _) => self.last[def]?,
            Node::Initial(phi, _) => self.initial[phi]?,
            Node::Symbol(name) => (self.data.address(name).into(), 64),
            _ => return None,
        };
        if self.scev.chrecs().width(chrec).bits() <= bits { Some(value) } else { None }
    }
}

impl Watch<'_> {
    fn enter(&mut self, block: BlockId) {
        let (loops, bb) = (self.scev.loops(), self.scev.ssa().bb(block));
        let is_entry = loops.headed_by(block).is_some_and(|id| {
            let is_entry = !loops.contains(id, self.block);
            let count = self.iterations.entry(id).or_default();
            *count = if is_entry { 0 } else { *count + 1 };
            is_entry
        });
        let phis = bb.ebb().phis().filter(|phi| phi.bb() == bb).map(|phi| phi.id());
        self.unseen.extend(phis.map(|phi| (phi, is_entry)));
        self.unseen.extend(bb.head_insn().defs().map(|def| (def.id(), false)));
        self.block = block;
    }

    fn before(&mut self, rtl: Insn<'_>, regs: Registers<'_>) {
        let ssa = self.scev.ssa();
        for (def, is_initial) in std::mem::take(&mut self.unseen) {
            let Some(reg) = ssa.def(def).resource().as_reg() else { continue };
            let widths = [128, 64, 32, 16, 8].into_iter();
            let bits = widths.clone().find_map(|bits| Some((regs.low_bits(reg, bits)?, bits)));
            self.last.insert(def, bits);
            if is_initial {
                self.initial.insert(def, bits);
            }
        }
        let insn = ssa.rtl_insn(rtl.id()).unwrap();
        self.unseen.extend(insn.defs().map(|def| (def.id(), false)));
        for read in rtl.pattern().walk() {
            let Some((reg, width)) = read.as_reg().zip(Width::of(read.mode())) else { continue };
            let Some(own) = self.scev.analyze_expr(insn.id(), read, width) else { continue };
            let mut chrecs = vec![own, self.scev.instantiate_parameters(own)];
            let id = self.scev.loops().innermost(self.block);
            if let Some((iv, &count)) = self.scev.rtl_iv(own, id).zip(self.iterations.get(&id)) {
                let count = self.scev.chrecs_mut().constant(Width::MAX, count as i128);
                chrecs.push(self.scev.iv_value(iv, count));
            }
            for chrec in chrecs {
                self.compare(rtl, chrec, regs.low_bits(reg, width.bits()));
            }
        }
    }

    fn compare(&mut self, insn: Insn<'_>, chrec: Chrec, actual: Option<u128>) {
        let pool = self.scev.chrecs();
        let Some((ours, actual)) = pool.evaluate(chrec, self).zip(actual) else { return };
        let (text, func) = (self.scev.display(chrec), insn.function());
        assert_eq!(
            ours,
            actual,
            "{text} at insn {}, {:?}, in\n{func}",
            insn.uid(),
            self.iterations
        );
        let is_rec = pool.walk(chrec).any(|part| matches!(pool[part], Node::Rec { .. }));
        self.compared += Compared { values: 1, recurrences: is_rec.into() };
    }
}

/// Checks the first steps of `func`, up to a call or a fault, in the plain and the closed form.
pub(crate) fn check_run(func: &Function, data: &Data, arguments: &[Argument]) -> Compared {
    let dom = DomTree::dominators(func.cfg());
    let loops = LoopTree::new(func.cfg(), &dom);
    let mut total = Compared::default();
    for ssa in [Ssa::build(func), loops.closed_ssa(func, &dom)] {
        let mut watch = None;
        let interpreter = Interpreter::new(&[]).with_data(data.clone()).with_step_limit(1500);
        _ = interpreter.observe(func, arguments, |event| match (event, &mut watch) {
            (Event::Start, _) => {
                let inputs = ssa.bb(BlockId::ENTRY).end_insn().defs();
                let (scev, unseen) =
                    (Scev::new(func, &ssa, &loops), inputs.map(|it| (it.id(), false)).collect());
                let (iterations, last, initial, compared) = Default::default();
                watch = Some(Watch {
                    scev,
                    data,
                    block: BlockId::ENTRY,
                    iterations,
                    unseen,
                    last,
                    initial,
                    compared,
                });
            }
            (Event::Block(block), Some(watch)) => watch.enter(block),
            (Event::Insn(insn, regs), Some(watch)) => watch.before(insn, regs),
            _ => {}
        });
        total += watch.map(|watch| watch.compared).unwrap_or_default();
    }
    total
}
