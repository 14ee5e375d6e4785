//! One JSON object per function. `docs/command-line.md` lists the keys.

use std::fmt::Display;

use crate::cfg::{BlockId, DomTree, EdgeId, EdgeOrigin, Hotness};
use crate::dataflow::Artificial;
use crate::interp::{Summary, Unchecked};
use crate::loops::{Dependence, DependenceKind, Irreducible, LoopId, Order};
use crate::md::MdTarget;
use crate::rtl::{Function, Insn, RegSet, Stage};
use crate::ssa::{DefInfo, EbbInfo, InsnInfo, PhiInfo, Resource};
use serde::{Serialize, Serializer};

use super::escape::{self, Host};
use super::loop_facts::{Facts, LoopFacts, directions_text};
use super::recog::Recognition;
use crate::cli::analyses::Analyses;
use crate::cli::args::Show;

/// An array that is written as it is walked, never collected.
struct Lazy<F>(F);

impl<F: Fn() -> I, I: Iterator<Item: Serialize>> Serialize for Lazy<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0())
    }
}

/// A value that is written as the string that it displays as.
struct AsString<T>(T);

impl<T: Display> Serialize for AsString<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

/// An object whose values may have types that cannot be named.
macro_rules! object {
    ($($key:ident: $value:expr),* $(,)?) => {{
        #[expect(non_camel_case_types, reason = "each key names the type of its value")]
        let object = {
            #[derive(Serialize)]
            struct Object<$($key),*> {
                $($key: $key,)*
            }
            Object { $($key: $value),* }
        };
        object
    }};
}

pub(super) fn write(
    out: &mut Vec<u8>,
    analyses: &Analyses<'_>,
    target: Option<&MdTarget>,
    check: Option<&Summary>,
    file: Option<&str>,
    show: &[Show],
) -> serde_json::Result<()> {
    let Analyses { func, dom, loops, ssa, .. } = analyses;
    let (cfg, post_dom) = (func.cfg(), &DomTree::post_dominators(func.cfg()));
    let insns = || func.real_blocks().flat_map(|block| func.nondebug_insns(block));
    let facts = &LoopFacts::new(analyses, show);
    let record = object! {
        function: &func.name().assembler,
        name: &func.name().source,
        target: &func.machine().name,
        first_pseudo: func.machine().first_pseudo().0,
        post_ra: func.stage() != Stage::Unallocated,
        warnings: Lazy(|| func.assumptions().iter().map(AsString)),
        edges: Lazy(|| func.blocks().flat_map(|block| cfg.succs(block)).map(|&it| edge(func, it))),
        blocks: Lazy(|| func.blocks().map(|it| block(analyses, post_dom, it))),
        loops: Lazy(|| loops.iter(Order::OutermostFirst).map(|it| natural_loop(analyses, it, &facts.loops[it]))),
        irreducible: sorted_numbers(func, Irreducible::new(cfg, dom, loops).blocks()),
        insns: Lazy(|| insns().map(|it| insn(it, target))),
        ebbs: Lazy(|| ssa.ebbs().map(|it| ebb(func, it))),
        ssa: Lazy(|| ssa.nondebug_insns().filter_map(|it| accesses(func, it))),
    };
    let dependences = facts.nests.as_ref().map(|nests| {
        Lazy(move || {
            nests.iter().flat_map(move |(id, nest)| {
                let listed = nest.all().unwrap_or_default().iter().map(Some);
                let all = listed.chain(nest.all().is_err().then_some(None));
                all.map(move |it| dependence(analyses, facts, *id, it))
            })
        })
    });
    let check = check.map(|summary| {
        object! {
            checked: summary.checked(),
            unchecked: Lazy(move || summary.unchecked().map(unchecked_change)),
        }
    });
    escape::write_json(out, &Record { record, dependences, check, file }, Host::Terminal)?;
    out.push(b'\n');
    Ok(())
}

#[derive(Serialize)]
struct Record<'a, T, D, C> {
    #[serde(flatten)]
    record: T,
    #[serde(skip_serializing_if = "Option::is_none")]
    dependences: Option<D>,
    #[serde(skip_serializing_if = "Option::is_none")]
    check: Option<C>,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<&'a str>,
}

fn unchecked_change(unchecked: &Unchecked) -> impl Serialize {
    object! {
        change: AsString(unchecked.change),
        reason: unchecked.gap.name(),
        message: AsString(unchecked),
    }
}

fn number(func: &Function, block: BlockId) -> u32 {
    func.cfg()[block].number().0
}

fn sorted_numbers(func: &Function, blocks: &[BlockId]) -> Vec<u32> {
    let mut numbers: Vec<_> = blocks.iter().map(|&block| number(func, block)).collect();
    numbers.sort_unstable();
    numbers
}

fn regs(set: &RegSet) -> impl Serialize {
    Lazy(move || set.iter().map(|reg| reg.0))
}

