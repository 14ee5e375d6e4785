//! The caller's side of a call. The callee is an unknown function of all that it can read.

use rtlssa_rtl::cfg::{BlockId, EdgeFlags};
use rtlssa_rtl::{
    Code, Expr, Flow, Insn, Machine, Mode, RegNo, RegNoteKind, RtxFlags, Stage, View,
};

use super::stack::{Purpose, Slot};
use super::{Executor, Result, unmodelled};
use crate::prove::term::{Span, Term};

/// The most bytes that one call may pass on the stack.
const MAX_ARGUMENT_BYTES: i64 = 1 << 12;

/// A call that is about to be made.
#[derive(Clone)]
pub(in crate::prove) struct Call<'a> {
    pub(in crate::prove) insn: Insn<'a>,
    pub(in crate::prove) callee: Term,
    /// The registers that will hold its result.
    pub(in crate::prove) results: Vec<Expr<'a>>,
    /// How many bytes of arguments have been pushed, on a machine that pushes them.
    pushed: i64,
}

/// Where a callee finds an argument.
#[derive(Clone, Copy, Debug)]
pub(in crate::prove) enum Argument {
    Reg(RegNo, Mode),
    /// So far above the stack pointer.
    Stack {
        offset: i64,
        size: u32,
    },
    /// The same, for what may be an argument or not.
    Unlisted {
        offset: i64,
        size: u32,
    },
    /// Among the function's own arguments, for a tail call.
    Incoming(Span),
}

impl Argument {
    pub(in crate::prove) fn describe(self, machine: &Machine) -> String {
        match self {
            Self::Reg(reg, _) => {
                machine.reg_name(reg).map_or_else(|| reg.to_string(), str::to_owned)
            }
            _ => "each argument on the stack".to_owned(),
        }
    }
}

impl Call<'_> {
    /// Whether more comes of it than its result. Not coming back is an effect too.
    pub(in crate::prove) fn has_effects(&self) -> bool {
        let insn = self.insn;
        let may_loop = insn.flags().contains(RtxFlags::CALL);
        !insn.is_const_call() && !insn.is_pure_call()
            || may_loop
            || self.lists_memory(Code::Clobber)
            || insn.may_throw()
            || !matches!(insn.flow(), Flow::Next)
    }

    /// Whether the call lists a `use` or a `clobber` of memory, as one of a library function may.
    fn lists_memory(&self, code: Code) -> bool {
        let mut entries = self.insn.usage();
        entries.any(|entry| entry.code() == code && entry.operand(0).code() == Code::Mem)
    }

    /// Whether an exception from the callee ends the program, as in a `noexcept` function.
    pub(in crate::prove) fn must_not_throw(&self) -> bool {
        let region = self.insn.find_note(RegNoteKind::EhRegion).and_then(Expr::as_int);
        self.insn.may_throw() && region.is_some_and(i64::is_negative)
    }

    /// Where an exception from the callee is caught, if in this function.
    pub(in crate::prove) fn landing_pad(&self) -> Option<BlockId> {
        self.insn.landing_pad()?;
        let cfg = self.insn.function().cfg();
        let mut edges = cfg.succs(self.insn.block()?).iter().map(|&edge| &cfg[edge]);
        edges.find(|edge| edge.flags.contains(EdgeFlags::EH)).map(|edge| edge.dest())
    }
}

