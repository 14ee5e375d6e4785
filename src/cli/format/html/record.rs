//! What the page is told of a function. `page/model.js` has the same types. Blocks and insns go by
//! GCC's numbers.

use std::path::Path;

use crate::cfg::{BlockId, EdgeId, Frequencies, Hotness};
use crate::loops::{Dependence, Irreducible, LoopId, Order};
use crate::rtl::RegSet;
use crate::ssa::{BbInfo, PhiInfo};
use serde::Serialize;

use super::code::{Encoder, Insn, Phi, Tables, Value};
use super::layout::{Drawing, Rect, Route};
use super::{Extras, Trials};
use crate::cli::analyses::Analyses;
use crate::cli::args::Show;
use crate::cli::format::loop_facts::{Facts, LoopFacts};
use crate::cli::format::words::Words;
use crate::cli::format::{Escaped, Origin, loop_text};

/// How many dependences of a loop are listed. A loop with calls has thousands.
const LISTED_DEPENDENCES: usize = 200;

fn is_false(flag: &bool) -> bool {
    !flag
}

/// Four digits are plenty to show, and take less room than seventeen.
fn rounded(number: f64) -> f64 {
    format!("{number:.3e}").parse().unwrap_or(number)
}

fn number(analyses: &Analyses<'_>, block: BlockId) -> u32 {
    analyses.func.cfg()[block].number().0
}

fn loop_name(id: LoopId) -> Option<String> {
    (id != LoopId::ROOT).then(|| id.to_string())
}

/// Without `-blocks-details` a dump has no counts, but its jumps may have probabilities.
fn estimate_frequencies(Analyses { func, .. }: &Analyses<'_>) -> Option<Frequencies> {
    let (cfg, words) = (func.cfg(), Words(func));
    let has_chances = cfg.edges().any(|edge| words.chance(edge).is_some());
    (words.frequency(BlockId::ENTRY).is_none() && has_chances)
        .then(|| Frequencies::with_iteration_limit(cfg, Frequencies::GCC_ITERATION_LIMIT))
}

/// What the list of functions needs.
#[derive(Serialize)]
pub(super) struct Summary {
    name: String,
    symbol: String,
    file: String,
    insns: usize,
}

impl Summary {
    pub(super) fn new(Analyses { func, .. }: &Analyses<'_>, origin: Origin<'_>) -> Self {
        let [name, symbol, file] =
            [&func.name().source, &func.name().assembler, &origin.input.name]
                .map(|text| Escaped(text).to_string());
        let insns = func.real_blocks().flat_map(|block| func.nondebug_insns(block)).count();
        Self { name, symbol, file, insns }
    }
}

#[derive(Serialize)]
pub(super) struct Function<'a> {
    target: &'a str,
    warnings: Vec<String>,
    /// In the order of the SSA form.
    blocks: Vec<Block>,
    /// Those into one block are in the order of its phis' inputs.
    edges: Vec<Edge>,
    loops: Vec<Loop>,
    irreducible: Vec<u32>,
    /// Whether the frequencies come from the probabilities, as the dump has no counts.
    estimated: bool,
    /// That of the drawing, unless the graph is too big for one.
    size: Option<Rect>,
    passes: Vec<(String, String)>,
    trials: &'a Trials,
    #[serde(flatten)]
    tables: Tables,
}

