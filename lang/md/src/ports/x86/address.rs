//! Addresses: `segment:displacement(base, index, scale)`.

use rtlssa_rtl::{Code, CodeClass, Expr, Mode, View};

use super::constants::{Reference, is_branch_marker};
use super::is_64_bit;
use super::registers::{ARGP, Bank, FRAME, SP, underlying};
use crate::{Env, Object, Port, Strictness, Value};

const LOW_HALF: i64 = 0xffff_ffff;

/// A base, an index, a displacement and a segment.
const MAX_TERMS: u32 = 4;

/// The parts of an address. They may yet be ones that no instruction can encode.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Address<'a> {
    pub(super) base: Option<Expr<'a>>,
    /// The index, with its scale.
    pub(super) index: Option<(Expr<'a>, i64)>,
    pub(super) displacement: Option<Expr<'a>>,
    /// Whether it counts from the thread pointer, through a segment register.
    pub(super) is_thread_relative: bool,
    /// Whether a mask keeps only the low 32 bits of a sum of 64-bit terms.
    pub(super) is_masked: bool,
}

impl<'a> Address<'a> {
    /// Takes `address` apart, if it is a sum of the right kinds of term.
    pub(super) fn of(env: &Env<'_>, address: Expr<'a>) -> Option<Self> {
        let (mut rest, is_masked) =
            if is_64_bit(env) { without_size_prefix(address)? } else { (address, false) };
        let mut parts = Self { is_masked, ..Self::default() };
        // Sums lean to the left, so the terms come last first.
        for count in 1..=MAX_TERMS {
            let View::Binary(Code::Plus, left, right) = rest.view() else {
                parts.add(rest)?;
                // The thread pointer alone is no address.
                if count == 1 && parts.is_thread_relative {
                    return None;
                }
                return Some(parts.in_order());
            };
            parts.add(right)?;
            rest = left;
        }
        None
    }

    /// Puts `term` in its place. `None` if that is taken, or if no address has such a term.
    fn add(&mut self, term: Expr<'a>) -> Option<()> {
        let is_masked = self.is_masked;
        let register = |expr: Expr<'a>| {
            let is_extension = matches!(expr.code(), Code::ZeroExtend | Code::SignExtend);
            let expr = if is_masked && is_extension { expr.operand(0) } else { expr };
            if underlying(expr).is_some() { Some(expr) } else { None }
        };
        match term.view() {
            View::Binary(Code::Mult, index, scale) => {
                self.set_index(register(index)?, scale.as_int()?)?
            }
            View::Binary(Code::Ashift, index, count) => {
                let Some(count @ 0..=3) = count.as_int() else { return None };
                self.set_index(register(index)?, 1 << count)?;
            }
            View::Unspec("UNSPEC_TP", _) if self.is_thread_relative => return None,
            View::Unspec("UNSPEC_TP", _) => self.is_thread_relative = true,
            _ if term.code().class() == CodeClass::Constant => {
                if self.displacement.is_some() {
                    return None;
                }
                self.displacement = Some(term);
            }
            _ => {
                // Of two registers, the later one is the index.
                if let Some(later) = self.base {
                    self.set_index(later, 1)?;
                }
                self.base = Some(register(term)?);
            }
        }
        Some(())
    }

    fn set_index(&mut self, index: Expr<'a>, scale: i64) -> Option<()> {
        if self.index.is_some() {
            return None;
        }
        self.index = Some((index, scale));
        Some(())
    }

    /// The stack pointer cannot be an index, but an unscaled index can swap with the base.
    fn in_order(self) -> Self {
        match (self.base, self.index) {
            (Some(base), Some((index, 1)))
                if matches!(underlying(index), Some(SP | ARGP | FRAME)) =>
            {
                Self { base: Some(index), index: Some((base, 1)), ..self }
            }
            _ => self,
        }
    }

    pub(super) fn has_registers(&self) -> bool {
        self.base.is_some() || self.index.is_some()
    }

    pub(super) fn is_encodable(&self, env: &Env<'_>, strictness: Strictness) -> bool {
        let index = self.index.map(|(index, _)| index);
        let word_mode = env.port.machine.word_mode;
        let mut modes = self.base.into_iter().chain(index).map(Expr::mode);
        let first_mode = if self.is_thread_relative { Some(word_mode) } else { modes.next() };
        self.base.is_none_or(|base| self.can_use(env, base, false, strictness))
            && index.is_none_or(|index| self.can_use(env, index, true, strictness))
            && self.index.is_none_or(|(_, scale)| matches!(scale, 1 | 2 | 4 | 8))
            && (self.is_masked || modes.all(|mode| Some(mode) == first_mode))
            && self.displacement.is_none_or(|displacement| self.can_displace_by(env, displacement))
    }

    fn can_use(&self, env: &Env<'_>, op: Expr<'_>, is_index: bool, strictness: Strictness) -> bool {
        let Some(reg) = underlying(op) else { return false };
        let machine = env.machine();
        let is_subreg = op.code() == Code::Subreg;
        // Such a register turns into a sum, of which there can be no `subreg`.
        let will_be_sum = Bank::of(reg) == Bank::Eliminable
            || !machine.is_hard(reg) && reg < machine.first_ordinary_pseudo();
        if !matches!(op.mode(), Mode::SI | Mode::DI)
            || is_subreg && op.operand(0).mode().size() > Some(machine.word_size())
            || will_be_sum && (is_subreg || self.is_masked)
        {
            return false;
        }
        match Bank::of(reg) {
            _ if !machine.is_hard(reg) => strictness == Strictness::Loose,
            Bank::General => !is_index || reg != SP,
            Bank::Eliminable => !is_index,
            _ => false,
        }
    }

    fn can_displace_by(&self, env: &Env<'_>, displacement: Expr<'_>) -> bool {
        match displacement.as_int() {
            Some(value) => {
                let fits = self.is_masked || !is_64_bit(env) || i32::try_from(value).is_ok();
                fits && !is_branch_marker(env, value)
            }
            None => Reference::of(displacement)
                .is_some_and(|reference| reference.is_displacement(env, self.has_registers())),
        }
    }
}

