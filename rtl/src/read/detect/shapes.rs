//! What the expressions in a text show of its byte order, its word size and its convention.
//!
//! Nothing here knows a machine. The text may be cut short, or not be RTL at all.

use std::collections::BTreeSet;
use std::ops::Range;

use memchr::memmem;
use rustc_hash::FxHashMap;

use crate::dump_syntax::SUMMARY;
use crate::read::limits;
use crate::read::scan::{Cursor, raw};
use crate::{Code, CodeClass, Mode, RegNo, RegSet};

/// Bounds each look ahead, so that a search stays linear.
const REACH: usize = 2048;

/// Bounds each list, so that judging a machine takes no long time.
const MAX_ITEMS: usize = 256;

/// A part of an integer in a register. All are in bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Part {
    pub(super) size: i64,
    pub(super) whole: i64,
    pub(super) offset: i64,
}

/// An insn at a function's start that takes an argument from a hard register.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ArgumentCopy {
    pub(super) uid: u32,
    pub(super) reg: RegNo,
    pub(super) size: u32,
    pub(super) is_integer: bool,
}

/// All sizes are in bytes.
#[derive(Clone, Default)]
pub(super) struct Shapes {
    pub(super) subregs: BTreeSet<Part>,
    /// The parts of pseudos that allocated registers say they hold. They are less sure.
    pub(super) origins: BTreeSet<Part>,
    pub(super) symbol_sizes: BTreeSet<i64>,
    pub(super) address_sizes: BTreeSet<i64>,
    pub(super) stored_pointer_sizes: BTreeSet<i64>,
    /// The widest integer that an insn computes into a register.
    pub(super) widest_result: i64,
    /// Those of each function, in order.
    pub(super) argument_copies: BTreeSet<Vec<ArgumentCopy>>,
    /// The registers that each call uses.
    pub(super) call_uses: Vec<RegSet>,
    /// The hard registers that some function uses although its prologue does not save them.
    pub(super) unsaved: RegSet,
}

impl Shapes {
    /// The shapes in the text of one function, outside its raw `strings`.
    pub(super) fn find(text: &str, strings: &[Range<usize>], has_origins: bool) -> Self {
        let mut shapes = Self::default();
        let mut look = |needle, note: &mut dyn FnMut(&mut Self, Cursor<'_>) -> Option<()>| {
            for offset in raw::find_between(text, needle, strings.iter().cloned()) {
                let mut end = text.len().min(offset + REACH);
                while !text.is_char_boundary(end) {
                    end -= 1;
                }
                note(&mut shapes, Cursor::new(&text[..end], offset + needle.len()));
            }
        };
        let mut last_seen = FxHashMap::default();
        look("(subreg", &mut Self::subreg);
        if has_origins {
            look("(reg", &mut |shapes, reg| shapes.origin(reg, &mut last_seen));
        }
        look("(set (reg", &mut Self::result);
        look("(mem", &mut |shapes, mem| {
            shapes.stored_pointer(mem);
            shapes.address(mem)
        });
        look("(symbol_ref", &mut Self::symbol);
        look("(call_insn", &mut Self::call);
        let has = |needle: &str| memmem::find(text.as_bytes(), needle.as_bytes()).is_some();
        let has_prologue = has("NOTE_INSN_PROLOGUE_END");
        let is_allocated = has_prologue || has_origins && has("[orig:");
        shapes.argument_copies.insert(if is_allocated {
            Vec::new()
        } else {
            argument_copies(text)
        });
        // A summary says more.
        if has_prologue && !has(SUMMARY) {
            shapes.unsaved = unsaved_regs(text);
        }
        shapes
    }

    pub(super) fn absorb(&mut self, other: &Self) {
        self.subregs.extend(&other.subregs);
        self.origins.extend(&other.origins);
        self.symbol_sizes.extend(&other.symbol_sizes);
        self.address_sizes.extend(&other.address_sizes);
        self.stored_pointer_sizes.extend(&other.stored_pointer_sizes);
        self.widest_result = self.widest_result.max(other.widest_result);
        self.unsaved.union_with(&other.unsaved);
        let room = MAX_ITEMS.saturating_sub(self.argument_copies.len());
        self.argument_copies.extend(other.argument_copies.iter().take(room).cloned());
        for uses in &other.call_uses {
            self.add_call(uses.clone());
        }
    }

