//! The functions of the C++ shim. Only GCC makes the pointers that they take, and it frees none
//! during a pass.

#![allow(unsafe_code, reason = "this is the plugin's FFI")]

pub(crate) mod parts;

use std::borrow::Cow;
use std::ffi::{CStr, c_char, c_void};
use std::marker::PhantomData;
use std::ptr::NonNull;

/// An expression, or a link of an insn's notes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct Rtx(NonNull<c_void>);

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct RtxInsn(NonNull<c_void>);

impl From<RtxInsn> for Rtx {
    fn from(insn: RtxInsn) -> Self {
        Self(insn.0)
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Block(NonNull<c_void>);

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Edge(NonNull<c_void>);

/// The declaration of one of the function's parameters.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Parameter(NonNull<c_void>);

/// One of GCC's strings. Two are equal only if they are at one address.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct Name(NonNull<c_char>);

impl Name {
    pub(crate) fn read(&self) -> Cow<'_, str> {
        // SAFETY: the shim gives only C strings that last for the pass.
        decode(unsafe { CStr::from_ptr(self.0.as_ptr()) }.to_bytes())
    }
}

/// GCC's strings need not be UTF-8, and those that differ must stay different:
///
/// ```text
/// r90 = [a\xe9] ^ [a\xe8]            ; must not become 0
/// ```
fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) if !text.ends_with(char::REPLACEMENT_CHARACTER) => text.into(),
        _ => format!("{}{}", bytes.escape_ascii(), char::REPLACEMENT_CHARACTER).into(),
    }
}