/// Looks through the ways of saying that only 32 bits of an address count, which is what the
/// address-size prefix and a 32-bit `lea` do. The flag tells that the way was a mask.
fn without_size_prefix(address: Expr<'_>) -> Option<(Expr<'_>, bool)> {
    let mut inner = address;
    let mut is_masked = false;
    match address.view() {
        _ if address.mode() != Mode::DI => {}
        View::Unary(Code::ZeroExtend, narrow) if narrow.mode() == Mode::SI => inner = narrow,
        View::Binary(Code::And, wide, mask) => {
            // A shift clears the lowest bits, so the mask may leave them out.
            let cleared = match wide.view() {
                View::Binary(Code::Ashift, _, count) => (1 << count.as_int()?.clamp(0, 3)) - 1,
                _ => 0,
            };
            if mask.as_int()? | cleared != LOW_HALF || wide.as_int().is_some() {
                return None;
            }
            inner = wide;
            is_masked = true;
        }
        _ => {}
    }
    if let View::Subreg(wide, _) = inner.view()
        && inner.mode() == Mode::SI
        && wide.mode() == Mode::DI
    {
        inner = wide;
    }
    Some((inner, is_masked))
}

pub(super) fn install(port: &mut Port) {
    // C's record of the parts is the address itself, taken apart when a member is read.
    port.function("ix86_decompose_address", |env, args| {
        Some(Address::of(env, args.expr(0)?).is_some())
    });
    port.output("ix86_decompose_address", 1, |_, args| args.expr(0).map(Object::from));
    fn or_null(part: Option<Expr<'_>>) -> Value {
        part.map_or(Value::Int(0), |part| Object::from(part).into())
    }
    type Member = fn(Address<'_>) -> Value;
    let members: [(&str, Member); 5] = [
        (".base", |parts| or_null(parts.base)),
        (".index", |parts| or_null(parts.index.map(|(index, _)| index))),
        (".scale", |parts| parts.index.map_or(1, |(_, scale)| scale).into()),
        (".disp", |parts| or_null(parts.displacement)),
        (".seg", |parts| parts.is_thread_relative.into()),
    ];
    for (name, member) in members {
        port.function(name, move |env, args| Address::of(env, args.expr(0)?).map(member));
    }

    port.define("memory_address_addr_space_p(m, address)", "memory_address_p (m, address)");
    port.define("constant_address_p(x)", "CONSTANT_P (x) && strict_memory_address_p (Pmode, x)");
    port.function("x86_thread_relative_p", |env, args| {
        Some(Address::of(env, args.expr(0)?).is_some_and(|parts| parts.is_thread_relative))
    });
    port.function("ix86_tls_address_pattern_p", |env, args| {
        let mut mems = args.expr(0)?.walk().filter(|part| part.code() == Code::Mem);
        Some(mems.any(|mem| {
            Address::of(env, mem.operand(0)).is_some_and(|parts| parts.is_thread_relative)
        }))
    });
    // The linker rewrites these loads, and knows only those into a general register.
    port.function("ix86_gpr_tls_address_pattern_p", |env, args| {
        Some(args.expr(0)?.walk().any(|part| match part.view() {
            View::Unspec("UNSPEC_GOTNTPOFF", _) => true,
            View::Unspec("UNSPEC_TPOFF", _) => !is_64_bit(env),
            _ => false,
        }))
    });
    port.function("ix86_check_no_addr_space", |_, args| {
        Some(args.expr(0)?.walk().filter_map(Expr::mem_attrs).all(|attrs| attrs.address_space == 0))
    });
}
