//! Following undefined bits back to the insn that made them.

use std::fmt;

use rtlssa_rtl::{Code, Expr, ExprId, Function, Insn, InsnKind, ModeClass, RegNo, Stage};
use rustc_hash::FxHashMap;

use super::Access;
use crate::Site;
use crate::address::Space;
use crate::memory::bytes;
use crate::value::Value;

/// Where some undefined bits come from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UndefinedSource {
    /// The insn that made them, or that read them where nothing had put a value.
    pub site: Site,
    /// What that insn does, such as "clobbers ax".
    pub cause: String,
    /// The register that it read, if nothing had set that since the run began.
    pub unset_register: Option<RegNo>,
    /// Whether it read memory where the first caller may have arguments, and nothing had set that.
    pub is_among_arguments: bool,
}

impl fmt::Display for UndefinedSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.site.insn {
            Some(uid) => write!(f, "insn {uid} of `{}` {}", self.site.function, self.cause),
            None => write!(f, "`{}` {}", self.site.function, self.cause),
        }
    }
}

#[derive(Clone, Copy)]
enum Cause<'a> {
    UnsetRegister(RegNo),
    UnsetMemory(u64),
    /// This insn had stored there, and a callee has taken the memory since.
    LostMemory(u64, Insn<'a>),
    /// A call has written this address, which was below the stack pointer.
    BelowStack(u64),
    /// The insn has written the register, and has not given all its bits a value.
    Register(RegNo),
    ClobberedMemory,
    Operation(Expr<'a>),
}

#[derive(Clone, Copy)]
pub(crate) struct Culprit<'a> {
    insn: Insn<'a>,
    cause: Cause<'a>,
}

