//! One Graphviz graph, with a cluster for each function, loop and extended basic block.

use std::fmt::{self, Display, Formatter};

use crate::cfg::{BlockId, EdgeFlags, EdgeId, EdgeOrigin, Hotness};
use crate::loops::{LoopId, Order};

use super::words::{Words, joined};
use super::{Escaped, Origin};
use crate::cli::analyses::Analyses;
use crate::cli::args::Show;

// Without `newrank`, dot ranks each cluster on its own, and gives up on many real graphs.
pub(super) const OPENING: &str = r#"digraph rtl {
graph [newrank=true, searchsize=1000, fontname=Helvetica, fontsize=11, labeljust=l, ranksep=0.3];
node [shape=box, style=filled, fillcolor=white, fontname=Courier, fontsize=10];
edge [fontname=Helvetica, fontsize=9, arrowsize=0.7];
"#;
pub(super) const CLOSING: &str = "}\n";

/// Longer lines are wrapped: dot limits the width of a node, and the length of a string.
const LINE_CHARS: usize = 96;

/// Those of loops at odd and even depths.
const LOOP_FILLS: [&str; 2] = ["#d3e2f7", "#e9f1fc"];

/// Lines set flush left, as one string of the dot language.
struct Label<'a>(&'a [String]);

impl Display for Label<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut separator = "";
        for line in self.0 {
            let chars: Vec<_> = Escaped(line).to_string().chars().collect();
            for (index, piece) in chars.chunks(LINE_CHARS).enumerate() {
                // In a label, `\N` would be the node's name and `&lt;` an entity.
                let piece = String::from_iter(piece).replace('\\', r"\\").replace('"', "\\\"");
                let indent = if index == 0 { "" } else { "        " };
                write!(f, "{separator}\"{indent}{}\\l\"", piece.replace('&', "&amp;"))?;
                separator = "\n  + ";
            }
        }
        if separator.is_empty() { f.write_str("\"\"") } else { Ok(()) }
    }
}

/// One function.
pub(super) struct Cluster<'a> {
    analyses: &'a Analyses<'a>,
    words: Words<'a>,
    file: Option<&'a str>,
    show: &'a [Show],
    /// Starts the name of each node and cluster, as all functions share one graph.
    prefix: String,
}

impl<'a> Cluster<'a> {
    pub(super) fn new(analyses: &'a Analyses<'a>, origin: Origin<'a>, show: &'a [Show]) -> Self {
        let prefix = format!("f{}_{}", origin.position.0, origin.position.1);
        Self { analyses, words: Words(analyses.func), file: origin.file(), show, prefix }
    }

    fn node_name(&self, block: BlockId) -> String {
        format!("{}_{}", self.prefix, self.words.block(block))
    }

    fn lines(&self, block: BlockId) -> Vec<String> {
        let (Analyses { func, dataflow, ssa, .. }, words) = (self.analyses, self.words);
        let mut title = vec![words.block(block)];
        title.extend(words.frequency(block).map(|runs| format!("freq {runs:.2}")));
        title.extend((func.cfg()[block].hotness != Hotness::MaybeHot).then(|| "cold".into()));
        let mut lines = vec![title.join(", ")];

        let indented = |line| format!("       {line}");
        let live = |title, regs| {
            self.show.contains(&Show::Live).then(|| words.live(title, regs))?.map(indented)
        };
        lines.extend(live("in", dataflow.live_in(block)));
        let ebb = ssa.bb(block).ebb();
        if self.show.contains(&Show::Ssa) && ebb.first_bb().id() == block {
            lines.extend(ebb.phis().map(|phi| indented(words.phi(phi))));
        }
        if self.show.contains(&Show::Cfg) {
            let insns = func.nondebug_insns(block);
            lines.extend(insns.map(|insn| format!("{:>5}  {}", insn.uid(), insn.slim())));
        }
        lines.extend(live("out", dataflow.live_out(block)));
        lines
    }