impl<'a> Executor<'_, 'a> {
    pub(in crate::prove) fn begin_call(&mut self, insn: Insn<'a>) -> Result<Call<'a>> {
        let mut call = None;
        let mut results = Vec::new();
        for effect in insn.pattern().body().effects() {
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
        let call = call.filter(|call| call.operand(0).code() == Code::Mem);
        let call = call.ok_or_else(|| unmodelled("a call of this form"))?;
        let callee = self.eval_as(call.operand(0).operand(0), self.version.address_width()?)?;
        let callee = self.with_hidden_operands(callee, insn)?;
        let pushes = self.version.machine.stack.return_address_size > 0;
        let pushed = if pushes { call.operand(1).as_int() } else { Some(0) };
        let pushed = pushed.ok_or_else(|| unmodelled("arguments of a variable size"))?;
        Ok(Call { insn, callee, results, pushed })
    }

    /// `callee`, together with what an unspec beside the call passes to it.
    ///
    /// ```text
    /// (parallel [(set (reg ax) (call (mem (symbol_ref "__tls_get_addr")) (const_int 0)))
    ///            (unspec [(symbol_ref "x") (reg sp)] UNSPEC_TLS_GD)])
    /// ```
    fn with_hidden_operands(&mut self, callee: Term, insn: Insn<'a>) -> Result<Term> {
        let stack_pointer = self.version.machine.stack_pointer;
        let mut operands = vec![callee];
        for effect in insn.pattern().body().effects() {
            let unspec = if effect.code() == Code::Use { effect.operand(0) } else { effect };
            let View::Unspec(name, _) = unspec.view() else { continue };
            // Any other number only tells one pattern from another.
            let has_convention = name.ends_with("CALLEE_ABI");
            for operand in unspec.operands().filter(|it| has_convention || it.as_int().is_none()) {
                if operand.as_reg().is_none_or(|reg| Some(reg) != stack_pointer) {
                    operands.push(self.eval(operand, 64)?);
                }
            }
        }
        if operands.len() == 1 {
            return Ok(callee);
        }
        let width = self.terms().width(callee);
        Ok(self.terms().apply("a callee with operands", width, &operands))
    }

    pub(in crate::prove) fn stack_pointer(&mut self) -> Result<Term> {
        let reg = self.version.machine.stack_pointer;
        let reg = reg.ok_or_else(|| unmodelled("a machine without a stack pointer"))?;
        Ok(self.contents(reg, self.version.address_width()?))
    }

    /// Where the arguments of `call` are.
    pub(in crate::prove) fn arguments(&mut self, call: &Call<'a>) -> Result<Vec<Argument>> {
        let machine = self.version.machine;
        let mut arguments = Vec::new();
        let mut blocks = Vec::new();
        let listed = call.insn.usage().filter(|entry| entry.code() == Code::Use);
        // A pattern may name a register itself, such as the pointer to the global offset table.
        let named = call.insn.pattern().body().effects().filter(|it| it.code() == Code::Use);
        for used in listed.chain(named).map(|entry| entry.operand(0)) {
            if let Some(reg) = used.as_reg() {
                arguments.push(Argument::Reg(reg, used.mode()));
            } else if used.code() == Code::Mem && used.operand(0).code() != Code::Scratch {
                let stated = || used.mem_attrs()?.size?.to_constant();
                let size = machine.size_of(used.mode()).map(i64::from).or_else(stated);
                let size = size.ok_or_else(|| unmodelled("arguments of a variable size"))?;
                blocks.push((self.address(used)?, size));
            }
        }
        let stack_pointer = self.stack_pointer()?;
        if call.insn.is_sibcall() && call.pushed > 0 {
            // Before the prologue, only the stores show where these arguments are.
            let slots: Vec<_> = self.state.cells.slots().collect();
            if self.world.stack.has_escaped() {
                return Err(unmodelled("a tail call with arguments in a stack that has escaped"));
            }
            for slot in slots.into_iter().filter(|&slot| !slot.is_local(machine)) {
                let width = self.version.address_width()?;
                let base = self.terms().stack(slot.base, width);
                blocks.push((self.terms().offset(base, slot.offset), slot.size.into()));
            }
        } else if call.pushed > 0 {
            let start = self.terms().offset(stack_pointer, machine.stack.pointer_offset.into());
            blocks.push((start, call.pushed));
        }

        for (start, size) in blocks {
            if size > MAX_ARGUMENT_BYTES {
                return Err(unmodelled("so many arguments on the stack"));
            }
            let terms = self.terms();
            let (block, top) = (terms.span(start, 0), terms.span(stack_pointer, 0));
            for skipped in (0..size).step_by(machine.word_size() as usize) {
                let size = machine.word_size().min((size - skipped) as u32);
                let span = block.part(skipped as u32, size);
                arguments.push(match span.base == top.base && !call.insn.is_sibcall() {
                    true => Argument::Stack { offset: span.offset.wrapping_sub(top.offset), size },
                    false => Argument::Incoming(span),
                });
            }
        }
        arguments.extend(self.unlisted_arguments(&arguments, stack_pointer));
        for reg in self.version.global_regs.iter() {
            arguments.push(Argument::Reg(reg, machine.raw_mode(reg)));
        }
        Ok(arguments)
    }

    /// An argument that starts in the last register goes on in the stack, and the call does not list
    /// that part. So it may read whatever has been stored from the stack pointer up.
    fn unlisted_arguments(&mut self, listed: &[Argument], stack_pointer: Term) -> Vec<Argument> {
        let machine = self.version.machine;
        let covers_last = |argument: &Argument| match *argument {
            Argument::Reg(reg, mode) => reg
                .range(machine.reg_count(reg, mode))
                .any(|own| machine.int_args.last() == Some(&own)),
            _ => false,
        };
        let top = self.terms().span(stack_pointer, 0);
        let (Some(top), true) = (self.slot_of(top), listed.iter().any(covers_last)) else {
            return Vec::new();
        };
        let mut arguments = Vec::new();
        let mut end = None;
        for slot in self.state.cells.slots().filter(|slot| slot.base == top.base && *slot >= top) {
            if end.is_some_and(|end| slot.offset > end) || !self.world.stack.may_be_argument(slot) {
                break;
            }
            end = Some(slot.end());
            arguments
                .push(Argument::Unlisted { offset: slot.offset - top.offset, size: slot.size });
        }
        arguments
    }

    fn span_of(&mut self, argument: Argument) -> Result<Option<Span>> {
        Ok(match argument {
            Argument::Reg(..) => None,
            Argument::Incoming(span) => Some(span),
            Argument::Stack { offset, size } | Argument::Unlisted { offset, size } => {
                let top = self.stack_pointer()?;
                let address = self.terms().offset(top, offset);
                Some(self.terms().span(address, size))
            }
        })
    }

    /// The value that a callee finds for `argument`.
    pub(in crate::prove) fn pass(&mut self, argument: Argument) -> Result<Term> {
        let value = match (argument, self.span_of(argument)?) {
            (Argument::Reg(reg, mode), _) => self.read(reg, mode)?,
            (_, None) => unreachable!("any other argument is in memory"),
            (_, Some(span)) => {
                let is_listed = !matches!(argument, Argument::Unlisted { .. });
                let purpose = if is_listed { Purpose::Private } else { Purpose::Unknown };
                let slot = self.private_slot(span, purpose)?;
                let terms = &mut self.world.logic.terms;
                match slot {
                    Some(slot) => self.state.cells.read(terms, self.version.machine, slot),
                    None => terms.load(self.state.memory, span),
                }
            }
        };
        self.hand_out(value);
        Ok(value)
    }

    /// Heeds what a return uses: the register that it jumps to, or the bytes of arguments that it pops.
    pub(in crate::prove) fn begin_return(&mut self, insn: Insn<'a>) -> Result<()> {
        let link_reg = self.version.machine.link_reg;
        for used in insn.pattern().effects().filter(|effect| effect.code() == Code::Use) {
            match used.operand(0).view() {
                View::Reg(reg) if Some(reg) != link_reg => {
                    return Err(unmodelled("a return to a computed address"));
                }
                View::Int(bytes) if self.world.original.stage() == Stage::WithPrologue => {
                    self.trace(&format!("pop {bytes}"), &[]);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Makes a call that has no effects. The two versions need not make it at the same point.
    pub(in crate::prove) fn call_without_effects(&mut self, call: &Call<'a>) -> Result<()> {
        let arguments = self.arguments(call)?;
        let mut name = String::from("call");
        let mut operands = vec![call.callee];
        for &argument in &arguments {
            name.push_str(&format!(" {argument:?}"));
            operands.push(self.pass(argument)?);
        }
        if call.insn.is_pure_call() || call.lists_memory(Code::Use) {
            operands.push(self.state.memory);
        }
        let outcome = self.terms().apply(&name, 64, &operands);
        self.note_computation(outcome);
        self.end_call(call, &arguments, outcome)?;
        self.set_results(call, call, outcome)
    }

    /// Changes memory and the global registers in the way that `outcome` stands for.
    pub(in crate::prove) fn take_effects(&mut self, outcome: Term) -> Result<()> {
        self.state.memory = self.terms().apply("memory after a call", 0, &[outcome]);
        self.state.trace = self.terms().apply("a call", 0, &[outcome]);
        if self.world.unit.has_rounding_math() {
            self.state.controls = self.state.trace;
        }
        for reg in self.version.global_regs.iter() {
            self.set_by_callee(reg, self.version.machine.raw_mode(reg), outcome)?;
        }
        Ok(())
    }

    pub(in crate::prove) fn set_by_callee(
        &mut self,
        reg: RegNo,
        mode: Mode,
        outcome: Term,
    ) -> Result<()> {
        let width = self.version.width(mode)?;
        let value = self.terms().apply(&format!("{reg}:{mode} after a call"), width, &[outcome]);
        if let Some(insn) = self.insn
            && self.is_original()
        {
            self.world.origins.insert(value, insn.uid());
        }
        self.write(reg, mode, value)
    }

    /// Sets the result of `call`, as far as `original` has one too.
    pub(in crate::prove) fn set_results(
        &mut self,
        call: &Call<'a>,
        original: &Call<'a>,
        outcome: Term,
    ) -> Result<()> {
        for result in call.results.iter().filter(|result| original.results.contains(result)) {
            let Some(reg) = result.as_reg() else { continue };
            self.set_by_callee(reg, result.mode(), outcome)?;
        }
        Ok(())
    }

    /// The argument that the callee is known to return, as `memcpy` does.
    pub(in crate::prove) fn returned_argument(
        &mut self,
        call: &Call<'a>,
    ) -> Result<Option<(Expr<'a>, Term)>> {
        let Some((result, argument)) = call.insn.usage().find_map(Expr::as_set) else {
            return Ok(None);
        };
        Ok(Some((result, self.eval(argument, 64)?)))
    }

    pub(in crate::prove) fn assign(&mut self, dest: Expr<'a>, value: Term) -> Result<()> {
        let reg = dest.as_reg().ok_or_else(|| unmodelled("a result outside registers"))?;
        let width = self.version.width(dest.mode())?;
        let value = self.terms().pad(value, width);
        self.write(reg, dest.mode(), value)
    }

    /// Destroys what `call` does not keep: registers, its arguments and the stack below them.
    pub(in crate::prove) fn end_call(
        &mut self,
        call: &Call<'a>,
        arguments: &[Argument],
        outcome: Term,
    ) -> Result<()> {
        for (index, &argument) in arguments.iter().enumerate() {
            if let Argument::Unlisted { .. } = argument {
                continue;
            }
            let Some(span) = self.span_of(argument)? else { continue };
            if let Some(slot) = self.private_slot(span, Purpose::Private)? {
                let terms = &mut self.world.logic.terms;
                let left = terms.apply(&format!("argument {index}"), slot.size * 8, &[outcome]);
                self.state.cells.write(terms, slot, left);
            }
        }
        self.lose_stack_below(0)?;
        self.perform(call.insn.pattern().body())?;
        self.destroy_registers(call, outcome);
        Ok(())
    }

    /// Other code uses the stack, but for the `spared` bytes below the stack pointer.
    pub(super) fn lose_stack_below(&mut self, spared: u64) -> Result<()> {
        let top = self.stack_pointer()?;
        let top = self.terms().span(top, 0);
        if let Some(top) = self.slot_of(top) {
            self.state.cells.drop_below(Slot { offset: top.offset - spared as i64, ..top });
        }
        Ok(())
    }

    fn destroy_registers(&mut self, call: &Call<'a>, outcome: Term) {
        let (func, machine) = (self.version.func, self.version.machine);
        let abi = func.call_abi(call.insn.call_abi().unwrap_or_default());
        let known = self.world.unit.destroyed_by(call.insn);
        let mut destroyed = abi.clobbered.clone();
        for reg in abi.maybe_clobbered.iter().filter(|&reg| !abi.clobbered.contains(reg)) {
            let Some(&before) = self.state.regs.get(&reg) else { continue };
            let width = self.terms().width(before);
            // Only the low half of AArch64's v8 is saved. Under `-fipa-ra` a callee may keep any register.
            let kept = match &known {
                _ if machine.callee_saved.contains(reg) => self.version.word(),
                _ if self.version.port.is_program_reg(reg) => continue,
                Some(known) if known.contains(reg) => {
                    destroyed.insert(reg);
                    continue;
                }
                Some(_) => continue,
                None => 0,
            };
            if kept < width {
                let terms = self.terms();
                let number = terms.constant(32, reg.0.into());
                let rest = terms.forgotten(width - kept, &[outcome, number, before]);
                let after = terms.insert(before, kept, rest);
                self.set_contents(reg, after);
            }
        }
        let listed = call.insn.usage().filter(|entry| entry.code() == Code::Clobber);
        for dest in listed.map(|entry| entry.operand(0)).chain(call.results.iter().copied()) {
            if let Some(reg) = dest.as_reg() {
                destroyed.extend(reg.range(machine.reg_count(reg, dest.mode())));
            }
        }
        for reg in destroyed.iter() {
            self.destroy(reg);
        }
    }

    /// Other code may have used `reg` for itself.
    pub(in crate::prove) fn destroy(&mut self, reg: RegNo) {
        // GCC lists the fixed registers as destroyed, though they hold what the whole program shares.
        if !self.version.port.is_program_reg(reg) && !self.version.global_regs.contains(reg) {
            let terms = self.terms();
            let origin = terms.constant(32, reg.0.into());
            let left = terms.undefined_by(origin, 1);
            self.state.regs.insert(reg, left);
        }
    }
}
