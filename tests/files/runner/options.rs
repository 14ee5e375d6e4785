//! The directives that say how a function is read and checked.

use anyhow::{Context, Result, bail};
use rtlssa::md::MdTarget;
use rtlssa::passes::random::AnyInsn;
use rtlssa::rtl::cfg::{Count, Quality};
use rtlssa::rtl::{Arch, Exceptions, Function, Mode, Reader, RegNo, RtxFlags, Stage, Target};

use super::case::{Directive, Subject};
use super::expression::Expression;
use super::toy::Toy;
use super::words::Words;

/// What the test of equivalence must say after a function is changed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Demand {
    Checked,
    Unchecked,
    Differs,
}

pub(super) struct Options {
    pub(super) arch: Arch,
    is_toy: bool,
    is_snippet: bool,
    stage: Option<Stage>,
    exceptions: Exceptions,
    globals: Vec<RegNo>,
    counts: Vec<u64>,
    pub(super) outputs: Vec<(RegNo, Mode)>,
    pub(super) demand: Demand,
}

impl Options {
    /// The options among `directives`, and the other directives, which are steps.
    pub(super) fn take_from(directives: Vec<&Directive>) -> Result<(Self, Vec<&Directive>)> {
        let target = directives.iter().rfind(|directive| directive.name == "target");
        let target = target.context("the case needs a line such as `;; target: x86_64`")?;
        let mut options = Self {
            arch: Arch::from_name(&target.arguments)
                .with_context(|| format!("{}: there is no such target", target.place()))?,
            is_toy: false,
            is_snippet: false,
            stage: None,
            exceptions: Exceptions::empty(),
            globals: Vec::new(),
            counts: Vec::new(),
            outputs: Vec::new(),
            demand: Demand::Checked,
        };
        let mut steps = Vec::new();
        for directive in directives {
            if !options.take(directive).with_context(|| directive.place())? {
                steps.push(directive);
            }
        }
        Ok((options, steps))
    }

    /// Tells whether `directive` is an option.
    fn take(&mut self, directive: &Directive) -> Result<bool> {
        let value = directive.arguments.as_str();
        match (directive.name.as_str(), value) {
            ("target", _) => {}
            ("recog", "toy") => self.is_toy = true,
            ("recog", _) => bail!("expected `toy`"),
            ("inputs", "all") => self.is_snippet = true,
            ("inputs", _) => bail!("expected `all`"),
            ("stage", "unallocated") => self.stage = Some(Stage::Unallocated),
            ("stage", "allocated") => self.stage = Some(Stage::Allocated),
            ("stage", _) => bail!("expected `unallocated` or `allocated`"),
            ("exceptions", "non-call") => self.exceptions |= Exceptions::NON_CALL,
            ("exceptions", "deletable") => self.exceptions |= Exceptions::DELETABLE,
            ("exceptions", _) => bail!("expected `non-call` or `deletable`"),
            ("global", _) => {
                let reg = self.arch.machine().find_reg(value);
                self.globals.push(reg.context("expected the name of a hard register")?);
            }
            ("counts", _) => {
                let mut words = Words::new(value);
                self.counts = vec![words.number()?];
                while !words.is_at_end() {
                    self.counts.push(words.number()?);
                }
            }
            ("output", _) => {
                let output = Expression::read(value, self.arch)?;
                let reg = output.get().as_reg().context("expected a `reg`")?;
                self.outputs.push((reg, output.get().mode()));
            }
            ("unchecked" | "differs", "") => bail!("say why"),
            ("unchecked", _) => self.demand = Demand::Unchecked,
            ("differs", _) => self.demand = Demand::Differs,
            _ => return Ok(false),
        }
        directive.refuse_expectation()?;
        Ok(true)
    }

    pub(super) fn target(&self) -> Box<dyn Target> {
        if self.is_toy {
            return Box::new(Toy);
        }
        match MdTarget::bundled(self.arch) {
            Some(target) => Box::new(target),
            None => Box::new(AnyInsn),
        }
    }

    pub(super) fn read_function(&self, subject: &Subject) -> Result<Function> {
        // The blank lines make the reader count lines as the file does.
        let mut text = "\n".repeat(subject.line - 1) + &subject.text;
        if self.is_snippet {
            // The test of equivalence knows a snippet by the name that the reader gives one.
            let name = subject.name().unwrap_or_default();
            text = text.replacen(&format!("\"{name}\""), "\"snippet\"", 1);
        }
        let mut reader = Reader::new(text.as_bytes()).with_machine(self.arch.machine());
        let mut func = reader.next().context("expected a function")??.parse()?;

        if let Some(stage) = self.stage {
            func.set_stage(stage);
        }
        func.set_exceptions(func.exceptions() | self.exceptions);
        for reg in marked_results(&func) {
            func.implicit_regs_mut().exit_uses.insert(reg);
        }
        for &reg in &self.globals {
            func.implicit_regs_mut().always_live.insert(reg);
            func.implicit_regs_mut().exit_uses.insert(reg);
        }
        let blocks: Vec<_> = func.real_blocks().collect();
        if !self.counts.is_empty() && self.counts.len() != blocks.len() {
            bail!("line {}: `counts` needs {} numbers", subject.line, blocks.len());
        }
        for (block, &count) in blocks.into_iter().zip(&self.counts) {
            func.block_mut(block).count = Some(Count::new(count, Quality::Guessed));
        }
        Ok(func)
    }
}

/// The registers that are set as `reg/i`. Without them, a case that leaves out `crtl` would have no
/// result, and any change would pass.
fn marked_results(func: &Function) -> Vec<RegNo> {
    let mut results = Vec::new();
    for (dest, _) in func.chain().filter_map(|insn| insn.single_set()) {
        if dest.flags().contains(RtxFlags::RETURN_VAL) {
            results.extend(dest.as_reg());
        }
    }
    results
}