/// What the last store to a byte left.
#[derive(Clone, Copy)]
enum Stored<'a> {
    Defined(Insn<'a>),
    Undefined(Culprit<'a>),
}

#[derive(Clone, Default)]
pub(crate) struct UndefinedWatch<'a> {
    /// Who is to blame, should a read of each register find undefined bits.
    regs: FxHashMap<RegNo, Culprit<'a>>,
    memory: FxHashMap<u64, Stored<'a>>,
    /// The parts of the current insn that have had undefined bits.
    parts: Vec<(ExprId, Culprit<'a>)>,
    /// The first insn whose branch or address has depended on undefined bits, and their maker.
    pub(crate) first_use: Option<(Insn<'a>, Culprit<'a>)>,
}

impl<'a> UndefinedWatch<'a> {
    pub(super) fn on_insn(&mut self) {
        self.parts.clear();
    }

    fn of_part(&self, expr: Expr<'_>) -> Option<Culprit<'a>> {
        self.parts.iter().find(|(id, _)| *id == expr.id()).map(|&(_, culprit)| culprit)
    }

    /// `expr` has undefined bits. If it is a `reg`, they are in `reg`.
    pub(super) fn on_undefined(&mut self, expr: Expr<'a>, reg: Option<RegNo>, insn: Insn<'a>) {
        let culprit = match reg {
            Some(reg) => self.of_register(reg, insn),
            None => {
                // The lanes of a vector may come from parts that are never evaluated whole.
                let inherited = if expr.mode().class() == ModeClass::Vector {
                    expr.walk().find_map(|part| self.of_part(part))
                } else {
                    expr.operands().find_map(|operand| self.of_part(operand))
                };
                inherited.unwrap_or(Culprit { insn, cause: Cause::Operation(expr) })
            }
        };
        self.parts.push((expr.id(), culprit));
    }

    /// Who is to blame for the undefined bits that `reader` finds in `reg`.
    pub(crate) fn of_register(&self, reg: RegNo, reader: Insn<'a>) -> Culprit<'a> {
        let unset = Culprit { insn: reader, cause: Cause::UnsetRegister(reg) };
        self.regs.get(&reg).copied().unwrap_or(unset)
    }

    /// The same for `size` bytes of memory.
    pub(crate) fn of_memory(&self, address: u64, size: u32, reader: Insn<'a>) -> Culprit<'a> {
        let mut cause = Cause::UnsetMemory(address);
        let mut is_whole = true;
        for byte in bytes(address, size) {
            match self.memory.get(&byte) {
                Some(&Stored::Undefined(culprit)) => return culprit,
                Some(&Stored::Defined(store)) => cause = Cause::LostMemory(address, store),
                None => is_whole = false,
            }
        }
        Culprit { insn: reader, cause: if is_whole { cause } else { Cause::UnsetMemory(address) } }
    }

    /// Whether an insn has stored undefined bits in any of these bytes.
    pub(crate) fn has_stored_undefined(&self, address: u64, size: u32) -> bool {
        bytes(address, size)
            .any(|byte| matches!(self.memory.get(&byte), Some(Stored::Undefined(_))))
    }

    /// The culprit for the source of the `set` in `insn` whose destination has a part that `is_dest`.
    fn of_source(&self, insn: Insn<'_>, is_dest: impl Fn(Expr<'_>) -> bool) -> Option<Culprit<'a>> {
        let mut sets = insn.pattern().walk().filter_map(Expr::as_set);
        let (_, src) = sets.find(|&(dest, _)| is_dest(whole_of(dest)))?;
        self.of_part(src)
    }

    pub(super) fn on_set(&mut self, reg: RegNo, insn: Insn<'a>) {
        let inherited = self.of_source(insn, |dest| covers(dest, reg, insn.function()));
        self.regs.insert(reg, inherited.unwrap_or(Culprit { insn, cause: Cause::Register(reg) }));
    }

    pub(super) fn on_load(&mut self, access: Access<'a>, value: Value, insn: Insn<'a>) {
        if !value.truncate(access.size * 8).is_defined() {
            self.parts.push((access.mem.id(), self.of_memory(access.address, access.size, insn)));
        }
    }

    pub(super) fn on_store(&mut self, access: Access<'a>, value: Value, insn: Insn<'a>) {
        let inherited = self.of_source(insn, |dest| dest.id() == access.mem.id());
        let last_read = self.parts.last().map(|&(_, culprit)| culprit);
        let culprit =
            inherited.or(last_read).unwrap_or(Culprit { insn, cause: Cause::ClobberedMemory });
        let is_big_endian = insn.function().machine().order.bytes_big_endian;
        for (index, byte) in (0..).zip(bytes(access.address, access.size)) {
            let index = if is_big_endian { access.size - 1 - index } else { index };
            let is_defined = value.field(index * 8, 8).is_defined();
            let stored =
                if is_defined { Stored::Defined(insn) } else { Stored::Undefined(culprit) };
            self.memory.insert(byte, stored);
        }
    }

    /// `call` may overwrite the word at `address`, which is below the stack pointer.
    pub(crate) fn on_overwritten(&mut self, address: u64, call: Insn<'a>) {
        for byte in bytes(address, 8) {
            // What an earlier callee has left there was never the caller's to read.
            if let Some(&Stored::Defined(store)) = self.memory.get(&byte)
                && std::ptr::eq(store.function(), call.function())
            {
                let culprit = Culprit { insn: call, cause: Cause::BelowStack(address) };
                self.memory.insert(byte, Stored::Undefined(culprit));
            } else if let Some(Stored::Defined(_)) = self.memory.get(&byte) {
                self.memory.remove(&byte);
            }
        }
    }

    /// A branch or an address of `insn` depends on the undefined bits that it met last.
    pub(super) fn on_use(&mut self, insn: Insn<'a>) {
        if let (None, Some(&(_, culprit))) = (self.first_use, self.parts.last()) {
            self.first_use = Some((insn, culprit));
        }
    }

    /// Hands over what holds for the whole run, as control passes to the frame of `other`.
    pub(crate) fn pass_to(&mut self, other: &mut Self) {
        other.memory = std::mem::take(&mut self.memory);
        other.first_use = self.first_use;
    }

    /// `reg` has been given what `from` has in the frame of `other`.
    pub(super) fn on_copy(&mut self, reg: RegNo, other: &Self, from: RegNo) {
        match other.regs.get(&from) {
            Some(&culprit) => self.regs.insert(reg, culprit),
            None => self.regs.remove(&reg),
        };
    }
}

/// The `reg` or the `mem` of which `dest` is a part.
fn whole_of(mut dest: Expr<'_>) -> Expr<'_> {
    while matches!(dest.code(), Code::Subreg | Code::StrictLowPart | Code::ZeroExtract) {
        dest = dest.operand(0);
    }
    dest
}

fn covers(expr: Expr<'_>, reg: RegNo, func: &Function) -> bool {
    let Some(first) = expr.as_reg() else { return false };
    first.range(func.machine().reg_count(first, expr.mode())).any(|covered| covered == reg)
}

impl Culprit<'_> {
    pub(crate) fn describe(self) -> UndefinedSource {
        let func = self.insn.function();
        let mut source = UndefinedSource {
            site: Site::new(func, Some(self.insn.uid())),
            cause: String::new(),
            unset_register: None,
            is_among_arguments: false,
        };
        source.cause = match self.cause {
            Cause::UnsetRegister(reg) => {
                source.unset_register = Some(reg);
                format!("reads bits of {} that nothing has set", func.machine().display_reg(reg))
            }
            Cause::UnsetMemory(address) => {
                // Until the prologue, nothing shows where the locals end and the arguments start.
                let space = Space::of(func.machine());
                source.is_among_arguments = space.stack.contains(&address)
                    && (address >= space.stack_top || func.stage() == Stage::Allocated);
                format!("reads memory at {address:#x} that nothing has set")
            }
            Cause::LostMemory(address, store) => format!(
                "reads memory at {address:#x} that a callee has been free to change since insn {} set it",
                store.uid()
            ),
            Cause::BelowStack(address) => {
                format!("is a call, which overwrites {address:#x}, below the stack pointer")
            }
            Cause::Register(reg) => self.what_it_does_to(reg),
            Cause::ClobberedMemory => "clobbers memory".to_owned(),
            Cause::Operation(expr) => {
                let why = match expr.code() {
                    Code::Subreg => "is wider than its operand",
                    Code::Ashift | Code::Ashiftrt | Code::Lshiftrt => {
                        "has a count that is out of range"
                    }
                    Code::Div | Code::Udiv | Code::Mod | Code::Umod
                        if expr.mode().class() == ModeClass::Int =>
                    {
                        "divides by zero or overflows"
                    }
                    Code::ConstDouble => "is a NaN, whose payload the dump does not print",
                    Code::Clz | Code::Ctz => "counts the bits of zero",
                    Code::Fix | Code::UnsignedFix => "converts a number that does not fit",
                    _ => "leaves bits open for these operands",
                };
                format!("has a `{}:{}` that {why}", expr.code(), expr.mode())
            }
        };
        source
    }

    fn what_it_does_to(self, reg: RegNo) -> String {
        let func = self.insn.function();
        let name = func.machine().display_reg(reg);
        let mut dests = self.insn.pattern().walk().filter_map(Expr::as_set).map(|(dest, _)| dest);
        match dests.find(|&dest| covers(whole_of(dest), reg, func)) {
            Some(dest) => format!("sets only a part of {name}, in mode {}", dest.mode()),
            None if self.insn.kind() == InsnKind::Call => {
                format!("is a call, which destroys {name}")
            }
            None => format!("clobbers {name}"),
        }
    }
}