    /// `(subreg:SI (reg:DI 93) 4)`.
    fn subreg(&mut self, mut cursor: Cursor<'_>) -> Option<()> {
        let size = small_int_size(&mut cursor)?;
        if !cursor.eat_str("(reg") {
            return None;
        }
        let whole = small_int_size(&mut cursor)?;
        rest_of_reg(&mut cursor)?;
        let offset = cursor.int("").ok()?;
        if size < whole && (0..whole).contains(&offset) {
            self.subregs.insert(Part { size, whole, offset });
        }
        Some(())
    }

    /// After allocation, all that is left of a subreg is an offset:
    /// `(reg:SI 0 x0 [orig:93 a+4 ] [93])`. An offset alone shows nothing, as a pseudo inherits that
    /// of the memory it is loaded from. So `last_seen` has the size and the offset with which each
    /// pseudo was last seen.
    fn origin(
        &mut self,
        mut cursor: Cursor<'_>,
        last_seen: &mut FxHashMap<u32, (i64, i64)>,
    ) -> Option<()> {
        let size = small_int_size(&mut cursor)?;
        let reg = rest_of_reg(&mut cursor)?.strip_suffix(']')?;
        let (attrs, pseudo) = reg.rsplit_once('[')?;
        let stated = attrs.strip_suffix(" ] ").and_then(|attrs| attrs.rsplit_once('+'));
        let offset = stated.and_then(|(_, offset)| offset.parse::<i32>().ok()).map_or(0, i64::from);
        let this = (size, offset);
        let other = last_seen.insert(pseudo.parse().ok()?, this)?;
        let [(size, start), (whole, whole_start)] = [this.min(other), this.max(other)];
        let offset = start - whole_start;
        if size < whole && (0..whole).contains(&offset) {
            self.origins.insert(Part { size, whole, offset });
        }
        Some(())
    }

    /// `(set (reg:DI 72) (plus:DI`.
    fn result(&mut self, mut cursor: Cursor<'_>) -> Option<()> {
        let size = small_int_size(&mut cursor)?;
        rest_of_reg(&mut cursor)?;
        cursor.expect(b'(', "").ok()?;
        let class = Code::from_name(cursor.word())?.class();
        if matches!(class, CodeClass::Unary | CodeClass::Binary | CodeClass::Commutative) {
            self.widest_result = self.widest_result.max(size);
        }
        Some(())
    }

    /// `(mem:QI (plus:SI`.
    fn address(&mut self, mut cursor: Cursor<'_>) -> Option<()> {
        flags_and_mode(&mut cursor)?;
        cursor.expect(b'(', "").ok()?;
        cursor.word();
        self.address_sizes.insert(small_int_size(&mut cursor)?);
        Some(())
    }

    /// `(mem/f:SI (reg:DI 95) [1 *p+0 S4 A32])`. Half of a wide pointer has another offset or
    /// alignment.
    fn stored_pointer(&mut self, mut cursor: Cursor<'_>) -> Option<()> {
        let (flags, mode) = flags_and_mode(&mut cursor)?;
        if !flags.contains("/f") {
            return None;
        }
        if mode == Mode::DI {
            self.stored_pointer_sizes.insert(8);
        } else if mode == Mode::SI {
            let (before, after) = cursor.rest().split_once(" S4 A")?;
            if before.ends_with("+0") && after.starts_with("32]") {
                self.stored_pointer_sizes.insert(4);
            }
        }
        Some(())
    }

    fn symbol(&mut self, mut cursor: Cursor<'_>) -> Option<()> {
        self.symbol_sizes.insert(small_int_size(&mut cursor)?);
        Some(())
    }

    /// The `(use (reg:DI 5 di))` of a call.
    fn call(&mut self, cursor: Cursor<'_>) -> Option<()> {
        let (insn, _) = cursor.rest().split_once("\n(").unwrap_or((cursor.rest(), ""));
        let uses = insn.split("(use (reg").skip(1);
        let regs = uses.filter_map(|reg| hard_reg(&mut Cursor::new(reg, 0)));
        self.add_call(regs.map(|(reg, _)| reg).collect());
        Some(())
    }

