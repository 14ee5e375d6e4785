//! Running one function's insns.
//!
//! A [`Cpu`] stops at each call and leaves it to its owner. Memory, and all else that differs
//! between a real run and a test of equivalence, is behind [`Host`].

mod arithmetic;
mod block;
mod call;
mod control;
mod effect;
mod entry;
mod eval;
mod flags;
mod frame;
mod host;
mod masked;
mod note;
mod overflow;
mod undefined;
mod unspec;
mod vector;
mod watch;
mod wide;
mod x87;

use rtlssa_rtl::{Code, Expr, Mode, View};
use smallvec::SmallVec;

pub(crate) use self::call::Call;
use self::effect::Write;
pub(crate) use self::entry::{Entry, Virtual, realigned_argument_pointer, uses_hard_frame_pointer};
pub(crate) use self::frame::{Frame, Position, result_regs, width_of};
pub(crate) use self::host::{Access, Host, Operation};
pub use self::note::FalseNote;
pub(crate) use self::note::{Claim, Evidence, Refuted};
pub use self::undefined::UndefinedSource;
pub(crate) use self::wide::Piece;
pub(crate) use self::x87::{has_register_stack, hides_stack_effect, stack_regs};
use crate::Fault;
use crate::value::Value;

type Evaluated<'a, H> = Result<Value, <H as Host<'a>>::Stop>;

/// Why a [`Cpu`] hands control back.
pub(crate) enum Pause<'a> {
    Call(Call<'a>),
    Return,
}

pub(crate) struct Cpu<'c, 'a, H> {
    pub(crate) frame: &'c mut Frame<'a>,
    pub(crate) host: &'c mut H,
    /// What the current insn will write once it has done all its reading.
    writes: SmallVec<[Write<'a>; 4]>,
}

impl<'c, 'a, H: Host<'a>> Cpu<'c, 'a, H> {
    pub(crate) fn new(frame: &'c mut Frame<'a>, host: &'c mut H) -> Self {
        Self { frame, host, writes: SmallVec::new() }
    }

    #[inline]
    fn load(&mut self, access: Access<'a>) -> Evaluated<'a, H> {
        let value = self.host.load(access)?;
        if let (Some(insn), Some(watch)) = (self.frame.insn, self.frame.undefined_watch()) {
            watch.on_load(access, value, insn);
        }
        Ok(value)
    }

    #[inline]
    fn store(&mut self, access: Access<'a>, value: Value) -> Result<(), H::Stop> {
        if let (Some(insn), Some(watch)) = (self.frame.insn, self.frame.undefined_watch()) {
            watch.on_store(access, value, insn);
        }
        self.host.store(access, value)
    }

    /// The bits of a value that decides a branch or an address. The host is told if any is undefined.
    #[inline]
    fn decisive(&mut self, value: Value) -> Result<u64, H::Stop> {
        if !value.is_defined() {
            if let (Some(insn), Some(watch)) = (self.frame.insn, self.frame.undefined_watch()) {
                watch.on_use(insn);
            }
            self.host.uses_undefined(self.frame.uid())?;
        }
        Ok(value.bits as u64)
    }
}

/// Names an operation that cannot be run.
#[cold]
pub(crate) fn unsupported(expr: Expr<'_>) -> Fault {
    let mut name = expr.code().to_string();
    if expr.mode() != Mode::VOID {
        name += &format!(":{}", expr.mode());
    }
    match expr.view() {
        View::Unspec(unspec, _) => name += &format!(" {unspec}"),
        View::Asm(asm) => name += &format!(" {:?}", asm.template),
        View::Text(Code::AsmInput, text) => name += &format!(" {text:?}"),
        _ => {}
    }
    Fault::Unsupported(name)
}
