//! What the search wants of one version, and where its runs have been.

use std::collections::VecDeque;
use std::rc::Rc;

use rtlssa_rtl::cfg::{BlockId, IdMap};
use rtlssa_rtl::{Flow, Function, InsnId};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Run;
use super::log::{Choice, ChoiceKind, Log};
use crate::equivalence::history::Side;
use crate::equivalence::random::Random;

/// How many runs are kept for each block.
const ROUTES: usize = 3;
/// A run is kept if it is at most twice as long as the shortest, and so many steps more.
const SPARE_STEPS: u64 = 300;
/// So many choices at the end of a run are taken to be in the loop that it was stopped in.
const LAST_CHOICES: usize = 8;
/// The distance of a block from which no path leads to the target.
pub(super) const FAR: u32 = u32::MAX;

/// A run that enters a block, at this position of its path.
#[derive(Clone)]
pub(super) struct Route {
    pub(super) run: Rc<Run>,
    pub(super) visit: usize,
}

/// How much an insn has changed.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Novelty {
    #[default]
    Same,
    /// It has other registers or another place.
    Rearranged,
    /// It computes something else, or only one version has it.
    New,
}

/// What is known of one insn.
#[derive(Clone, Copy, Default)]
pub(super) struct Site {
    pub(super) novelty: Novelty,
    /// A bit for each result that its test has had.
    pub(super) ways: u8,
    /// Whether a run has used up its steps in a loop around its test.
    pub(super) is_in_long_loop: bool,
    /// A bit for each relation between the operands of its test that has been seen, or planned.
    pub(super) relations: u8,
    pub(super) planned_relations: u8,
    /// How many plans to turn its test are waiting, and how many there have been.
    pub(super) waiting: u8,
    pub(super) attempts: u16,
    /// A value that it has had, among those that may count a loop's iterations.
    pub(super) counter: Option<u64>,
    pub(super) has_counted: bool,
    /// How many runs have been kept to draw out their loops.
    pub(super) loop_routes: u8,
    /// Whether probes give its operands their special values.
    pub(super) is_strained: bool,
    /// Whether probes follow the rare result of its test along other paths.
    pub(super) has_sequels: bool,
}

pub(super) struct Chart<'a> {
    pub(super) func: &'a Function,
    side: Side,
    pub(super) sites: IdMap<InsnId, Site>,
    /// The blocks with changes that have yet to run before something is compared.
    is_wanted: IdMap<BlockId, bool>,
    wanted_count: usize,
    wanted_edges: FxHashSet<(BlockId, BlockId)>,
    /// Other blocks that are worth a visit.
    detours: Vec<BlockId>,
    /// The first route to each block is the shortest.
    routes: IdMap<BlockId, SmallVec<[Route; ROUTES]>>,
    /// The blocks that no run has entered, and from which such blocks lead to a target.
    leads_on: IdMap<BlockId, bool>,
    /// Where each way of a switch has led. All computed jumps count as one, with no insn.
    switches: FxHashMap<(Option<InsnId>, u32), BlockId>,
}

impl<'a> Chart<'a> {
    pub(super) fn new(func: &'a Function, side: Side) -> Self {
        let cfg = func.cfg();
        Self {
            func,
            side,
            sites: IdMap::filled(func.insn_bound(), Site::default()),
            is_wanted: cfg.block_map(false),
            wanted_count: 0,
            wanted_edges: FxHashSet::default(),
            detours: Vec::new(),
            routes: cfg.block_map(SmallVec::new()),
            leads_on: cfg.block_map(false),
            switches: FxHashMap::default(),
        }
    }

    pub(super) fn want(&mut self, block: BlockId) {
        if !std::mem::replace(&mut self.is_wanted[block], true) {
            self.wanted_count += 1;
        }
    }

    pub(super) fn want_edge(&mut self, edge: (BlockId, BlockId)) {
        self.wanted_edges.insert(edge);
    }

    /// Makes runs go to `block` too, from the next [`Self::survey`] on.
    pub(super) fn add_detour(&mut self, block: BlockId) {
        if !self.detours.contains(&block) {
            self.detours.push(block);
        }
    }

    pub(super) fn wants_more(&self) -> bool {
        self.wanted_count > 0 || !self.wanted_edges.is_empty()
    }

    pub(super) fn is_wanted(&self, block: BlockId) -> bool {
        self.is_wanted[block]
    }

    pub(super) fn is_reached(&self, block: BlockId) -> bool {
        !self.routes[block].is_empty()
    }

    pub(super) fn route_to(&self, block: BlockId, random: &mut Random) -> Option<Route> {
        random.pick(&self.routes[block]).cloned()
    }

    /// Finds again which blocks lead to a target. Until then, too many are thought to.
    pub(super) fn survey(&mut self) {
        let cfg = self.func.cfg();
        let mut pending: Vec<_> = cfg.blocks().filter(|&block| self.is_wanted[block]).collect();
        pending.extend(self.wanted_edges.iter().map(|&(from, _)| from));
        pending.extend(&self.detours);
        self.leads_on = cfg.block_map(false);
        while let Some(block) = pending.pop() {
            if !self.is_reached(block) && !std::mem::replace(&mut self.leads_on[block], true) {
                pending.extend(cfg.pred_blocks(block));
            }
        }
    }