    fn add_call(&mut self, uses: RegSet) {
        if self.call_uses.len() < MAX_ITEMS && !self.call_uses.contains(&uses) {
            self.call_uses.push(uses);
        }
    }
}

/// Takes the flags and the mode that follow a code.
pub(super) fn flags_and_mode<'t>(cursor: &mut Cursor<'t>) -> Option<(&'t str, Mode)> {
    let flags = cursor.take_while(|byte| byte == b'/' || byte.is_ascii_lowercase());
    if !cursor.eat_adjacent(b':') {
        return None;
    }
    let mode = match cursor.word() {
        "DI" => Mode::DI,
        "SI" => Mode::SI,
        name => Mode::from_name(name)?,
    };
    Some((flags, mode))
}

/// The size of an integer of at most 64 bits.
pub(super) fn small_size(mode: Mode) -> Option<i64> {
    let bits = mode.int_bits()?;
    if matches!(bits, 8 | 16 | 32 | 64) { Some(i64::from(bits) / 8) } else { None }
}

/// Takes a mode, and gives its [`small_size`].
fn small_int_size(cursor: &mut Cursor<'_>) -> Option<i64> {
    let (_, mode) = flags_and_mode(cursor)?;
    small_size(mode)
}

/// Takes the rest of a `reg`, and gives it without the closing bracket.
fn rest_of_reg<'t>(cursor: &mut Cursor<'t>) -> Option<&'t str> {
    let rest = cursor.rest();
    let mut ends = memchr::memchr_iter(b')', rest.as_bytes());
    let mut len = ends.next()?;
    if !rest[..len].ends_with(']') && rest.as_bytes()[..len].contains(&b'[') {
        len = ends.find(|&end| rest[..end].ends_with(']'))?;
    }
    cursor.offset += len + 1;
    Some(&rest[..len])
}

/// Takes what follows `(reg` up to its attributes, if it has a number and a name.
fn hard_reg(cursor: &mut Cursor<'_>) -> Option<(RegNo, Mode)> {
    let (_, mode) = flags_and_mode(cursor)?;
    let reg = RegNo(cursor.number("", limits::HARD_REGISTER).ok()?);
    cursor.skip_space();
    if cursor.reg_name().is_empty() { None } else { Some((reg, mode)) }
}

/// Until allocation, a function starts by copying its arguments in order:
/// `(insn 2 ... (set (reg/v:DI 84 [ a ]) (reg:DI 5 di [ a ])))`.
fn argument_copies(text: &str) -> Vec<ArgumentCopy> {
    let end = memmem::find_iter(text.as_bytes(), b"NOTE_INSN_FUNCTION_BEG").last().unwrap_or(0);
    let start = memmem::rfind(&text.as_bytes()[..end], b"NOTE_INSN_BASIC_BLOCK").unwrap_or(0);
    let copy = |insn: &str| {
        let uid = Cursor::new(insn, 0).number("", limits::NUMBER).ok()?;
        // Of the hard registers, only an argument's names a variable.
        insn.split("(reg").skip(1).find_map(|rest| {
            let mut cursor = Cursor::new(rest, 0);
            let (reg, mode) = hard_reg(&mut cursor)?;
            let (size, is_integer) = (mode.size()?, mode.int_bits().is_some());
            if cursor.eat_str("[ ") {
                Some(ArgumentCopy { uid, reg, size, is_integer })
            } else {
                None
            }
        })
    };
    text[start..end].split("(insn ").skip(1).filter_map(copy).take(MAX_ITEMS).collect()
}

/// The registers that the insns use and the prologue does not save.
fn unsaved_regs(text: &str) -> RegSet {
    let (mut used, mut saved) = (RegSet::new(), RegSet::new());
    for insn in text.split("\n(insn").skip(1) {
        let (insn, _) = insn.split_once("\n(").unwrap_or((insn, ""));
        let regs = insn.split("(reg").skip(1).filter_map(|reg| hard_reg(&mut Cursor::new(reg, 0)));
        let list = if insn.starts_with("/f") { &mut saved } else { &mut used };
        list.extend(regs.map(|(reg, _)| reg));
    }
    used.subtract(&saved);
    used
}
