//! The view for people: one line per insn, with what `--show` asks for around it.

use std::fmt::{self, Display, Formatter};

use crate::cfg::{BlockId, DomTree, EdgeId, Hotness};
use crate::dataflow::Cursor;
use crate::loops::{Irreducible, LoopId, Order};
use crate::md::MdTarget;
use crate::rtl::{Assumption, Function, Insn, InsnKind, RegSet};
use crate::ssa::EbbInfo;
use anstyle::{AnsiColor, Style};

use super::loop_facts::LoopFacts;
use super::recog::Recognition;
use super::words::{Words, counted, joined};
use super::{Escaped, loop_text};
use crate::cli::analyses::Analyses;
use crate::cli::args::Show;

/// Remarks line up after insns of at most this many characters.
const INSN_WIDTH: usize = 44;

/// The views that are listed by loop rather than by block.
const OF_LOOPS: [Show; 4] = [Show::Loops, Show::Scev, Show::Counts, Show::Deps];

const TITLE: Style = Style::new().bold();
const BLOCK: Style = AnsiColor::Yellow.on_default().bold();
const PHI: Style = AnsiColor::Magenta.on_default();
const EDGE: Style = AnsiColor::Yellow.on_default();
const REMARK: Style = AnsiColor::Cyan.on_default();
const ASIDE: Style = Style::new().dimmed();

pub(super) struct View<'a> {
    analyses: &'a Analyses<'a>,
    func: &'a Function,
    words: Words<'a>,
    /// Given if insns are to be recognised.
    target: Option<&'a MdTarget>,
    file: Option<&'a str>,
    show: &'a [Show],
    has_color: bool,
    post_dom: Option<DomTree>,
}

impl<'a> View<'a> {
    pub(super) fn new(
        analyses: &'a Analyses<'a>,
        target: Option<&'a MdTarget>,
        file: Option<&'a str>,
        show: &'a [Show],
        has_color: bool,
    ) -> Self {
        let post_dom =
            show.contains(&Show::Dom).then(|| DomTree::post_dominators(analyses.func.cfg()));
        let func = analyses.func;
        Self { analyses, func, words: Words(func), target, file, show, has_color, post_dom }
    }

    fn shows(&self, what: Show) -> bool {
        self.show.contains(&what)
    }

    fn paint(&self, style: Style, text: impl Display) -> String {
        if self.has_color { format!("{style}{text}{style:#}") } else { text.to_string() }
    }

    fn title(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (func, name) = (self.func, self.func.name());
        write!(f, "{}", self.paint(TITLE, format_args!("function {}", Escaped(&name.source))))?;
        if name.assembler != name.source {
            write!(f, " ({})", Escaped(&name.assembler))?;
        }
        self.file.map_or(Ok(()), |file| write!(f, " in {}", Escaped(file)))?;
        let insns = func.real_blocks().flat_map(|block| func.nondebug_insns(block)).count();
        let (insns, blocks) =
            (counted(insns, "insn"), counted(func.real_blocks().count(), "block"));
        writeln!(f, ": {}, {insns}, {blocks}", func.machine().name)?;
        for assumption in func.assumptions() {
            if let Assumption::GuessedEdges(doubt) = assumption {
                writeln!(f, "  edges are guessed for {doubt}")?;
            }
        }
        Ok(())
    }

    fn loops(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Analyses { dom, loops, .. } = self.analyses;
        let facts = LoopFacts::new(self.analyses, self.show);
        let dependences = facts.dependences_by_loop();
        let titles = loops.display(self.func.cfg()).to_string();
        for (id, title) in loops.iter(Order::OutermostFirst).zip(titles.lines()) {
            writeln!(f, "  {title}")?;
            for line in loop_text::lines(&facts, id, &dependences[id], |reg| self.words.reg(reg)) {
                writeln!(f, "    {}", Escaped(line))?;
            }
        }
        let irreducible = Irreducible::new(self.func.cfg(), dom, loops);
        if !irreducible.is_empty() {
            let blocks = irreducible.blocks().iter().map(|&block| self.words.block(block));
            writeln!(f, "  irreducible: {}", joined(blocks, " "))?;
        }
        Ok(())
    }

    /// The short facts after a block's name.
    fn block_facts(&self, block: BlockId) -> Vec<String> {
        let (cfg, Analyses { dom, loops, ssa, .. }) = (self.func.cfg(), self.analyses);
        let mut facts = Vec::new();
        if self.shows(Show::Cfg) {
            let preds = joined(cfg.pred_blocks(block).map(|pred| self.words.block(pred)), " ");
            facts.push(if preds.is_empty() {
                "unreachable".into()
            } else {
                format!("from {preds}")
            });
            facts.extend(self.words.frequency(block).map(|runs| format!("freq {runs:.2}")));
            facts.extend((cfg[block].hotness != Hotness::MaybeHot).then(|| "cold".into()));
        }
        if self.shows(Show::Loops) && loops.innermost(block) != LoopId::ROOT {
            let role = if loops.headed_by(block).is_some() { "heads" } else { "in" };
            facts.push(format!("{role} loop {}", loops.innermost(block)));
        }
        let first = ssa.bb(block).ebb().first_bb().id();
        if self.shows(Show::Ssa) && first != block {
            facts.push(format!("extends {}", self.words.block(first)));
        }
        for (title, tree) in
            self.post_dom.iter().flat_map(|post_dom| [("idom", dom), ("ipdom", post_dom)])
        {
            facts.extend(
                tree.parent(block).map(|parent| format!("{title} {}", self.words.block(parent))),
            );
        }
        facts
    }

