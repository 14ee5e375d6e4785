//! One Graphviz graph, with a cluster for each function, loop and extended basic block.

use std::fmt::{self, Display, Formatter};

use rtlssa_cfg::{BlockId, EdgeFlags, EdgeId, EdgeOrigin, Hotness};
use rtlssa_loops::{LoopId, Order};

use super::View;
use crate::analyses::Analyses;
use crate::escape::Escaped;
use crate::show::Show;
use crate::words::Words;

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
    show: Show,
    /// Starts the name of each node and cluster, as all functions share one graph.
    prefix: String,
}

impl<'a> Cluster<'a> {
    pub(super) fn new(view: View<'a>) -> Self {
        let View { analyses, file, show, file_index, function_index, .. } = view;
        let prefix = format!("f{file_index}_{function_index}");
        Self { analyses, words: Words::new(analyses.func), file, show, prefix }
    }

    fn node_name(&self, block: BlockId) -> String {
        format!("{}_{}", self.prefix, self.words.block(block))
    }

    fn block_title(&self, block: BlockId) -> String {
        let mut title = self.words.block(block);
        if let Some(runs) = self.words.frequency(block) {
            title += &format!(", freq {runs:.2}");
        }
        if self.analyses.func.cfg()[block].hotness != Hotness::MaybeHot {
            title += ", cold";
        }
        title
    }

    fn lines(&self, block: BlockId) -> Vec<String> {
        let Analyses { func, dataflow, ssa, .. } = self.analyses;
        let indented = |line| format!("       {line}");
        let mut lines = vec![self.block_title(block)];
        if self.show.contains(Show::LIVE) {
            lines.extend(self.words.live("in", dataflow.live_in(block)).map(indented));
        }
        let ebb = ssa.bb(block).ebb();
        if self.show.contains(Show::SSA) && ebb.first_bb().id() == block {
            lines.extend(ebb.phis().map(|phi| indented(self.words.phi(phi))));
        }
        if self.show.contains(Show::CFG) {
            let insns = func.nondebug_insns(block);
            lines.extend(insns.map(|insn| format!("{:>5}  {}", insn.uid(), insn.slim())));
        }
        if self.show.contains(Show::LIVE) {
            lines.extend(self.words.live("out", dataflow.live_out(block)).map(indented));
        }
        lines
    }

    /// `blocks` are those of one extended block that have the same innermost loop.
    fn extended_block(&self, f: &mut Formatter<'_>, blocks: &[BlockId]) -> fmt::Result {
        let first = self.analyses.ssa.bb(blocks[0]).ebb().first_bb().id();
        let name = self.words.block(first);
        let rest = if first == blocks[0] { "" } else { ", cont." };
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
            let blocks: Vec<_> =
                ebb.bbs().map(|bb| bb.id()).filter(|block| !block.is_fixed()).collect();
            for piece in blocks.chunk_by(|&a, &b| loops.innermost(a) == loops.innermost(b)) {
                pieces[loops.innermost(piece[0])].push(piece.to_vec());
            }
        }
        for piece in &pieces[LoopId::ROOT] {
            self.extended_block(f, piece)?;
        }

        let mut open_loops = 0;
        for id in loops.iter(Order::OutermostFirst) {
            let depth = loops[id].depth();
            // Only the loops around this one stay open.
            f.write_str(&"}\n".repeat(open_loops - (depth - 1)))?;
            open_loops = depth;
            writeln!(f, "subgraph cluster_{}_loop{id} {{", self.prefix)?;
            write!(f, r##"label="loop {id}"; fontsize=11; style="rounded,filled"; "##)?;
            writeln!(f, r##"color="#3d6fb4"; fillcolor="{}";"##, LOOP_FILLS[depth % 2])?;
            for piece in &pieces[id] {
                self.extended_block(f, piece)?;
            }
        }
        f.write_str(&"}\n".repeat(open_loops))
    }

    fn edge(&self, f: &mut Formatter<'_>, id: EdgeId) -> fmt::Result {
        let Analyses { func, dom, .. } = self.analyses;
        let edge = &func.cfg()[id];
        let is_back = dom.dfs().is_back_edge(func.cfg(), id);
        let color = edge_color(edge.flags, is_back);
        let style = edge_style(edge.flags, edge.origin);
        let mut label = Vec::from_iter(self.words.probability(id));
        label.extend(self.words.edge_kinds(id).into_iter().filter(|kind| kind != "fallthru"));
        if is_back {
            label.push("back".into());
        }
        write!(f, "{} -> {} [", self.node_name(edge.src()), self.node_name(edge.dest()))?;
        write!(f, r#"color="{color}", style={style}"#)?;
        if !label.is_empty() {
            write!(f, r#", label=" {}""#, label.join(" "))?;
        }
        writeln!(f, "];")
    }
}

fn edge_color(flags: EdgeFlags, is_back: bool) -> &'static str {
    if flags.contains(EdgeFlags::EH) {
        "#c62828"
    } else if flags.contains(EdgeFlags::SIBCALL) {
        "#2e7d32"
    } else if flags.contains(EdgeFlags::ABNORMAL) {
        "#8e44ad"
    } else if is_back {
        "#1f5fbf"
    } else {
        "black"
    }
}

fn edge_style(flags: EdgeFlags, origin: EdgeOrigin) -> &'static str {
    if flags.contains(EdgeFlags::FAKE) || origin == EdgeOrigin::Guessed {
        "dotted"
    } else if flags.intersects(EdgeFlags::EH | EdgeFlags::ABNORMAL) {
        "dashed"
    } else if flags.contains(EdgeFlags::FALLTHRU) {
        "bold"
    } else {
        "solid"
    }
}

impl Display for Cluster<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let func = self.analyses.func;
        writeln!(f, "subgraph cluster_{} {{", self.prefix)?;
        let name = func.name();
        let mut title = vec![name.source.clone()];
        if name.assembler != name.source {
            title.push(name.assembler.clone());
        }
        if let Some(file) = self.file {
            title.push(format!("in {file}"));
        }
        writeln!(f, "label={}; fontsize=14; color=gray75;", Label(&title))?;
        for block in [BlockId::ENTRY, BlockId::EXIT] {
            let name = self.words.block(block);
            writeln!(f, "{} [label={name}, shape=oval, height=0.3];", self.node_name(block))?;
        }
        self.clusters(f)?;
        for &edge in func.blocks().flat_map(|block| func.cfg().succs(block)) {
            self.edge(f, edge)?;
        }
        writeln!(f, "}}")
    }
}
