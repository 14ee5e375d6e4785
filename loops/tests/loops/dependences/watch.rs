//! The naive twin: runs a function, and finds the dependences from the bytes that it touches.

use std::collections::{BTreeMap, BTreeSet};

use rtlssa_cfg::{BlockId, DomTree};
use rtlssa_interp::{Event, RunError};
use rtlssa_loops::{
    Dependence, DependenceKind, DependenceOptions, Direction, LoopId, LoopTree, Scev,
};
use rtlssa_rtl::Function;
use rtlssa_ssa::Ssa;
use rustc_hash::{FxHashMap, FxHashSet};

/// The uids of the earlier and the later insn.
pub(crate) type Pair = (u32, u32, DependenceKind);

/// A run of an insn that reads or writes.
struct Touch {
    uid: u32,
    is_write: bool,
    iterations: Vec<(LoopId, i64)>,
}

struct Watch<'a> {
    loops: &'a LoopTree,
    /// The loops that control is in, outermost first.
    iterations: Vec<(LoopId, i64)>,
    uid: u32,
    touches: Vec<Touch>,
    /// The touches of each byte since the outermost loop was entered.
    bytes: FxHashMap<u64, Vec<usize>>,
    found: FxHashMap<Pair, FxHashSet<Vec<i64>>>,
    entered: BTreeSet<LoopId>,
}

impl<'a> Watch<'a> {
    fn new(loops: &'a LoopTree) -> Self {
        let (iterations, uid, touches, bytes, found, entered) = Default::default();
        Self { loops, iterations, uid, touches, bytes, found, entered }
    }

    fn enter(&mut self, block: BlockId) {
        self.iterations.retain(|it| self.loops.contains(it.0, block));
        if self.iterations.is_empty() {
            self.bytes.clear();
        }
        match (self.loops.headed_by(block), self.iterations.last_mut()) {
            (Some(id), Some(last)) if last.0 == id => last.1 += 1,
            (Some(id), _) => self.iterations.push((id, 0)),
            _ => {}
        }
        self.entered.extend(self.iterations.first().map(|it| it.0));
    }

    fn touch(&mut self, address: u64, size: u32, is_write: bool) {
        if self.iterations.is_empty() {
            return;
        }
        let mut earlier = BTreeSet::new();
        for offset in 0..size {
            let history = self.bytes.entry(address.wrapping_add(offset.into())).or_default();
            earlier.extend(history.iter().filter(|&&it| is_write || self.touches[it].is_write));
            history.push(self.touches.len());
        }
        for before in earlier.into_iter().map(|index: usize| &self.touches[index]) {
            let kind = match (before.is_write, is_write) {
                (true, true) => DependenceKind::Output,
                (true, false) => DependenceKind::Flow,
                _ => DependenceKind::Anti,
            };
            let both = before.iterations.iter().zip(&self.iterations);
            let vector: Vec<_> = both.filter(|(a, b)| a.0 == b.0).map(|(a, b)| b.1 - a.1).collect();
            // One run of an insn does not depend on itself.
            if before.uid != self.uid || vector.iter().any(|&distance| distance != 0) {
                self.found.entry((before.uid, self.uid, kind)).or_default().insert(vector);
            }
        }
        self.touches.push(Touch { uid: self.uid, is_write, iterations: self.iterations.clone() });
    }
}

/// What the analysis says about the outermost loops `nests`.
pub(crate) fn analyze(
    func: &Function,
    loops: &LoopTree,
    nests: impl IntoIterator<Item = LoopId>,
    options: DependenceOptions,
) -> BTreeMap<Pair, Dependence> {
    let ssa = Ssa::build(func);
    let (mut scev, mut all) = (Scev::new(func, &ssa, loops), BTreeMap::new());
    let uid = |insn| func.insn(ssa.insn(insn).rtl().unwrap()).uid().0;
    for id in nests {
        for it in scev.dependences_with(id, options).all().unwrap() {
            assert!(all.insert((uid(it.from()), uid(it.to()), it.kind()), it.clone()).is_none());
        }
    }
    all
}

fn covers(dependence: &Dependence, vector: &Vec<i64>) -> bool {
    let fits = |directions: &Vec<Direction>| {
        let mut pairs = directions.iter().zip(vector);
        directions.len() == vector.len()
            && pairs.all(|(&it, &distance)| [Direction::Any, Direction::of(distance)].contains(&it))
    };
    match dependence.distances() {
        Some(all) => all.binary_search(vector).is_ok(),
        None => dependence.directions().iter().any(fits),
    }
}

/// How the analysis of a function compares with one run of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Verdict {
    /// Whether it lists just the vectors that occur.
    pub(crate) is_exact: bool,
    /// How many occur.
    pub(crate) vectors: usize,
    /// How many nests were entered.
    pub(crate) nests: usize,
}

/// Watches `run`, which must call nothing, and panics if the analysis of `func` misses a dependence.
pub(crate) fn check_events(
    func: &Function,
    options: DependenceOptions,
    run: impl FnOnce(&mut dyn FnMut(Event<'_>)) -> Result<(), RunError>,
) -> Verdict {
    let loops = LoopTree::new(func.cfg(), &DomTree::dominators(func.cfg()));
    let mut watch = Watch::new(&loops);
    let outcome = run(&mut |event| match event {
        Event::Start => watch = Watch::new(&loops),
        Event::Block(block) => watch.enter(block),
        Event::Insn(insn, _) => watch.uid = insn.uid().0,
        Event::Load { address, size } => watch.touch(address, size, false),
        Event::Store { address, size } => watch.touch(address, size, true),
        _ => {}
    });
    outcome.unwrap_or_else(|error| panic!("{error} in\n{func}"));

    let ours = analyze(func, &loops, watch.entered.iter().copied(), options);
    for (pair @ &(from, to, _), vectors) in &watch.found {
        let said = ours.get(pair).or(ours.get(&(from, to, DependenceKind::Unknown)));
        let missed = vectors.iter().find(|vector| !said.is_some_and(|it| covers(it, vector)));
        assert!(missed.is_none(), "{pair:?} occurs at {missed:?}, but has {said:?}, in\n{func}");
    }
    let is_exact = ours.iter().all(|(pair, it)| {
        let both = it.distances().zip(watch.found.get(pair));
        both.is_some_and(|(listed, seen)| listed.len() == seen.len())
    });
    let vectors = watch.found.values().map(FxHashSet::len).sum();
    Verdict { is_exact, vectors, nests: watch.entered.len() }
}
