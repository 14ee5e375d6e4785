//! What `--show scev,counts,deps` finds out about loops, for both the text and the JSON.

use crate::cfg::{BlockId, EdgeId, IdMap};
use crate::loops::{
    Chrec, DataRef, Dependence, Dependences, Direction, ExitCount, Exits, LoopId, Node, Order,
    Scev, Width,
};
use crate::rtl::RegNo;
use crate::ssa::{DefInfo, SsaInsnId};
use serde::Serialize;

use crate::cli::analyses::Analyses;
use crate::cli::args::Show;

pub(super) struct LoopFacts<'a> {
    analyses: &'a Analyses<'a>,
    pub(super) loops: IdMap<LoopId, Facts>,
    /// Each outermost loop with its dependences, if they were asked for.
    pub(super) nests: Option<Vec<(LoopId, Dependences)>>,
}

/// Those of one loop. What was not asked for is absent.
#[derive(Clone, Default, Serialize)]
pub(super) struct Facts {
    /// The number that chrecs know it by.
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(flatten)]
    pub(super) counts: Option<Counts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) evolutions: Option<Vec<Evolution>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) references: Option<Vec<Reference>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) dependences_unknown: Option<String>,
}

#[derive(Clone, Serialize)]
pub(super) struct Counts {
    pub(super) latch_count: Option<String>,
    pub(super) max_latch_count: Option<String>,
    pub(super) latch_count_expr: Option<String>,
    pub(super) exits: Vec<Exit>,
}

#[derive(Clone, Serialize)]
pub(super) struct Exit {
    pub(super) src: u32,
    pub(super) dest: u32,
    pub(super) count: Option<String>,
    pub(super) assumptions: Option<String>,
    pub(super) noloop: Option<String>,
    pub(super) infinite: Option<String>,
    pub(super) reason: Option<String>,
}

#[derive(Clone, Serialize)]
pub(super) struct Evolution {
    pub(super) regno: u32,
    pub(super) source: String,
    pub(super) bits: u32,
    pub(super) chrec: Option<String>,
}

#[derive(Clone, Serialize)]
pub(super) struct Reference {
    pub(super) uid: u32,
    pub(super) write: bool,
    pub(super) size: Option<u64>,
    pub(super) alignment: u32,
    pub(super) address: Option<String>,
}

impl<'a> LoopFacts<'a> {
    pub(super) fn new(analyses: &'a Analyses<'a>, show: &[Show]) -> Self {
        let Analyses { func, loops, ssa, .. } = analyses;
        let mut facts = Self { analyses, loops: loops.loop_map(Facts::default()), nests: None };
        let scev = &mut Scev::new(func, ssa, loops);
        if [Show::Scev, Show::Counts, Show::Deps].iter().any(|what| show.contains(what)) {
            for id in loops.iter(Order::OutermostFirst) {
                facts.loops[id].name = Some(id.to_string());
                facts.loops[id].references = show.contains(&Show::Deps).then(Vec::new);
            }
        }
        if show.contains(&Show::Counts) {
            let exits = Exits::new(func.cfg(), loops);
            for id in loops.iter(Order::OutermostFirst) {
                facts.loops[id].counts = Some(counts(scev, id, &exits));
            }
        }
        if show.contains(&Show::Scev) {
            for bb in ssa.bbs().filter(|bb| loops.innermost(bb.id()) != LoopId::ROOT) {
                let own = facts.loops[loops.innermost(bb.id())].evolutions.get_or_insert_default();
                let phis = bb.ebb().phis().filter(|_| loops.headed_by(bb.id()).is_some());
                let phis = phis.filter(|phi| !phi.is_degenerate()).map(|phi| phi.def());
                let sets = bb.nondebug_insns().flat_map(|insn| insn.defs());
                own.extend(phis.chain(sets).filter_map(|def| evolution(scev, def)));
            }
        }
        if show.contains(&Show::Deps) {
            facts.nests =
                Some(loops.children(LoopId::ROOT).map(|id| (id, facts.nest(scev, id))).collect());
        }
        facts
    }

