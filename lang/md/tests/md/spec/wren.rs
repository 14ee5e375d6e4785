//! The Wren, and short ways to ask about it.

use rtlssa_md::{Description, Match, MdTarget, OutputError, Port, Verdict};
use rtlssa_rtl::{Arch, Expr, Mode, Reader, Recog, RecogContext, RegNo, Stage, Target};

pub(crate) struct Wren(pub(crate) MdTarget);

pub(crate) fn describe(text: &str) -> Description {
    Description::parse(&format!("{}{text}", include_str!("wren.md"))).unwrap()
}

/// Why `text` is no description.
pub(crate) fn fault(text: &str) -> String {
    Description::parse(text).unwrap_err().cause().to_string()
}

/// Reads one pattern, in which `$9` is `(reg:DI 9)` and `#9` is `(const_int 9)`.
fn with_pattern<R>(text: &str, ask: impl FnOnce(Expr<'_>) -> R) -> R {
    let expand = |text: &str, mark, head| {
        let mut pieces = text.split(mark);
        let first = pieces.next().unwrap().to_owned();
        pieces.fold(first, |text, piece| {
            let (number, rest) = piece.split_at(piece.find([' ', ')', ']']).unwrap());
            format!("{text}({head} {number}){rest}")
        })
    };
    let text = expand(&expand(text, '$', "reg:DI"), '#', "const_int");
    let mut reader = Reader::new(text.as_bytes()).with_arch(Arch::Riscv64);
    let func = reader.next().unwrap().unwrap().parse().unwrap();
    ask(func.chain().next().unwrap().pattern())
}

fn context(stage: Stage) -> RecogContext {
    let mut context = RecogContext::default();
    (context.stage, context.may_add_clobbers) = (stage, true);
    context
}

impl Wren {
    pub(crate) fn new(text: &str) -> Self {
        Self::with(text, |_| {})
    }

    pub(crate) fn with(text: &str, change: impl FnOnce(&mut Port)) -> Self {
        let mut port = Port::new(Arch::Riscv64.machine());
        port.class("GENERAL_REGS", RegNo(0).range(32));
        port.class("BASE_REGS", RegNo(8).range(8));
        port.class("WORK_REGS", RegNo(16).range(8));
        port.class("FLOAT_REGS", RegNo(32).range(32));
        port.set("TARGET_MK2", false);
        change(&mut port);
        Self(MdTarget::new(describe(text), port))
    }

    pub(crate) fn mk2(text: &str) -> Self {
        Self::with(text, |port| port.set("TARGET_MK2", true))
    }

    /// The pattern's name, with a `+` for each clobber to add, if `insn` is an instruction.
    pub(crate) fn name_at(&self, stage: Stage, insn: &str) -> Option<String> {
        match with_pattern(insn, |pattern| self.0.recog(pattern, &context(stage))) {
            Recog::Yes(found) => {
                let name = found.name.as_deref().unwrap_or_default();
                Some(format!("{name}{}", "+".repeat(found.clobbers.len())))
            }
            Recog::No => None,
            Recog::Unknown(lack) => panic!("{insn} needs {lack}"),
        }
    }

    pub(crate) fn name(&self, insn: &str) -> Option<String> {
        self.name_at(Stage::Unallocated, insn)
    }

    pub(crate) fn accepts(&self, insn: &str) -> bool {
        self.name(insn).is_some()
    }

    /// Asks about the match of `insn` after register allocation.
    pub(crate) fn ask<R>(&self, insn: &str, ask: impl FnOnce(Match<'_>) -> R) -> R {
        with_pattern(insn, |pattern| match self.0.find(pattern, &context(Stage::Allocated)) {
            Verdict::Yes(found) => ask(found),
            _ => panic!("{insn} matches nothing"),
        })
    }

    pub(crate) fn alternative(&self, insn: &str) -> Option<usize> {
        self.ask(insn, |found| found.alternative().unwrap())
    }

    pub(crate) fn print(&self, insn: &str) -> Result<String, OutputError> {
        self.ask(insn, |found| found.assembly(found.alternative().unwrap().unwrap(), 77))
    }

    pub(crate) fn passes(&self, predicate: &str, op: &str, mode: Mode) -> bool {
        let context = context(Stage::Unallocated);
        with_pattern(&format!("(use {op})"), |pattern| {
            self.0
                .env(pattern, &context)
                .predicate(predicate, pattern.operand(0), mode)
                .known()
                .unwrap()
        })
    }
}