fn edge(func: &Function, id: EdgeId) -> impl Serialize {
    let edge = &func.cfg()[id];
    object! {
        src: number(func, edge.src()),
        dest: number(func, edge.dest()),
        dest_idx: edge.dest_index(),
        flags: Lazy(move || edge.flags.iter_names().map(|(name, _)| name)),
        probability: edge.probability.map(|probability| probability.to_f64()),
        origin: match edge.origin {
            EdgeOrigin::Printed => "printed",
            EdgeOrigin::Derived => "derived",
            EdgeOrigin::Guessed => "guessed",
        },
    }
}

fn block(analyses: &Analyses<'_>, post_dom: &DomTree, id: BlockId) -> impl Serialize {
    let Analyses { func, dom, dataflow, .. } = analyses;
    let parent =
        |tree: &DomTree| tree.parent(id).filter(|_| !id.is_fixed()).map(|it| number(func, it));
    let artificial = Artificial::of(func, id);
    object! {
        index: number(func, id),
        speed: func.cfg()[id].hotness == Hotness::MaybeHot,
        count: func.cfg()[id].count.map(|count| count.value()),
        idom: parent(dom),
        ipdom: parent(post_dom),
        lr_in: regs(dataflow.lr_in(id)),
        lr_out: regs(dataflow.lr_out(id)),
        live_in: regs(dataflow.live_in(id)),
        live_out: regs(dataflow.live_out(id)),
        artificial_defs: artificial.defs().iter().map(|reg| reg.0).collect::<Vec<_>>(),
        artificial_uses: regs(artificial.uses()),
    }
}

fn natural_loop(analyses: &Analyses<'_>, id: LoopId, facts: &Facts) -> impl Serialize {
    #[derive(Serialize)]
    struct Object<'a, T> {
        #[serde(flatten)]
        shape: T,
        #[serde(flatten)]
        facts: &'a Facts,
    }
    let Analyses { func, loops, .. } = analyses;
    let shape = object! {
        header: number(func, loops[id].header()),
        depth: loops[id].depth(),
        latch: loops[id].latch().map(|latch| number(func, latch)),
        blocks: sorted_numbers(func, &loops.body(func.cfg(), id)),
    };
    Object { shape, facts }
}

/// One dependence in `nest`. With none, the entry that stands for every pair of its insns.
fn dependence<'a>(
    Analyses { func, loops, .. }: &Analyses<'_>,
    facts: &LoopFacts<'_>,
    nest: LoopId,
    found: Option<&'a Dependence>,
) -> impl Serialize + use<'a> {
    let directions = found.filter(|it| it.has_directions()).map(Dependence::directions);
    object! {
        from: found.map(|it| facts.uid(it.from())),
        to: found.map(|it| facts.uid(it.to())),
        kind: AsString(found.map_or(DependenceKind::Unknown, Dependence::kind)),
        distances: found.and_then(Dependence::distances),
        directions: directions.map(|all| Vec::from_iter(all.iter().map(|it| directions_text(it)))),
        header: number(func, loops[found.map_or(nest, Dependence::innermost_loop)].header()),
    }
}

fn insn(insn: Insn<'_>, target: Option<&MdTarget>) -> impl Serialize {
    #[derive(Serialize)]
    struct Object {
        uid: u32,
        bb: Option<u32>,
        #[serde(flatten)]
        recognition: Option<Recognition>,
    }
    Object {
        uid: insn.uid().0,
        bb: insn.block().map(|block| number(insn.function(), block)),
        recognition: target.map(|target| Recognition::of(insn, target)),
    }
}

fn regno(resource: Resource) -> i64 {
    resource.as_reg().map_or(-1, |reg| reg.0.into())
}

/// Where a value comes from: `insn:12`, `phi:4`, `head:4`, `end:4`, `entry` or `undef`.
struct Source<'a>(&'a Function, Option<DefInfo<'a>>);

impl Serialize for Source<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.1 {
            Some(def) => serializer.collect_str(&def.insn().name(self.0)),
            None => serializer.serialize_str("undef"),
        }
    }
}

fn ebb<'a>(func: &'a Function, ebb: EbbInfo<'a>) -> impl Serialize {
    let phi = move |phi: PhiInfo<'a>| {
        object! {
            regno: regno(phi.resource()),
            degenerate: phi.is_degenerate(),
            inputs: Lazy(move || phi.inputs().map(move |input| Source(func, input.def()))),
        }
    };
    object! {
        first: number(func, ebb.first_bb().id()),
        blocks: Lazy(move || ebb.bbs().map(move |bb| number(func, bb.id()))),
        phis: Lazy(move || ebb.phis().map(phi)),
    }
}

fn accesses<'a>(func: &'a Function, insn: InsnInfo<'a>) -> Option<impl Serialize> {
    let uses = move || insn.uses().filter(|it| !it.only_occurs_in_notes());
    let kind = |def: DefInfo<'_>| if def.is_set() { "set" } else { "clobber" };
    Some(object! {
        uid: func.insn(insn.rtl()?).uid().0,
        uses: Lazy(move || uses().map(move |it| (regno(it.resource()), Source(func, it.def())))),
        defs: Lazy(move || insn.defs().map(move |def| (regno(def.resource()), kind(def)))),
    })
}