    /// `blocks` are those of one extended block that have the same innermost loop.
    fn extended_block(&self, f: &mut Formatter<'_>, blocks: &[BlockId]) -> fmt::Result {
        let first = self.analyses.ssa.bb(blocks[0]).ebb().first_bb().id();
        let (name, rest) =
            (self.words.block(first), if first == blocks[0] { "" } else { ", cont." });
        writeln!(f, "subgraph cluster_{}_ebb {{", self.node_name(blocks[0]))?;
        writeln!(f, r#"label="EBB {name}{rest}"; fontsize=9; style=dashed; color=gray55;"#)?;
        for &block in blocks {
            writeln!(f, "{} [label={}];", self.node_name(block), Label(&self.lines(block)))?;
        }
        writeln!(f, "}}")
    }

    /// Clusters must nest, so an extended block that runs out of a loop is cut at the loop's edge.
    fn clusters(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Analyses { loops, ssa, .. } = self.analyses;
        let mut pieces = loops.loop_map(Vec::new());
        for ebb in ssa.ebbs() {
            let blocks: Vec<_> = ebb.bbs().map(|bb| bb.id()).filter(|it| !it.is_fixed()).collect();
            for piece in blocks.chunk_by(|&a, &b| loops.innermost(a) == loops.innermost(b)) {
                pieces[loops.innermost(piece[0])].push(piece.to_vec());
            }
        }
        pieces[LoopId::ROOT].iter().try_for_each(|piece| self.extended_block(f, piece))?;

        let mut open = 0;
        for id in loops.iter(Order::OutermostFirst) {
            let depth = loops[id].depth();
            f.write_str(&"}\n".repeat(std::mem::replace(&mut open, depth) + 1 - depth))?;
            writeln!(f, "subgraph cluster_{}_loop{id} {{", self.prefix)?;
            write!(f, r##"label="loop {id}"; fontsize=11; style="rounded,filled"; "##)?;
            writeln!(f, r##"color="#3d6fb4"; fillcolor="{}";"##, LOOP_FILLS[depth % 2])?;
            pieces[id].iter().try_for_each(|piece| self.extended_block(f, piece))?;
        }
        f.write_str(&"}\n".repeat(open))
    }

    fn edge(&self, f: &mut Formatter<'_>, id: EdgeId) -> fmt::Result {
        let Analyses { func, dom, .. } = self.analyses;
        let (edge, is_back) = (&func.cfg()[id], dom.dfs().is_back_edge(func.cfg(), id));
        let has = |flag| edge.flags.contains(flag);
        let color = match () {
            () if has(EdgeFlags::EH) => "#c62828",
            () if has(EdgeFlags::SIBCALL) => "#2e7d32",
            () if has(EdgeFlags::ABNORMAL) => "#8e44ad",
            () if is_back => "#1f5fbf",
            () => "black",
        };
        let style = match () {
            () if has(EdgeFlags::FAKE) || edge.origin == EdgeOrigin::Guessed => "dotted",
            () if has(EdgeFlags::EH) || has(EdgeFlags::ABNORMAL) => "dashed",
            () if has(EdgeFlags::FALLTHRU) => "bold",
            () => "solid",
        };
        let kinds = self.words.edge_kinds(id).filter(|kind| kind != "fallthru");
        let words = self.words.chance(id).into_iter().chain(kinds);
        let label = joined(words.chain(is_back.then(|| "back".into())), " ");
        write!(f, "{} -> {} [", self.node_name(edge.src()), self.node_name(edge.dest()))?;
        write!(f, r#"color="{color}", style={style}"#)?;
        if !label.is_empty() {
            write!(f, r#", label=" {label}""#)?;
        }
        writeln!(f, "];")
    }
}

impl Display for Cluster<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let func = self.analyses.func;
        writeln!(f, "subgraph cluster_{} {{", self.prefix)?;
        let name = func.name();
        let mut title = vec![name.source.clone()];
        title.extend((name.assembler != name.source).then(|| name.assembler.clone()));
        title.extend(self.file.map(|file| format!("in {file}")));
        writeln!(f, "label={}; fontsize=14; color=gray75;", Label(&title))?;
        for block in [BlockId::ENTRY, BlockId::EXIT] {
            let (node, name) = (self.node_name(block), self.words.block(block));
            writeln!(f, "{node} [label={name}, shape=oval, height=0.3];")?;
        }
        self.clusters(f)?;
        let mut edges = func.blocks().flat_map(|block| func.cfg().succs(block));
        edges.try_for_each(|&edge| self.edge(f, edge))?;
        writeln!(f, "}}")
    }
}
