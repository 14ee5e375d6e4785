//! Runs a function, and compares how often each loop goes round with all that is claimed of it.

use std::collections::HashMap;

use rtlssa_cfg::{BlockId, EdgeId};
use rtlssa_interp::{Data, Event, Interpreter};
use rtlssa_loops::{Chrec, Chrecs, Environment, ExitCount, LoopId, Node, Order, Scev};
use rtlssa_ssa::DefId;

/// What a count says for one set of values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Claim {
    Nothing,
    Never,
    After(u128),
}

impl Claim {
    pub(crate) fn of(count: &ExitCount, pool: &Chrecs, env: &impl Environment) -> Self {
        let holds = |test: Option<Chrec>, usual| {
            test.map_or(Some(usual), |test| Some(pool.evaluate(test, env)? != 0))
        };
        if holds(count.assumptions, true) != Some(true) {
            return Self::Nothing;
        }
        match (holds(count.noloop, false), holds(count.infinite, false)) {
            (Some(true), Some(true)) => panic!("a loop both ends at once and never"),
            (Some(true), _) => Self::After(0),
            (_, Some(true)) => Self::Never,
            (Some(_), Some(_)) => {
                pool.evaluate(count.count, env).map_or(Self::Nothing, Self::After)
            }
            _ => Self::Nothing,
        }
    }
}

/// The values that counts are evaluated with.
#[derive(Default)]
pub(crate) struct Inputs<'a> {
    pub(crate) at_entry: Vec<(DefId, u128)>,
    iterations: HashMap<LoopId, u128>,
    data: Option<&'a Data>,
}

impl Environment for Inputs<'_> {
    fn iteration(&self, id: LoopId) -> Option<u128> {
        self.iterations.get(&id).copied()
    }

    fn leaf(&self, _: Chrec, node: &Node) -> Option<u128> {
        match node {
            Node::Value(def, _) => {
                self.at_entry.iter().find(|(other, _)| other == def).map(|&(_, value)| value)
            }
            Node::Symbol(name) => Some(self.data?.address(name).into()),
            _ => None,
        }
    }
}

