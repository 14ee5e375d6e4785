//! The caller's side of a call.

use rtlssa_rtl::cfg::{BlockId, EdgeFlags};
use rtlssa_rtl::{Code, Expr, Insn, View};
use smallvec::SmallVec;

use super::{Cpu, Host, unsupported};

/// A call that is about to be made.
#[derive(Clone)]
pub(crate) struct Call<'a> {
    pub(crate) insn: Insn<'a>,
    /// The address of the function.
    pub(crate) callee: u64,
    /// The registers that will hold its result.
    pub(crate) results: SmallVec<[Expr<'a>; 2]>,
    /// How many bytes of arguments have been pushed, on a machine that pushes them.
    pub(crate) pushed: u64,
    /// The pattern, less any predicate.
    pattern: Expr<'a>,
}

impl<'a> Call<'a> {
    /// The registers and stack slots that the call says it reads.
    pub(crate) fn arguments(&self) -> impl Iterator<Item = Expr<'a>> + use<'a> {
        self.insn.usage().filter(|entry| entry.code() == Code::Use).map(|entry| entry.operand(0))
    }

    /// Where an exception from the callee is caught, if in this function.
    pub(crate) fn landing_pad(&self) -> Option<BlockId> {
        self.insn.landing_pad()?;
        let cfg = self.insn.function().cfg();
        let mut edges = cfg.succs(self.insn.block()?).iter().map(|&edge| &cfg[edge]);
        edges.find(|edge| edge.flags.contains(EdgeFlags::EH)).map(|edge| edge.dest())
    }

    /// A label that the callee may jump to, with `__builtin_longjmp` or a nonlocal `goto`.
    pub(crate) fn nonlocal_labels(&self) -> Vec<BlockId> {
        let func = self.insn.function();
        // A tail call has given up the frame.
        let (Some(block), false) = (self.insn.block(), self.insn.is_sibcall()) else {
            return Vec::new();
        };
        let edges = func.cfg().succs(block).iter().map(|&edge| &func.cfg()[edge]);
        let others = EdgeFlags::EH | EdgeFlags::FAKE | EdgeFlags::SIBCALL | EdgeFlags::FALLTHRU;
        let is_last =
            func.nondebug_insns(block).next_back().is_some_and(|it| it.id() == self.insn.id());
        let edges = edges.filter(|edge| is_last && edge.flags.contains(EdgeFlags::ABNORMAL));
        let mut blocks: Vec<_> =
            edges.filter(|edge| !edge.flags.intersects(others)).map(|edge| edge.dest()).collect();
        // Both versions must list them in one order.
        blocks.sort_by_key(|&block| func.block_label(block).map(Insn::uid));
        blocks
    }

    /// The argument that the callee is known to return, as `memcpy` does.
    pub(crate) fn returned_argument(&self) -> Option<Expr<'a>> {
        self.insn.usage().find_map(Expr::as_set).map(|(_, argument)| argument)
    }
}

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// The call that `insn` makes, unless its predicate is false.
    pub(super) fn begin_call(&mut self, insn: Insn<'a>) -> Result<Option<Call<'a>>, H::Stop> {
        let mut pattern = insn.pattern();
        if let View::Binary(Code::CondExec, test, guarded) = pattern.view() {
            if !self.holds(test)? {
                return Ok(None);
            }
            pattern = guarded;
        }
        let mut call = None;
        let mut results = SmallVec::new();
        for effect in pattern.effects() {
            match effect.as_set() {
                Some((dest, src)) if src.code() == Code::Call => {
                    results.extend(dest.walk().filter(|part| part.code() == Code::Reg));
                    call = Some(src);
                }
                None if effect.code() == Code::Call => call = Some(effect),
                _ => {}
            }
        }
        // `(call (mem ADDRESS) PUSHED)`
        let call = call.ok_or_else(|| unsupported(pattern))?;
        if call.operand(0).code() != Code::Mem {
            return Err(unsupported(pattern).into());
        }
        let callee = self.eval(call.operand(0).operand(0), self.frame.address_width)?;
        let pushed = call.operand(1).as_int().map_or(0, |bytes| bytes.max(0) as u64);
        Ok(Some(Call { insn, callee: self.decisive(callee)?, results, pushed, pattern }))
    }

    /// Destroys the registers that `call` does not keep. Its results are for the owner to set.
    pub(crate) fn end_call(&mut self, call: &Call<'a>) -> Result<(), H::Stop> {
        self.perform(call.pattern)?;
        for entry in call.insn.usage().filter(|entry| entry.code() == Code::Clobber) {
            for reg in self.frame.covered(entry.operand(0)) {
                self.frame.clobber(reg);
            }
        }
        let abi = self.frame.func.call_abi(call.insn.call_abi().unwrap_or_default());
        let port = crate::Port::of(self.frame.func);
        for reg in abi.clobbered.iter() {
            if !port.is_program_reg(reg) {
                self.frame.clobber(reg);
            }
        }
        if call.insn.is_sibcall() {
            self.enter(BlockId::EXIT);
        }
        Ok(())
    }
}
