//! Printing whole functions, with their blocks and edges.

use std::fmt;

use rtlssa_cfg::{BlockId, Cfg, Direction, EdgeId, EdgeOrigin, Hotness, Probability};

use super::Printer;
use crate::dump_syntax::{self as syntax, SUMMARY_SETS};
use crate::read::Port;
use crate::{Exceptions, Function, Insn, InsnUid, Insns, RegSet};

/// The names of `flags`, with `separator` between them.
fn flag_names<F: bitflags::Flags>(flags: F, separator: &str) -> String {
    flags.iter_names().map(|(name, _)| name).collect::<Vec<_>>().join(separator)
}

/// What an edge list calls `block`. `fixed` are the names of the entry and the exit.
fn block_name(cfg: &Cfg, block: BlockId, fixed: [&str; 2]) -> String {
    match block {
        BlockId::ENTRY => fixed[0].to_owned(),
        BlockId::EXIT => fixed[1].to_owned(),
        _ => cfg[block].number().to_string(),
    }
}

/// In GCC's chain, one insn stands for an insn and its delay slots.
fn is_in_chain(insn: &Insn<'_>) -> bool {
    insn.delay_owner().is_none()
}

fn uid_in_chain(insn: Insn<'_>) -> InsnUid {
    insn.sequence_uid().unwrap_or(insn.uid())
}

/// The neighbours of the insn that is to be printed next.
struct ChainWalk<I> {
    prev: Option<InsnUid>,
    /// The insns after it.
    ahead: I,
}

impl Printer<'_, '_> {
    pub(super) fn function(&mut self, func: &Function) -> fmt::Result {
        let name = func.name();
        let tail = func.header_tail.as_deref().unwrap_or(", funcdef_no=0)");
        writeln!(self.out, "\n{}{} ({}{tail}\n", syntax::HEADER, name.source, name.assembler)?;
        self.summary(func)?;

        let mut chain = ChainWalk { prev: None, ahead: func.chain().filter(is_in_chain).skip(1) };
        for block in func.blocks() {
            if !block.is_fixed() {
                self.block_header(func, block)?;
                self.edges(func, block, Direction::Backward)?;
                self.linked_insns(func.insns(block), &mut chain)?;
                self.edges(func, block, Direction::Forward)?;
                writeln!(self.out)?;
            }
            self.linked_insns(func.trailer(block), &mut chain)?;
        }
        Ok(())
    }