    fn nest(&mut self, scev: &mut Scev<'_>, id: LoopId) -> Dependences {
        let nest = scev.dependences(id);
        self.loops[id].dependences_unknown = nest.all().err().map(|error| error.to_string());
        for &DataRef { insn, is_write, size, alignment, address, .. } in nest.references() {
            let address = address.map(|it| scev.display(it).to_string());
            let found =
                Reference { uid: self.uid(insn), write: is_write, size, alignment, address };
            let home = scev.loops().innermost(scev.ssa().insn(insn).bb().id());
            self.loops[home].references.get_or_insert_default().push(found);
        }
        nest
    }

    /// Each dependence, under the innermost loop around both its insns.
    pub(super) fn dependences_by_loop(&self) -> IdMap<LoopId, Vec<&Dependence>> {
        let mut dependences = self.analyses.loops.loop_map(Vec::new());
        for it in self.nests.iter().flatten().flat_map(|nest| nest.1.all().unwrap_or_default()) {
            dependences[it.innermost_loop()].push(it);
        }
        dependences
    }

    /// GCC's number for an insn that refers to memory.
    pub(super) fn uid(&self, insn: SsaInsnId) -> u32 {
        let rtl = self.analyses.ssa.insn(insn).rtl().expect("only real insns refer to memory");
        self.analyses.func.insn(rtl).uid().0
    }
}

/// A direction vector as one word, such as `=<`.
pub(super) fn directions_text(vector: &[Direction]) -> String {
    vector.iter().map(Direction::to_string).collect()
}

/// Counts are unsigned, unlike other constants.
fn count_text(scev: &Scev<'_>, count: Chrec) -> String {
    let constant = scev.chrecs().as_const(count);
    constant.map_or_else(|| scev.display(count).to_string(), |count| count.to_string())
}

fn counts(scev: &mut Scev<'_>, id: LoopId, exits: &Exits) -> Counts {
    let count = scev.latch_count(id);
    Counts {
        latch_count: count.and_then(|it| scev.chrecs().as_const(it)).map(|it| it.to_string()),
        max_latch_count: scev.max_latch_count(id).map(|most| most.to_string()),
        latch_count_expr: count.map(|count| count_text(scev, count)),
        exits: exits.of(id).map(|edge| exit(scev, id, edge)).collect(),
    }
}

fn exit(scev: &mut Scev<'_>, id: LoopId, edge: EdgeId) -> Exit {
    let (cfg, found) = (scev.func().cfg(), scev.exit_count(id, edge));
    let number = |block: BlockId| cfg[block].number().0;
    let condition = |pick: fn(ExitCount) -> Option<Chrec>| {
        found.ok().and_then(pick).map(|it| scev.display(it).to_string())
    };
    Exit {
        src: number(cfg[edge].src()),
        dest: number(cfg[edge].dest()),
        count: found.ok().map(|it| count_text(scev, it.count)),
        assumptions: condition(|it| it.assumptions),
        noloop: condition(|it| it.noloop),
        infinite: condition(|it| it.infinite),
        reason: found.err().map(|reason| reason.to_string()),
    }
}

/// That of an integer register's phi, or of a set that follows a recurrence.
fn evolution(scev: &mut Scev<'_>, def: DefInfo<'_>) -> Option<Evolution> {
    let RegNo(regno) = def.resource().as_reg().filter(|_| def.is_set())?;
    let width = Width::of(def.mode(scev.func())?)?;
    let chrec = scev.analyze(def.id(), width);
    let chrec = scev.instantiate_parameters(chrec);
    let pool = scev.chrecs();
    let is_known = match def.as_phi() {
        Some(_) => !matches!(pool[chrec], Node::Value(own, _) if own == def.id()),
        None if pool.walk(chrec).any(|part| matches!(pool[part], Node::Rec { .. })) => true,
        None => return None,
    };
    let source = def.insn().name(scev.func()).to_string();
    let chrec = is_known.then(|| scev.display(chrec).to_string());
    Some(Evolution { regno, source, bits: width.bits(), chrec })
}