impl<'a> Function<'a> {
    pub(super) fn new(analyses: &Analyses<'a>, origin: Origin<'_>, extras: Extras<'a>) -> Self {
        let Analyses { func, dom, loops, ssa, .. } = analyses;
        let drawing = Drawing::new(func.cfg(), dom.dfs(), loops);
        let drawing = drawing.as_ref();
        // The names in a dump that we made are relative to the current folder.
        let folder = Path::new(&origin.input.name).parent();
        let folder = folder.filter(|_| !origin.input.needs_compiling());
        let mut encoder = Encoder::new(func, extras.target, extras.sources, folder);
        // Solving can take cubic time, so a graph that is too big to draw goes without.
        let estimates = drawing.and_then(|_| estimate_frequencies(analyses));
        let block = |bb: BbInfo<'_>| {
            let estimate = estimates.as_ref().map(|all| all[bb.id()]);
            let freq = estimate.or_else(|| Words(func).frequency(bb.id())).map(rounded);
            Block::new(analyses, bb, freq, &mut encoder, drawing)
        };
        let edges = ssa.bbs().flat_map(|bb| func.cfg().preds(bb.id()));
        let irreducible = Irreducible::new(func.cfg(), dom, loops);
        Self {
            target: &func.machine().name,
            warnings: func.assumptions().iter().map(|it| Escaped(it).to_string()).collect(),
            blocks: ssa.bbs().map(block).collect(),
            edges: edges.map(|&edge| Edge::new(analyses, edge, drawing)).collect(),
            loops: Loop::all(analyses, drawing),
            irreducible: irreducible.blocks().iter().map(|&it| number(analyses, it)).collect(),
            estimated: estimates.is_some(),
            size: drawing.map(|drawing| drawing.loops[LoopId::ROOT]),
            passes: extras.summaries,
            trials: extras.trials,
            tables: encoder.tables,
        }
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Block {
    id: u32,
    /// The first block of its extended block.
    ebb: u32,
    idom: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    r#loop: Option<String>,
    freq: Option<f64>,
    #[serde(skip_serializing_if = "is_false")]
    cold: bool,
    live_in: Vec<u32>,
    live_out: Vec<u32>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    phis: Vec<Phi>,
    /// The degenerate phis.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    carried: Vec<Phi>,
    /// What the caller or an exception brings.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    given: Vec<Value>,
    /// What the exit hands back.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    results: Vec<Value>,
    insns: Vec<Insn>,
    r#box: Option<Rect>,
}

impl Block {
    fn new(
        analyses: &Analyses<'_>,
        bb: BbInfo<'_>,
        freq: Option<f64>,
        encoder: &mut Encoder<'_>,
        drawing: Option<&Drawing>,
    ) -> Self {
        let Analyses { func, dom, loops, dataflow, ssa } = analyses;
        let (id, first, words) = (bb.id(), bb.ebb().first_bb().id(), Words(func));
        let mut live =
            |regs: &RegSet| words.notable(regs).iter().map(|reg| encoder.reg(reg)).collect();
        let (live_in, live_out) = (live(dataflow.live_in(id)), live(dataflow.live_out(id)));
        let (carried, phis): (Vec<PhiInfo<'_>>, _) =
            bb.ebb().phis().filter(|_| first == id).partition(|phi| phi.is_degenerate());
        let given = bb.head_insn().defs().chain(bb.end_insn().defs());
        let given = given.filter(|def| def.all_uses().next().is_some());
        let results = bb.end_insn().uses().filter(|_| id == BlockId::EXIT);
        let insns = func.real_insns(id);
        Self {
            id: number(analyses, id),
            ebb: number(analyses, first),
            idom: dom.parent(id).map(|parent| number(analyses, parent)),
            r#loop: loop_name(loops.innermost(id)),
            freq,
            cold: !id.is_fixed() && func.cfg()[id].hotness != Hotness::MaybeHot,
            live_in,
            live_out,
            phis: phis.into_iter().map(|phi| encoder.phi(phi)).collect(),
            carried: carried.into_iter().map(|phi| encoder.phi(phi)).collect(),
            given: given.map(|def| encoder.written(def)).collect(),
            results: results.map(|read| encoder.read(read)).collect(),
            insns: insns.map(|insn| encoder.insn(insn, ssa.rtl_insn(insn.id()))).collect(),
            r#box: drawing.and_then(|drawing| drawing.blocks[id]),
        }
    }
}

#[derive(Serialize)]
struct Edge {
    src: u32,
    dest: u32,
    chance: Option<f64>,
    kinds: Vec<String>,
    /// There is none if the drawing had no room for it.
    route: Option<Route>,
}

impl Edge {
    fn new(analyses: &Analyses<'_>, id: EdgeId, drawing: Option<&Drawing>) -> Self {
        let Analyses { func, dom, .. } = analyses;
        let (edge, is_back) = (&func.cfg()[id], dom.dfs().is_back_edge(func.cfg(), id));
        Self {
            src: number(analyses, edge.src()),
            dest: number(analyses, edge.dest()),
            chance: edge.probability.map(|chance| rounded(chance.to_f64())),
            kinds: Words(func).edge_kinds(id).chain(is_back.then(|| "back".into())).collect(),
            route: drawing.and_then(|drawing| drawing.edges[id].clone()),
        }
    }
}

#[derive(Serialize)]
struct Loop {
    header: u32,
    parent: Option<String>,
    depth: usize,
    size: usize,
    #[serde(flatten)]
    facts: Facts,
    /// The kind, the two insns, and the vectors if they are known.
    dependences: Vec<(String, u32, u32, Option<String>)>,
    /// How many more there are.
    unlisted: usize,
    r#box: Option<Rect>,
}

impl Loop {
    fn all(analyses: &Analyses<'_>, drawing: Option<&Drawing>) -> Vec<Self> {
        let loops = &analyses.loops;
        let facts = LoopFacts::new(analyses, &[Show::Scev, Show::Counts, Show::Deps]);
        let mut dependences = facts.dependences_by_loop();
        let dependence = |it: &&Dependence| {
            let vectors = it.has_directions().then(|| loop_text::vectors(it));
            (it.kind().to_string(), facts.uid(it.from()), facts.uid(it.to()), vectors)
        };
        let one = |id: LoopId| {
            let own = &mut dependences[id];
            own.sort_by_key(|it| !it.has_directions());
            Self {
                header: number(analyses, loops[id].header()),
                parent: loops[id].parent().and_then(loop_name),
                depth: loops[id].depth(),
                size: loops[id].block_count(),
                facts: facts.loops[id].clone(),
                dependences: own.iter().take(LISTED_DEPENDENCES).map(dependence).collect(),
                unlisted: own.len().saturating_sub(LISTED_DEPENDENCES),
                r#box: drawing.map(|drawing| drawing.loops[id]),
            }
        };
        loops.iter(Order::OutermostFirst).map(one).collect()
    }
}