    /// Prints `insns`, which are the next of `chain`.
    fn linked_insns<'a>(
        &mut self,
        insns: Insns<'a>,
        chain: &mut ChainWalk<impl Iterator<Item = Insn<'a>>>,
    ) -> fmt::Result {
        for insn in insns.filter(is_in_chain) {
            let next = chain.ahead.next().map(uid_in_chain);
            self.insn_with_slots(insn, [chain.prev, next])?;
            writeln!(self.out)?;
            chain.prev = Some(uid_in_chain(insn));
        }
        Ok(())
    }

    fn summary(&mut self, func: &Function) -> fmt::Result {
        writeln!(self.out, "{}", syntax::SUMMARY)?;
        let mut implicit = func.implicit_regs().clone();
        for (title, set) in SUMMARY_SETS {
            write!(self.out, ";;  {title} \t")?;
            self.regs(func, set(&mut implicit))?;
        }
        let stage = syntax::name_of(&syntax::STAGES, func.stage());
        let layout = syntax::name_of(&syntax::LAYOUTS, func.layout());
        write!(self.out, ";;  {} stage={stage} layout={layout}", syntax::OUR_FACTS)?;
        self.rare_facts(func, " ")?;
        writeln!(self.out)
    }

    /// Prints `before` and the facts that the insns may not show, if there are any.
    fn rare_facts(&mut self, func: &Function, before: &str) -> fmt::Result {
        let mut facts = Vec::new();
        if let Some(arch) = func.machine().arch
            && !Port::of(func.machine()).implies(arch)
        {
            facts.push(format!("{}{}", syntax::TARGET_KEY, arch.name()));
        }
        if let Some(why) = func.machine().unmodelled {
            let why = syntax::name_of(&syntax::UNMODELLED, why);
            facts.push(format!("{}{why}", syntax::UNMODELLED_KEY));
        }
        if func.exceptions().contains(Exceptions::NON_CALL) {
            facts.push(syntax::NON_CALL_EXCEPTIONS.into());
        }
        if facts.is_empty() {
            return Ok(());
        }
        write!(self.out, "{before}{}", facts.join(" "))
    }

    fn regs(&mut self, func: &Function, regs: &RegSet) -> fmt::Result {
        for reg in regs.iter() {
            write!(self.out, " {} [{}]", reg.0, func.machine().reg_name(reg).unwrap_or_default())?;
        }
        writeln!(self.out)
    }

    fn block_header(&mut self, func: &Function, id: BlockId) -> fmt::Result {
        let cfg = func.cfg();
        let block = &func.cfg()[id];
        write!(self.out, ";; basic block {}", block.number())?;
        if let Some(count) = block.count {
            write!(self.out, ", count {count}")?;
        }
        self.out.write_str(match block.hotness {
            Hotness::MaybeHot => ", maybe hot\n",
            Hotness::NeverExecuted => ", probably never executed\n",
            _ => "\n",
        })?;
        let number = |other: Option<BlockId>| cfg[other.unwrap_or(id)].number();
        let (prev, next) = (number(func.prev_block(id)), number(func.next_block(id)));
        let flags = flag_names(block.flags, ", ");
        writeln!(self.out, ";;  prev block {prev}, next block {next}, flags: ({flags})")
    }

    fn edges(&mut self, func: &Function, block: BlockId, direction: Direction) -> fmt::Result {
        let title = if direction == Direction::Forward { "succ" } else { "pred" };
        write!(self.out, ";;  {title}:      ")?;
        for (index, &edge) in func.cfg().edges_from(block, direction).iter().enumerate() {
            if index != 0 {
                self.out.write_str("\n;;             ")?;
            }
            let other = func.cfg()[edge].head(direction);
            self.word(block_name(func.cfg(), other, ["ENTRY", "EXIT"]))?;
            self.edge_details(func, edge)?;
        }
        writeln!(self.out)
    }

    fn edge_details(&mut self, func: &Function, id: EdgeId) -> fmt::Result {
        let edge = &func.cfg()[id];
        let count = func.cfg().edge_count(id);
        if let Some(probability) = edge.probability {
            write!(self.out, " [{probability}] ")?;
        }
        if let Some(count) = count {
            write!(self.out, " count:{count}")?;
        }
        let location = func.edge_location(id).map(|at| (func.exprs().text(at.file), at));
        // Even empty, the flags keep a file's name from being taken for an earlier field.
        let is_like_field = |file: &str| file.starts_with(['(', '[']) || file.starts_with("count:");
        if !edge.flags.is_empty() || location.is_some_and(|(file, _)| is_like_field(file)) {
            write!(self.out, " ({})", flag_names(edge.flags, ","))?;
        }
        if let Some((file, at)) = location {
            write!(self.out, " {file}:{}:{}", at.line, at.column)?;
        }
        // Our own additions, for what GCC's text has no room for.
        // A multiple of 12.5% is exact as it is printed.
        if let Some(probability) = edge.probability
            && !probability.value().is_multiple_of(Probability::BASE / 8)
        {
            write!(self.out, " {{p={}}}", probability.value())?;
        }
        match edge.origin {
            EdgeOrigin::Printed => Ok(()),
            origin => write!(self.out, " {{{}}}", syntax::name_of(&syntax::ORIGINS, origin)),
        }
    }

    pub(super) fn compact_function(&mut self, func: &Function) -> fmt::Result {
        let name = func.name().assembler.replace('\\', "\\\\").replace('"', "\\\"");
        write!(self.out, "(function \"{name}\"")?;
        self.rare_facts(func, " ;; ")?;
        self.out.write_str("\n  (insn-chain")?;
        for block in func.blocks() {
            if !block.is_fixed() {
                let number = func.cfg()[block].number();
                write!(self.out, "\n    (block {number}")?;
                self.compact_edges(func.cfg(), block, Direction::Backward)?;
                self.compact_insns(func.insns(block), 6)?;
                self.compact_edges(func.cfg(), block, Direction::Forward)?;
                write!(self.out, "\n    ) ;; block {number}")?;
            }
            self.compact_insns(func.trailer(block), 4)?;
        }
        writeln!(self.out, "\n  ) ;; insn-chain")?;
        self.compact_result(func)?;
        writeln!(self.out, ") ;; function \"{name}\"")
    }

    fn compact_insns(&mut self, insns: Insns<'_>, margin: usize) -> fmt::Result {
        self.margin = margin;
        for insn in insns.filter(is_in_chain) {
            self.new_line(0)?;
            self.insn_with_slots(insn, [None; 2])?;
        }
        Ok(())
    }

    fn compact_edges(&mut self, cfg: &Cfg, block: BlockId, direction: Direction) -> fmt::Result {
        let title = if direction == Direction::Forward { "edge-to" } else { "edge-from" };
        for edge in cfg.edges_from(block, direction).iter().map(|&edge| &cfg[edge]) {
            let other = block_name(cfg, edge.head(direction), ["entry", "exit"]);
            write!(self.out, "\n      ({title} {other}")?;
            if !edge.flags.is_empty() {
                write!(self.out, " (flags \"{}\")", flag_names(edge.flags, " | "))?;
            }
            self.out.write_str(")")?;
        }
        Ok(())
    }

    /// The function's type is not known, so the result is given as words.
    fn compact_result(&mut self, func: &Function) -> fmt::Result {
        let machine = func.machine();
        let results = machine.int_results.iter().chain(&machine.float_results);
        let regs: Vec<_> = results
            .filter(|&&reg| func.implicit_regs().exit_uses.contains(reg))
            .filter_map(|&reg| {
                Some(format!("(reg/i:{} {})", machine.word_mode, machine.reg_name(reg)?))
            })
            .collect();
        match regs.as_slice() {
            [] => writeln!(self.out, "  (crtl)"),
            [reg] => writeln!(self.out, "  (crtl (return_rtx {reg}))"),
            _ => writeln!(self.out, "  (crtl (return_rtx (parallel [{}])))", regs.join(" ")),
        }
    }
}
