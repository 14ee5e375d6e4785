//! Stage 4: parsing one function's text into insns and a [`Listing`].
//!
//! The text is a `dump`, a `snippet` or in the `compact` form. Each finds insns for `insn` and
//! `note`, whose patterns go to `expr`, `leaf` and `attrs`. Filled delay slots go to `sequence`,
//! and the `;;` lines to `annotations`. Stage 2 has `measure` find where a pasted insn ends.
//! A `memo` spares parsing the same piece of text again.

mod annotations;
mod attrs;
mod compact;
mod dump;
mod expr;
mod insn;
mod leaf;
mod logs;
mod measure;
mod memo;
mod note;
mod sequence;
mod snippet;

use std::sync::Arc;

use rtlssa_cfg::BlockFlags;
use rustc_hash::FxHashMap;

pub(super) use self::logs::without_logs;
pub(super) use self::measure::{Measured, Measurer};
use self::memo::Memo;
use super::error::Parsed;
use super::limits;
use super::listing::Listing;
use super::scan::Cursor;
use crate::expr::pool::{ModeIndex, Node};
use crate::{ExprId, Function, FunctionName, Machine, PrintedCode, RegNo, Text};

/// The three slots of an expression's node.
type Slots = [u32; 3];

/// What kind of text a function is given in.
#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    /// A header, chatter and a whole listing, from which `indent` columns were taken.
    Dump {
        indent: usize,
    },
    Snippet,
    Compact,
}

/// How sure it is that the text is for the parser's machine.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fit {
    /// The file as a whole is, so any sign to the contrary is reason to detect it afresh.
    Likely,
    /// It was detected from this very text, or the user chose it.
    Settled,
    /// No machine is known yet, and only the syntax is of interest.
    Any,
}

/// Whether a text has raw strings, in which anything may look like an insn.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RawStrings {
    None,
    Possible,
}

/// The function's insns, which are in no block yet, and what else `text` says.
pub(super) fn parse(
    text: &str,
    form: Form,
    strings: RawStrings,
    name: &FunctionName,
    machine: Arc<Machine>,
    fit: Fit,
) -> Parsed<(Function, Listing)> {
    if let (Form::Dump { .. }, RawStrings::None) = (form, strings)
        && let Some(outline) = dump::guess_outline(text)
    {
        let mut parser = Parser::new(text, name.clone(), machine.clone(), fit);
        if parser.dump(text, outline).is_ok() {
            return Ok(parser.finish());
        }
    }
    let mut parser = Parser::new(text, name.clone(), machine, fit);
    match form {
        Form::Dump { .. } => parser.dump(text, dump::find_outline(text)?)?,
        Form::Snippet => parser.snippet(text)?,
        Form::Compact => parser.compact_function()?,
    }
    Ok(parser.finish())
}

/// Turns text into a function's expressions and insns, and lists what it says about their blocks.
struct Parser<'t> {
    cursor: Cursor<'t>,
    func: Function,
    listing: Listing,
    machine: Arc<Machine>,
    fit: Fit,
    depth: u32,
    open_vectors: u32,
    is_in_sequence: bool,
    /// The elements of the vectors that are open.
    elements: Vec<ExprId>,
    /// How many expressions `repeated xN` has stood for, and may.
    repeats: usize,
    max_repeats: usize,
    /// The highest register since it was last cleared.
    highest_reg: RegNo,
    modes: Vec<(&'t str, ModeIndex)>,
    files: FxHashMap<&'t str, Text>,
    last_file: Option<(&'t str, Text)>,
    /// The expressions that the compact form numbered for `reuse_rtx`.
    reusable: FxHashMap<u32, ExprId>,
    /// With [`Fit::Any`], the names of the registers that have no number.
    unnumbered_regs: Vec<&'t str>,
    /// Registers, integers and symbols, from their codes to their closing brackets.
    leaves: Memo<'t, Node>,
    /// The attributes of a `mem`, with its closing bracket: their place in the pool.
    mem_attrs: Memo<'t, u32>,
    printed_codes: Memo<'t, Option<PrintedCode>>,
    block_flags: Memo<'t, BlockFlags>,
}

impl<'t> Parser<'t> {
    fn new(text: &'t str, name: FunctionName, machine: Arc<Machine>, fit: Fit) -> Self {
        Self {
            cursor: Cursor::new(text, 0),
            func: Function::new(name, machine.clone()),
            listing: Listing::default(),
            machine,
            fit,
            depth: 0,
            open_vectors: 0,
            is_in_sequence: false,
            elements: Vec::new(),
            repeats: 0,
            max_repeats: text.len() + limits::REPEATS as usize,
            highest_reg: RegNo(0),
            modes: Vec::new(),
            files: FxHashMap::default(),
            last_file: None,
            reusable: FxHashMap::default(),
            unnumbered_regs: Vec::new(),
            leaves: Memo::default(),
            mem_attrs: Memo::default(),
            printed_codes: Memo::default(),
            block_flags: Memo::default(),
        }
    }

    fn finish(self) -> (Function, Listing) {
        let Self { mut func, listing, highest_reg, .. } = self;
        func.next_pseudo = func.next_pseudo.max(RegNo(highest_reg.0 + 1));
        (func, listing)
    }

    /// Makes room for what a listing of `len` bytes usually holds, so that few tables must grow.
    fn reserve_for(&mut self, len: usize) {
        // Past this size growing is cheap, since the system moves pages and not bytes.
        let insns = len.min(1 << 24) / 256;
        self.func.reserve(insns);
        self.listing.insns.reserve(insns);
        self.listing.blocks.reserve(insns / 4);
        self.listing.edges.reserve(insns / 2);
        self.leaves = Memo::new((2 * insns).min(4096));
        self.mem_attrs = Memo::new((insns / 4).min(512));
        self.printed_codes = Memo::new((insns / 2).min(128));
        self.block_flags = Memo::new(16);
    }

    #[inline]
    fn file(&mut self, name: &'t str) -> Text {
        if let Some((last, file)) = self.last_file
            && last == name
        {
            return file;
        }
        let file = *self.files.entry(name).or_insert_with(|| self.func.exprs.add_text(name));
        self.last_file = Some((name, file));
        file
    }
}
