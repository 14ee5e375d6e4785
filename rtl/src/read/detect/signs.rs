//! What gives away a variant of a machine: its byte order, its word size or its convention.

use memchr::memmem;
use rustc_hash::FxHashMap;

use crate::Mode;
use crate::read::scan::{Cursor, raw};

bitflags::bitflags! {
    /// Each counts only for the machines that its comment names.
    #[derive(Clone, Copy, Debug, Default)]
    pub(super) struct Signs: u16 {
        /// With words of 64 bits, the low part of one is at its start.
        const LOW_PART_FIRST = 1;
        /// With words of 64 bits, the low part of one is at its end.
        const LOW_PART_LAST = 1 << 1;
        /// RISC-V has an instruction that only RV64 has.
        const RV64 = 1 << 2;
        /// RISC-V has an instruction that only RV32 has.
        const RV32 = 1 << 3;
        /// RISC-V has what is usual on RV32, and rare on RV64 without a sign of that.
        const LIKE_RV32 = 1 << 4;
        /// An x86-64 function takes arguments as on Windows.
        const MS_ENTRY = 1 << 5;
        /// An x86-64 call passes arguments as on Windows.
        const MS_CALL = 1 << 6;
        /// An x86-64 function takes arguments as in System V.
        const SYSV_ENTRY = 1 << 7;
        /// AArch64 keeps a pointer in 32 bits. Its addresses have 64 even then.
        const NARROW_POINTER = 1 << 8;
        /// AArch64 keeps a pointer in 64 bits.
        const WIDE_POINTER = 1 << 9;
        /// x86 or RISC-V has an address of 32 bits.
        const NARROW_ADDRESS = 1 << 10;
    }
}

/// Bounds each look ahead, so that a search stays linear.
const REACH: usize = 2048;

/// The signs in the text of one function, which may be cut short or not be RTL at all.
pub(super) fn find(text: &str) -> Signs {
    let mut signs = entry(text);
    let mut look = |needle, judge: &mut dyn FnMut(Cursor<'_>) -> Option<Signs>| {
        for offset in raw::find_outside(text, needle) {
            let mut end = text.len().min(offset + REACH);
            while !text.is_char_boundary(end) {
                end -= 1;
            }
            signs |= judge(Cursor::new(&text[..end], offset + needle.len())).unwrap_or_default();
        }
    };
    let mut parts = FxHashMap::default();
    look("(subreg", &mut subreg);
    look("(reg", &mut |reg| reg_offset(reg, &mut parts));
    look("(set (reg", &mut wide_arithmetic);
    look("(mem", &mut address);
    look("(mem", &mut stored_pointer);
    look("(symbol_ref", &mut symbol);
    look("(call_insn", &mut call);
    look("(unspec_volatile [", &mut windows_prologue);
    look("{*movd", &mut move_pattern);
    signs
}

/// Takes the flags and the mode that follow a code.
pub(super) fn flags_and_mode<'t>(cursor: &mut Cursor<'t>) -> Option<(&'t str, Mode)> {
    let flags = cursor.take_while(|byte| byte == b'/' || byte.is_ascii_lowercase());
    if !cursor.eat_adjacent(b':') {
        return None;
    }
    Some((flags, Mode::from_name(cursor.word())?))
}

/// Takes a mode, if it is that of an integer of at most 64 bits, and gives its size.
fn small_int_size(cursor: &mut Cursor<'_>) -> Option<i64> {
    let (_, mode) = flags_and_mode(cursor)?;
    let bits = mode.int_bits()?;
    if matches!(bits, 8 | 16 | 32 | 64) { Some(i64::from(bits) / 8) } else { None }
}

/// Takes the rest of a `reg`, and gives it without the closing bracket.
fn rest_of_reg<'t>(cursor: &mut Cursor<'t>) -> Option<&'t str> {
    let rest = cursor.rest();
    let first = rest.find(['[', ')'])?;
    let len = if rest[first..].starts_with('[') { rest.find("])")? + 1 } else { first };
    cursor.offset += len + 1;
    Some(&rest[..len])
}

/// A subreg that is smaller than a word must be the low part: `(subreg:SI (reg:DI 93) 4)`.
fn subreg(mut cursor: Cursor<'_>) -> Option<Signs> {
    let outer = small_int_size(&mut cursor)?;
    if !cursor.eat_str("(reg") {
        return None;
    }
    let inner = small_int_size(&mut cursor)?;
    rest_of_reg(&mut cursor)?;
    match cursor.int("").ok()? {
        _ if outer >= inner => None,
        0 => Some(Signs::LOW_PART_FIRST),
        4 if outer == 4 => Some(Signs::LOW_PART_LAST | Signs::LIKE_RV32),
        offset if offset == inner - outer => Some(Signs::LOW_PART_LAST),
        _ => None,
    }
}

/// After allocation, all that is left of a subreg is an offset:
/// `(reg:SI 0 x0 [orig:93 a+4 ] [93])`. An offset alone shows nothing, as a pseudo inherits that of
/// the memory it is loaded from. So `parts` has the size and the offset with which each pseudo was
/// last seen.
fn reg_offset(mut cursor: Cursor<'_>, parts: &mut FxHashMap<u32, (i64, i64)>) -> Option<Signs> {
    let size = small_int_size(&mut cursor)?;
    let reg = rest_of_reg(&mut cursor)?.strip_suffix(']')?;
    let (attrs, pseudo) = reg.rsplit_once('[')?;
    let stated = attrs.strip_suffix(" ] ").and_then(|attrs| attrs.rsplit_once('+'));
    let offset = stated.and_then(|(_, offset)| offset.parse::<i32>().ok()).map_or(0, i64::from);
    let (other_size, other_offset) = parts.insert(pseudo.parse().ok()?, (size, offset))?;
    let ends_with_other = other_size != size && other_offset + other_size == offset + size;
    if ends_with_other { Some(Signs::LOW_PART_LAST) } else { None }
}