/// The definitions of the registers `a0`, `a1` and so on, with `values`.
pub(crate) fn arguments(scev: &Scev<'_>, values: &[u128]) -> Inputs<'static> {
    let def = |index| {
        let reg = scev.func().machine().find_reg(&format!("a{index}"));
        let mut defs = scev.ssa().bb(BlockId::ENTRY).end_insn().defs();
        defs.find(|def| def.resource().as_reg() == reg).map(|def| def.id())
    };
    let at_entry =
        values.iter().enumerate().filter_map(|(index, &value)| Some((def(index)?, value)));
    Inputs { at_entry: at_entry.collect(), ..Inputs::default() }
}

/// What is claimed of a loop that is running.
#[derive(Debug)]
struct Visit {
    id: LoopId,
    exits: Vec<(EdgeId, Claim)>,
    whole: Option<u128>,
    most: u128,
}

struct Watch<'s, 'a> {
    scev: &'s mut Scev<'a>,
    inputs: Inputs<'s>,
    visits: Vec<Visit>,
    /// The loops that were left just when a count said, once for each time.
    confirmed: Vec<LoopId>,
}

impl Watch<'_, '_> {
    fn visit(&mut self, id: LoopId) -> Visit {
        let (scev, inputs) = (&mut *self.scev, &self.inputs);
        let whole = scev.latch_count(id).map(|count| scev.instantiate_parameters(count));
        let whole = whole.and_then(|count| scev.chrecs().evaluate(count, inputs));
        let mut most = [whole, scev.max_latch_count(id)].into_iter().flatten().min();
        let mut exits = Vec::new();
        for edge in scev.func().cfg().edges() {
            let Ok(mut count) = scev.exit_count(id, edge) else { continue };
            let conditions = [&mut count.assumptions, &mut count.noloop, &mut count.infinite];
            for part in conditions.into_iter().flatten().chain([&mut count.count]) {
                *part = scev.instantiate_parameters(*part);
            }
            let claim = Claim::of(&count, scev.chrecs(), inputs);
            let own = if let Claim::After(own) = claim { Some(own) } else { None };
            assert!(count.max.is_none() || own <= count.max, "{own:?} is above {:?}", count.max);
            most = [most, own, count.max].into_iter().flatten().min();
            exits.push((edge, claim));
        }
        Visit { id, exits, whole, most: most.unwrap_or(u128::MAX) }
    }

    fn follow(&mut self, from: BlockId, to: BlockId) {
        let (func, loops) = (self.scev.func(), self.scev.loops());
        while let Some(visit) = self.visits.pop_if(|visit| !loops.contains(visit.id, to)) {
            let ran = self.inputs.iterations[&visit.id];
            let taken =
                visit.exits.iter().find(|&&(edge, _)| Some(edge) == func.cfg().find_edge(from, to));
            let claim = taken.map_or(Claim::Nothing, |&(_, claim)| claim);
            let is_right = [Claim::Nothing, Claim::After(ran)].contains(&claim)
                && visit.whole.is_none_or(|whole| whole == ran);
            assert!(is_right, "left after {ran}: {visit:?} {:?}\n{func}", self.inputs.at_entry);
            if claim != Claim::Nothing || visit.whole.is_some() {
                self.confirmed.push(visit.id);
            }
        }
        let Some(id) = loops.headed_by(to) else { return };
        match self.visits.last().filter(|visit| visit.id == id) {
            Some(visit) => {
                let ran =
                    *self.inputs.iterations.entry(id).and_modify(|count| *count += 1).or_default();
                assert!(ran <= visit.most, "ran on: {visit:?} {:?}\n{func}", self.inputs.at_entry);
            }
            None => {
                self.inputs.iterations.insert(id, 0);
                let visit = self.visit(id);
                self.visits.push(visit);
            }
        }
    }
}

/// Checks one run of a function that calls only the library. Returns the loops that were left just
/// when a count said.
pub(crate) fn check_run(
    scev: &mut Scev<'_>,
    data: &Data,
    values: &[u64],
    steps: u64,
) -> Vec<LoopId> {
    let (func, ssa) = (scev.func(), scev.ssa());
    let (mut blocks, mut at_entry) = (Vec::new(), None);
    let interpreter = Interpreter::new(&[]).with_data(data.clone()).with_step_limit(steps);
    let values: Vec<_> = values.iter().map(|&value| value.into()).collect();
    _ = interpreter.observe(func, &values, |event| match event {
        Event::Start => (blocks, at_entry) = (vec![BlockId::ENTRY], None),
        Event::Block(block) => blocks.push(block),
        Event::Insn(_, regs) if at_entry.is_none() => {
            let defs = ssa.bb(BlockId::ENTRY).end_insn().defs();
            let value = |def: rtlssa_ssa::DefInfo<'_>| regs.low_bits(def.resource().as_reg()?, 64);
            at_entry = Some(defs.filter_map(|def| Some((def.id(), value(def)?))).collect());
        }
        _ => {}
    });
    let (at_entry, data) = (at_entry.unwrap_or_default(), Some(data));
    let inputs = Inputs { at_entry, data, ..Inputs::default() };
    let mut watch = Watch { scev, inputs, visits: Vec::new(), confirmed: Vec::new() };
    for pair in blocks.windows(2) {
        watch.follow(pair[0], pair[1]);
    }
    watch.confirmed
}

/// The only loop of a function, with its exits in the order of their blocks.
pub(crate) fn only_loop(scev: &Scev<'_>) -> (LoopId, Vec<EdgeId>) {
    let (cfg, loops) = (scev.func().cfg(), scev.loops());
    let id = loops.iter(Order::InnermostFirst).next().unwrap();
    let mut exits: Vec<_> = cfg.edges().filter(|&edge| loops.is_exit(cfg, id, edge)).collect();
    exits.sort_by_key(|&edge| cfg[cfg[edge].src()].number());
    (id, exits)
}