/// GCC's numbers for codes and kinds of note, which differ between its builds.
macro_rules! numbered {
    ($($kind:ident by $look_up:ident),*) => {$(
        #[derive(Clone, Copy, PartialEq, Eq)]
        #[repr(transparent)]
        pub(crate) struct $kind(i32);

        impl $kind {
            pub(crate) fn named(name: &str) -> Option<Self> {
                unsafe extern "C" {
                    safe fn $look_up(name: Text<'_>) -> i32;
                }
                let number = $look_up(name.into());
                if number < 0 { None } else { Some(Self(number)) }
            }
        }
    )*};
}

numbered!(RtxCode by rtlssa_code_named, NoteKind by rtlssa_note_named);

impl RtxCode {
    /// Each code with its name, in the order of the numbers.
    pub(crate) fn all() -> impl Iterator<Item = (Self, Name)> {
        (0..).map(Self).map_while(|code| Some((code, code_name(code)?)))
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// GCC's number for a mode.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct MachineMode(i32);

impl MachineMode {
    /// Each mode with its name, in the order of the numbers.
    pub(crate) fn all() -> impl Iterator<Item = (Self, Name)> {
        (0..).map(Self).map_while(|mode| Some((mode, mode_name(mode)?)))
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Slice<'a, T> {
    start: *const T,
    len: usize,
    borrow: PhantomData<&'a [T]>,
}

pub(crate) type Text<'a> = Slice<'a, u8>;

impl<'a, T> From<&'a [T]> for Slice<'a, T> {
    fn from(items: &'a [T]) -> Self {
        Self { start: items.as_ptr(), len: items.len(), borrow: PhantomData }
    }
}

impl<'a> From<&'a str> for Text<'a> {
    fn from(text: &'a str) -> Self {
        text.as_bytes().into()
    }
}

impl<'a> Text<'a> {
    fn bytes(self) -> &'a [u8] {
        // SAFETY: it was made from a slice, or by the shim from a string that lasts for `'a`.
        unsafe { std::slice::from_raw_parts(self.start, self.len) }
    }

    pub(crate) fn read(self) -> String {
        String::from_utf8_lossy(self.bytes()).into()
    }
}

#[derive(Clone, Copy)]
#[repr(i32)]
pub(crate) enum Severity {
    /// Unlike a warning, it does not fail a build under `-Werror`.
    Note,
    Error,
}

/// The stage and the options of the current function.
#[repr(C)]
pub(crate) struct Facts {
    pub(crate) is_linear: bool,
    pub(crate) is_allocated: bool,
    pub(crate) has_prologue: bool,
    /// Whether `-fnon-call-exceptions` is on.
    pub(crate) has_throwing_insns: bool,
    /// Whether an insn whose results are not used may be deleted even if it may throw.
    pub(crate) may_delete_throws: bool,
    /// Whether `-fwrapv-pointer` is on.
    pub(crate) pointers_wrap: bool,
    /// Whether a conditional jump reaches from the hot section to the cold.
    pub(crate) has_long_branches: bool,
    /// Whether GCC keeps its loops up to date here.
    pub(crate) has_loop_tree: bool,
    /// No insn has a uid from this one on.
    pub(crate) uid_bound: u32,
}

/// How the convention extends a value in a hard register.
#[repr(C)]
pub(crate) struct Promotion {
    /// If not, the rest means nothing.
    pub(crate) is_promoted: bool,
    pub(crate) is_unsigned: bool,
    pub(crate) reg: u32,
    pub(crate) from: Text<'static>,
    pub(crate) to: Text<'static>,
}

/// What a machine file cannot say, and the passes do not know of.
#[repr(C)]
pub(crate) struct Oddities {
    pub(crate) has_wide_bytes: bool,
    pub(crate) has_register_windows: bool,
    /// Whether a narrow integer in a register must have certain upper bits, as on 64-bit MIPS.
    pub(crate) needs_truncation: bool,
    pub(crate) may_switch_vector_length: bool,
}

#[repr(C)]
pub(crate) struct ModeSize {
    /// In bytes.
    pub(crate) least: u32,
    pub(crate) is_scalable: bool,
    pub(crate) is_vector: bool,
}

/// A pattern, with what `recog` and `insn_cost` need to know of its insn.
#[repr(C)]
pub(crate) struct Question {
    pub(crate) pattern: Rtx,
    /// That of an `insn`, a `jump_insn` or a `call_insn`.
    pub(crate) insn_code: RtxCode,
    pub(crate) is_sibcall: bool,
    pub(crate) is_for_speed: bool,
    pub(crate) may_add_clobbers: bool,
    pub(crate) allows_volatile: bool,
}

/// What `recog` says.
#[repr(C)]
pub(crate) struct Answer {
    pub(crate) is_instruction: bool,
    /// Empty for an asm.
    pub(crate) name: Text<'static>,
    /// The pattern, with the clobbers added at its end.
    pub(crate) completed: Rtx,
    pub(crate) added_clobbers: i32,
}

#[repr(C)]
pub(crate) struct Clobbered {
    pub(crate) mode: Text<'static>,
    /// Negative for a scratch.
    pub(crate) reg: i32,
}

/// Declares each `name` as the shim's `rtlssa_name`.
macro_rules! shim {
    ($($(#[$doc:meta])* fn $name:ident($($arg:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        unsafe extern "C" {$(
            $(#[$doc])*
            #[link_name = concat!("rtlssa_", stringify!($name))]
            pub(crate) safe fn $name($($arg: $type),*) $(-> $result)?;
        )*}
    };
}
use shim;

// shim/plugin.cc
shim! {
    /// Whether dumps call an RTL pass by that name.
    fn has_pass(pass: Text<'_>) -> bool;
    fn run_after(pass: Text<'_>, run: extern "C" fn());
    /// Whether GCC's combiner has run on the current function.
    fn has_combiner_run() -> bool;
    fn run_at_end(run: extern "C" fn());
    fn ignore_broken_pipes();
    fn report(severity: Severity, message: Text<'_>);
}

// shim/facts.cc
shim! {
    fn oddities() -> Oddities;
    /// Whether the current function or its type has the attribute.
    fn has_attribute(name: Text<'_>) -> bool;
    fn hard_reg_count() -> u32;
    /// Whether the current function's caller counts on any part of a register that is not fixed.
    fn must_preserve(reg: u32) -> bool;
    /// Zero for anything but a hard register.
    fn hard_regs_in(expr: Rtx) -> u32;
    fn mode_size(mode: MachineMode) -> ModeSize;
    fn can_hold(reg: u32, mode: MachineMode) -> bool;
    fn can_change_mode(reg: u32, from: MachineMode, to: MachineMode) -> bool;
}

// shim/read.cc
shim! {
    fn facts() -> Facts;
    /// Brings the registers that the entry sets and the exit uses up to date.
    fn update_dataflow();
    /// Nothing past the last code.
    fn code_name(code: RtxCode) -> Option<Name>;
    /// Nothing past the last mode.
    fn mode_name(mode: MachineMode) -> Option<Name>;
    /// Given `None`, the first insn.
    fn next_insn(insn: Option<RtxInsn>) -> Option<RtxInsn>;
    fn can_copy_insn(insn: RtxInsn) -> bool;
    /// Given `None`, the first note.
    fn next_note(insn: RtxInsn, note: Option<Rtx>) -> Option<Rtx>;
    /// Whether `expr` is an external symbol, not weak, that is a second name of a writable variable.
    fn is_external_alias(expr: Rtx) -> bool;
}

// shim/make.cc
shim! {
    fn copy(expr: Rtx) -> Rtx;
    /// Frees a fresh operation that nothing refers to, but not its operands.
    fn free(expr: Rtx);
    fn with_operands(expr: Rtx, operands: Slice<'_, Rtx>) -> Option<Rtx>;
    fn operation(code: RtxCode, mode: MachineMode, operands: Slice<'_, Rtx>) -> Option<Rtx>;
    /// Only for a fresh expression, since registers and constants are shared.
    fn set_flags(expr: Rtx, flags: u8);
    fn int(low: i64, high: i64) -> Rtx;
    fn float(mode: MachineMode, double_bits: u64) -> Option<Rtx>;
    /// A hard register, or a pseudo that exists in this mode.
    fn reg(mode: MachineMode, number: u32) -> Option<Rtx>;
    fn new_pseudo(mode: MachineMode) -> Option<Rtx>;
    fn subreg(mode: MachineMode, inner: Rtx, byte: u32) -> Option<Rtx>;
    fn mem(mode: MachineMode, address: Rtx, alias_set: i32, align: u32, space: u32) -> Option<Rtx>;
    fn label_ref(mode: MachineMode, label: RtxInsn) -> Rtx;
    /// A label that is in no chain yet.
    fn new_label() -> RtxInsn;
    /// The public symbol of that name, which is declared as external if the unit lacks it.
    fn symbol(name: Text<'_>, is_function: bool) -> Option<Rtx>;
    /// What a debug insn says of a variable whose value is lost.
    fn unknown_value() -> Rtx;
}

// shim/target.cc
shim! {
    fn recog(question: Question) -> Answer;
    /// What the clobber at that distance from the end of `parallel` writes. The last is at 1.
    fn clobbered(parallel: Rtx, from_end: i32) -> Clobbered;
    /// Zero if it is not known.
    fn cost(question: Question) -> i32;
    fn can_copy(question: Question) -> bool;
    fn allows_test(compare: Rtx, test: RtxCode) -> bool;
}

// shim/convention.cc
shim! {
    /// Given `None`, the first parameter.
    fn next_parameter(parameter: Option<Parameter>) -> Option<Parameter>;
    fn promotion_of_parameter(parameter: Parameter) -> Promotion;
    fn promotion_of_result(call: RtxInsn) -> Promotion;
    /// Whether the frame can still be made fit for a call.
    fn can_add_calls() -> bool;
}

// shim/footers.cc
shim! {
    /// Puts each jump table into the chain, after its jump, even in cfglayout mode.
    fn show_tables();
    fn hide_tables();
}

// shim/edit.cc. Each `add_` of an insn puts it at the end of the chain, in no block.
shim! {
    fn delete(insn: RtxInsn);
    /// Turns a label into a note that keeps its address.
    fn retire_label(label: RtxInsn);
    fn set_pattern(insn: RtxInsn, pattern: Rtx);
    fn set_jump_label(jump: RtxInsn, target: Option<Rtx>);
    fn set_table_entry(table: RtxInsn, index: u32, label: RtxInsn);
    /// Moves an insn in the chain, or to its start. No block notices.
    fn place_after(insn: RtxInsn, previous: Option<RtxInsn>);
    fn add_label(label: RtxInsn);
    fn add_barrier() -> RtxInsn;
    fn add_epilogue_note() -> RtxInsn;
    fn add_insn(code: RtxCode, pattern: Rtx, located_like: Option<RtxInsn>) -> RtxInsn;
    fn add_copy(original: RtxInsn, new_pattern: Option<Rtx>) -> RtxInsn;
    /// Has the target expand a move, and gives the first of its insns.
    fn add_move(dest: Rtx, src: Rtx, located_like: Option<RtxInsn>) -> RtxInsn;
    /// The same for a call.
    fn add_call(callee: Rtx, result: Option<Rtx>, located_like: Option<RtxInsn>) -> RtxInsn;
    fn is_call(insn: RtxInsn) -> bool;
    fn add_usage(call: RtxInsn, entry: Rtx);
    /// Drops what GCC knew of the registers and the stack of the function that `call` called.
    fn forget_callee(call: RtxInsn);
    /// Drops what `restrict` promised of the insn's accesses in an inlined function.
    fn forget_restrict(insn: RtxInsn);
    fn clear_notes(insn: RtxInsn);
    /// The note goes before the others.
    fn add_note(insn: RtxInsn, kind: NoteKind, value: Rtx);
    fn add_note_like(insn: RtxInsn, note: Rtx);
}

// shim/graph.cc
shim! {
    fn block(number: u32) -> Option<Block>;
    fn find_edge(src: Block, dest: Block) -> Option<Edge>;
    fn block_note(block: Block) -> RtxInsn;
    fn start_edits();
    /// An empty block, whose note is at the end of the chain.
    fn add_block(previous: Block) -> Block;
    fn move_block(block: Block, previous: Block);
    /// The block must have nothing left but its note, and no barrier may follow that.
    fn delete_block(block: Block, note: RtxInsn);
    fn set_section(block: Block, is_hot: bool, is_cold: bool);
    /// The block runs `runs` times while the function is entered `entries` times.
    fn set_count(block: Block, runs: u64, entries: u64);
    fn remove_edge(edge: Edge);
    fn add_edge(src: Block, dest: Block) -> Edge;
    fn move_edge(edge: Edge, src: Block, dest: Block);
    fn set_edge_flags(edge: Edge, flags: u32);
    fn set_probability(edge: Edge, part: u32, whole: u32, is_guessed: bool);
    /// Gives a block that stretch of the chain.
    fn fill_block(block: Block, head: RtxInsn, end: RtxInsn);
    /// Makes the `REG_BR_PROB` note of the block's jump agree with its edges.
    fn note_probability(block: Block);
    fn finish_edits(is_reshaped: bool, has_new_label_refs: bool);
}

unsafe extern "C" {
    safe fn rtlssa_argument(index: i32, key: &mut Text<'static>, value: &mut Text<'static>)
    -> bool;
    // Each of these texts lasts until the next call.
    fn rtlssa_machine_file() -> Text<'static>;
    fn rtlssa_machine_key() -> Text<'static>;
}

/// Each `-fplugin-arg-NAME-KEY=VALUE`. A missing value is empty.
pub(crate) fn arguments() -> Vec<(String, String)> {
    let mut arguments = Vec::new();
    let (mut key, mut value) = ("".into(), "".into());
    while rtlssa_argument(arguments.len() as i32, &mut key, &mut value) {
        arguments.push((key.read(), value.read()));
    }
    arguments
}

/// The chain of the current function.
pub(crate) fn insns() -> impl Iterator<Item = RtxInsn> {
    next_insn(None).into_iter().flat_map(insns_from)
}

/// `first` and the rest of the chain.
pub(crate) fn insns_from(first: RtxInsn) -> impl Iterator<Item = RtxInsn> {
    std::iter::successors(Some(first), |&insn| next_insn(Some(insn)))
}

pub(crate) fn parameters() -> impl Iterator<Item = Parameter> {
    std::iter::successors(next_parameter(None), |&parameter| next_parameter(Some(parameter)))
}

/// The links of the notes of `insn`.
pub(crate) fn notes(insn: RtxInsn) -> impl Iterator<Item = Rtx> {
    std::iter::successors(next_note(insn, None), move |&note| next_note(insn, Some(note)))
}

/// The machine file for the current function.
pub(crate) fn machine_file() -> String {
    // SAFETY: the text is copied at once.
    unsafe { rtlssa_machine_file() }.read()
}

/// Functions with equal keys have the same machine. It is much quicker to get than the file.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct MachineKey(Vec<u8>);

pub(crate) fn machine_key() -> MachineKey {
    // SAFETY: the text is copied at once.
    MachineKey(unsafe { rtlssa_machine_key() }.bytes().to_vec())
}