    fn live(&self, f: &mut Formatter<'_>, title: &str, regs: &RegSet) -> fmt::Result {
        let line = self.shows(Show::Live).then(|| self.words.live(title, regs)).flatten();
        line.map_or(Ok(()), |line| writeln!(f, "{}", self.paint(ASIDE, format!("        {line}"))))
    }

    fn phis(&self, f: &mut Formatter<'_>, ebb: EbbInfo<'_>) -> fmt::Result {
        ebb.phis()
            .try_for_each(|phi| writeln!(f, "        {}", self.paint(PHI, self.words.phi(phi))))
    }

    /// The definitions that `insn` uses or, failing that, the lives that it starts and ends.
    fn remark(&self, insn: Insn<'_>, cursor: &mut Cursor<'_>) -> String {
        if self.shows(Show::Ssa) {
            let uses =
                self.analyses.ssa.rtl_insn(insn.id()).into_iter().flat_map(|insn| insn.uses());
            let uses = uses.filter(|read| !read.only_occurs_in_notes());
            return joined(
                uses.map(|it| {
                    format!("{}@{}", self.words.resource(it.resource()), self.words.source(it))
                }),
                " ",
            );
        } else if !self.shows(Show::Live) {
            return String::new();
        }
        let (mut ended, mut started) =
            (cursor.before(insn.id()).clone(), cursor.after(insn.id()).clone());
        let kept: RegSet = ended.intersection(&started).collect();
        ended.subtract(&kept);
        started.subtract(&kept);
        let changes =
            ended.iter().map(|reg| ('-', reg)).chain(started.iter().map(|reg| ('+', reg)));
        joined(changes.map(|(sign, reg)| format!("{sign}{}", self.words.reg(reg))), " ")
    }

    fn insn(&self, f: &mut Formatter<'_>, insn: Insn<'_>, cursor: &mut Cursor<'_>) -> fmt::Result {
        let (text, mut remark) = (insn.slim().to_string(), self.remark(insn, cursor));
        let target = self.target.filter(|_| insn.kind().is_nondebug());
        let recognition = target.map(|target| Recognition::of(insn, target));
        if let Some(recognition) = &recognition {
            remark = format!("{{{}}} {remark}", Escaped(recognition)).trim_end().into();
        }
        let padding = INSN_WIDTH.saturating_sub(text.chars().count());
        let text = if insn.kind() == InsnKind::Debug { self.paint(ASIDE, text) } else { text };
        write!(f, "{:>6}  {text}", insn.uid())?;
        if !remark.is_empty() {
            write!(f, "{:padding$}  {}", "", self.paint(REMARK, remark))?;
        }
        writeln!(f)?;
        recognition.iter().flat_map(|it| &it.nearest).try_for_each(|miss| {
            writeln!(f, "{}", self.paint(ASIDE, format_args!("          near {}", Escaped(miss))))
        })
    }

    fn edge(&self, id: EdgeId) -> String {
        let (dest, chance) = (self.func.cfg()[id].dest(), self.words.chance(id));
        let words = [self.words.block(dest)].into_iter().chain(chance);
        joined(words.chain(self.words.edge_kinds(id)), " ")
    }

    fn block(&self, f: &mut Formatter<'_>, block: BlockId, cursor: &mut Cursor<'_>) -> fmt::Result {
        let Analyses { dataflow, ssa, .. } = self.analyses;
        let (name, facts) =
            (self.paint(BLOCK, self.words.block(block)), self.block_facts(block).join(", "));
        if ![Show::Cfg, Show::Live, Show::Ssa, Show::Recog].into_iter().any(|what| self.shows(what))
        {
            return writeln!(f, "  {name}: {facts}");
        }
        writeln!(f, "\n{name}:{}{facts}", if facts.is_empty() { "" } else { " " })?;
        self.live(f, "in", dataflow.live_in(block))?;
        let ebb = ssa.bb(block).ebb();
        if self.shows(Show::Ssa) && ebb.first_bb().id() == block {
            self.phis(f, ebb)?;
        }
        self.func.real_insns(block).try_for_each(|insn| self.insn(f, insn, cursor))?;
        self.live(f, "out", dataflow.live_out(block))?;
        if self.shows(Show::Cfg) && block != BlockId::EXIT {
            let succs =
                joined(self.func.cfg().succs(block).iter().map(|&edge| self.edge(edge)), ", ");
            let succs = if succs.is_empty() { "nowhere" } else { &succs };
            writeln!(f, "{}", self.paint(EDGE, format_args!("     -> {succs}")))?;
        }
        Ok(())
    }
}

impl Display for View<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Analyses { dataflow, ssa, .. } = self.analyses;
        self.title(f)?;
        if OF_LOOPS.into_iter().any(|what| self.shows(what)) {
            self.loops(f)?;
        }
        // In the order of the SSA form, each extended block is in one piece.
        let blocks: Vec<_> = match self.shows(Show::Ssa) {
            true => ssa.bbs().map(|bb| bb.id()).collect(),
            false => self.func.blocks().collect(),
        };
        let exit_has_phis = self.shows(Show::Ssa)
            && ssa.bb(BlockId::EXIT).ebb().phis().any(|it| !it.is_degenerate());
        let is_shown =
            |block: &BlockId| !block.is_fixed() || *block == BlockId::EXIT && exit_has_phis;
        if self.show.iter().any(|what| !OF_LOOPS.contains(what)) {
            let mut cursor = dataflow.live_cursor(self.func);
            blocks
                .into_iter()
                .filter(is_shown)
                .try_for_each(|block| self.block(f, block, &mut cursor))?;
        }
        writeln!(f)
    }
}