/// `(set (reg:DI 72) (plus:DI`. RV32 has such arithmetic only in notes.
fn wide_arithmetic(mut cursor: Cursor<'_>) -> Option<Signs> {
    const CODES: [&str; 14] = [
        "plus",
        "minus",
        "mult",
        "neg",
        "not",
        "and",
        "ior",
        "xor",
        "ashift",
        "ashiftrt",
        "lshiftrt",
        "sign_extend",
        "zero_extend",
        "fix",
    ];
    let size = small_int_size(&mut cursor)?;
    rest_of_reg(&mut cursor)?;
    if size == 8 && cursor.eat(b'(') && CODES.contains(&cursor.word()) {
        Some(Signs::RV64)
    } else {
        None
    }
}

/// `(mem:QI (plus:SI`.
fn address(mut cursor: Cursor<'_>) -> Option<Signs> {
    flags_and_mode(&mut cursor)?;
    if !cursor.eat(b'(') {
        return None;
    }
    cursor.take_while(|byte| byte == b'_' || byte.is_ascii_lowercase());
    if small_int_size(&mut cursor)? == 4 { Some(Signs::NARROW_ADDRESS) } else { None }
}

/// `(mem/f:SI (reg:DI 95) [1 *p+0 S4 A32])`. Half of a wide pointer has another offset or
/// alignment.
fn stored_pointer(mut cursor: Cursor<'_>) -> Option<Signs> {
    let (flags, mode) = flags_and_mode(&mut cursor)?;
    if !flags.contains("/f") {
        return None;
    }
    if mode == Mode::DI {
        return Some(Signs::WIDE_POINTER);
    }
    let (before, after) = cursor.rest().split_once(" S4 A")?;
    let is_whole = before.ends_with("+0") && after.starts_with("32]");
    if mode == Mode::SI && is_whole { Some(Signs::NARROW_POINTER) } else { None }
}

fn symbol(mut cursor: Cursor<'_>) -> Option<Signs> {
    if small_int_size(&mut cursor)? == 4 { Some(Signs::NARROW_POINTER) } else { None }
}

/// `{*movdi_64bit}` or `{*movdf_hardfloat_rv32}`.
fn move_pattern(cursor: Cursor<'_>) -> Option<Signs> {
    let (name, _) = cursor.rest().split_once('}')?;
    let (_, suffix) = name.rsplit_once('_')?;
    match suffix {
        "64bit" | "rv64" => Some(Signs::RV64),
        "32bit" | "rv32" => Some(Signs::RV32),
        _ => None,
    }
}

/// System V passes an argument in `cx` only after one in `di`.
fn call(cursor: Cursor<'_>) -> Option<Signs> {
    let insn = cursor.rest().split("insn ").next()?;
    let used = || insn.split("(use (reg").skip(1).filter_map(|reg| reg.split(')').next());
    let uses = |name| used().any(|reg| reg.ends_with(name));
    if uses(" 2 cx") && !uses(" 5 di") { Some(Signs::MS_CALL) } else { None }
}

/// Only a prologue for Windows ends with a use of the stack pointer.
fn windows_prologue(mut cursor: Cursor<'_>) -> Option<Signs> {
    let is_windows = cursor.eat_str("(reg/f:DI 7 sp)") && cursor.eat_str("] UNSPECV_PROLOGUE_USE");
    if is_windows { Some(Signs::MS_ENTRY) } else { None }
}

/// Whether `insn` copies an argument although its uid leaves no room for the copies of those that
/// System V passes first. The first copy has the uid 2.
fn is_early_copy(insn: &str) -> bool {
    let latest = [(" 2 cx [ ", 2), (" 1 dx [ ", 3), (" 36 r8 [ ", 4), (" 37 r9 [ ", 5)];
    let Some(Ok(uid)) = insn.split(' ').next().map(str::parse::<u32>) else { return false };
    latest.iter().any(|&(reg, latest)| (2..=latest).contains(&uid) && insn.contains(reg))
}

/// Until allocation, a function starts by copying its arguments in order. System V has them in
/// `di`, `si`, `dx` and `cx`, and Windows in `cx` and `dx`.
fn entry(text: &str) -> Signs {
    let end = memmem::rfind(text.as_bytes(), b"NOTE_INSN_FUNCTION_BEG").unwrap_or(0);
    let start = memmem::rfind(&text.as_bytes()[..end], b"NOTE_INSN_BASIC_BLOCK").unwrap_or(0);
    let [di, si, dx, cx] =
        [" 5 di [ ", " 4 si [ ", " 1 dx [ ", " 2 cx [ "].map(|reg| text[start..end].find(reg));
    let is_allocated = || text.contains("[orig:") || text.contains("NOTE_INSN_PROLOGUE_END");
    // The copies of unused arguments may be gone, but the others keep their uids.
    let has_early_copy = || text[start..end].split("(insn ").any(is_early_copy);
    if di.is_some() || si.is_some() {
        Signs::SYSV_ENTRY
    } else if (cx.is_some() && cx < dx || has_early_copy()) && !is_allocated() {
        Signs::MS_ENTRY
    } else {
        Signs::empty()
    }
}