    /// Whether a run should go from the block `from` to its successor `to`.
    pub(super) fn is_promising(&self, from: BlockId, to: BlockId) -> bool {
        self.leads_on[to] && !self.is_reached(to)
            || !self.wanted_edges.is_empty() && self.wanted_edges.contains(&(from, to))
    }

    /// Whether a run should leave `block` by a new way.
    pub(super) fn is_open(&self, block: BlockId) -> bool {
        self.func.cfg().succ_blocks(block).any(|succ| self.is_promising(block, succ))
    }

    /// Notes where `run` went. Returns whether that was anywhere new.
    pub(super) fn note(&mut self, run: &Rc<Run>, random: &mut Random) -> bool {
        let log = run.log(self.side);
        let compared = run.compared[self.side as usize];
        let mut is_new = false;
        for (index, visit) in log.path.iter().enumerate() {
            let next = log.path.get(index + 1);
            if next.map_or(log.steps, |next| next.steps) <= compared && compared > 0 {
                if std::mem::take(&mut self.is_wanted[visit.block]) {
                    self.wanted_count -= 1;
                    is_new = true;
                }
                if let Some(next) = next
                    && !self.wanted_edges.is_empty()
                {
                    is_new |= self.wanted_edges.remove(&(visit.block, next.block));
                }
            }
            is_new |= !self.is_reached(visit.block);
            self.note_route(visit.block, run, index, random);
        }
        for choice in &log.choices {
            if let ChoiceKind::Switch(_) = choice.kind {
                if let Some(next) = log.path.get(choice.visit as usize + 1) {
                    self.switches.insert(self.switch_key(choice, choice.way()), next.block);
                }
            } else {
                self.sites[choice.insn].ways |= 1 << choice.way();
            }
        }
        if run.has_run_out_of_steps {
            for choice in log.choices.iter().rev().take(LAST_CHOICES) {
                self.sites[choice.insn].is_in_long_loop = true;
            }
        }
        is_new
    }

    fn note_route(&mut self, block: BlockId, run: &Rc<Run>, visit: usize, random: &mut Random) {
        let cost = |run: &Run, visit: usize| {
            let log = run.log(self.side);
            (!run.is_complete, log.path[visit].steps + log.steps / 4)
        };
        let routes = &mut self.routes[block];
        let route = || Route { run: run.clone(), visit };
        match routes.first() {
            Some(best) if cost(run, visit) < cost(&best.run, best.visit) => routes[0] = route(),
            // Later runs would be as long as their parent.
            Some(best) if run.is_long || run.steps > 2 * best.run.steps + SPARE_STEPS => {}
            _ if routes.len() < ROUTES => routes.push(route()),
            _ if random.one_in(3) => routes[1 + random.below(ROUTES - 1)] = route(),
            _ => {}
        }
    }

    fn switch_key(&self, choice: &Choice, way: u32) -> (Option<InsnId>, u32) {
        match self.func.insn(choice.insn).flow() {
            Flow::Computed => (None, way),
            _ => (Some(choice.insn), way),
        }
    }

    pub(super) fn has_gone(&self, choice: &Choice, way: u32) -> bool {
        match choice.kind {
            ChoiceKind::Switch(_) => self.switches.contains_key(&self.switch_key(choice, way)),
            _ => self.sites[choice.insn].ways & 1 << way != 0,
        }
    }

    /// The block that a `way` of a switch leads to, if that is known.
    pub(super) fn destination(&self, choice: &Choice, way: u32) -> Option<BlockId> {
        if let Some(&block) = self.switches.get(&self.switch_key(choice, way)) {
            return Some(block);
        }
        let Flow::Table { label, .. } = self.func.insn(choice.insn).flow() else { return None };
        self.func.label(self.func.jump_table_entries(label)?.nth(way as usize)?)?.block()
    }

    /// The other ways of `choice` in `log`, each with the distance of the block that it leads to.
    pub(super) fn other_ways(
        &self,
        log: &Log,
        choice: &Choice,
        distances: &IdMap<BlockId, u32>,
    ) -> SmallVec<[(u32, u32); 2]> {
        let visit = choice.visit as usize;
        let taken = log.path.get(visit + 1).map(|next| next.block);
        let succs = self.func.cfg().succ_blocks(log.path[visit].block);
        let others = succs.filter(|&succ| Some(succ) != taken || choice.kind == ChoiceKind::Data);
        let nearest = others.map(|succ| distances[succ]).min().unwrap_or(FAR);
        let ChoiceKind::Switch(count) = choice.kind else {
            return SmallVec::from_slice(&[(1 - choice.way(), nearest)]);
        };
        let distance = |way| match self.destination(choice, way) {
            Some(block) => distances[block],
            None => nearest.saturating_add(1),
        };
        (0..count).filter(|&way| way != choice.way()).map(|way| (way, distance(way))).collect()
    }

    /// How many edges each block is from `target`.
    pub(super) fn distances_to(&self, target: BlockId) -> IdMap<BlockId, u32> {
        let cfg = self.func.cfg();
        let mut distances = cfg.block_map(FAR);
        distances[target] = 0;
        let mut pending = VecDeque::from([target]);
        while let Some(block) = pending.pop_front() {
            for pred in cfg.pred_blocks(block) {
                if distances[pred] == FAR {
                    distances[pred] = distances[block] + 1;
                    pending.push_back(pred);
                }
            }
        }
        distances
    }
}
