//! Making a function without any text.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use rtlssa_cfg::{BlockId, EdgeFlags, Probability, Quality};

use crate::{
    Code, ExprId, ExprPool, Function, FunctionName, InsnId, InsnKind, JumpTarget, Machine, Mode,
    NoteKind, Position, RtxFlags, Symbol, SymbolFlags,
};

/// Builds a function block by block, and makes the edges that its jumps imply.
///
/// It dereferences to the function's [`ExprPool`], whose methods make expressions. End each block
/// with [`goto`](Self::goto), [`branch`](Self::branch), [`switch`](Self::switch),
/// [`trap`](Self::trap) or [`ret`](Self::ret).
///
/// ```
/// use rtlssa_cfg::Probability;
/// use rtlssa_rtl::{Arch, Code, FunctionBuilder, Mode};
///
/// let mut b = FunctionBuilder::new("count_down", Arch::Riscv64.machine());
/// let (body, done) = (b.add_block(), b.add_block());
/// let (n, arg) = (b.pseudo(Mode::DI), b.named_reg(Mode::DI, "a0"));
/// b.assign(n, arg);
/// b.goto(body);
///
/// b.switch_to(body);
/// let (step, zero) = (b.int(-1), b.int(0));
/// let less = b.binary(Code::Plus, Mode::DI, n, step);
/// b.assign(n, less);
/// let again = b.binary(Code::Ne, Mode::VOID, n, zero);
/// b.branch(again, Probability::EVEN, body, done);
///
/// b.switch_to(done);
/// b.ret(&[]);
/// assert_eq!(b.finish().cfg().succs(body).len(), 2);
/// ```
#[derive(Debug)]
pub struct FunctionBuilder {
    func: Function,
    current: BlockId,
}

impl FunctionBuilder {
    /// Starts a function in the [free layout](crate::Layout::Free), at its first block.
    pub fn new(name: impl Into<FunctionName>, machine: Arc<Machine>) -> Self {
        let mut builder = Self { func: Function::new(name, machine), current: BlockId::ENTRY };
        let first = builder.add_block();
        builder.goto(first);
        builder.switch_to(first);
        builder
    }

    /// The function so far, for whatever the builder has no method for.
    pub fn function(&mut self) -> &mut Function {
        &mut self.func
    }

    /// The finished function.
    pub fn finish(self) -> Function {
        self.func
    }

    /// Adds an empty block after the others.
    pub fn add_block(&mut self) -> BlockId {
        let block = self.func.add_block_before(BlockId::EXIT);
        let note = self.func.create_note(NoteKind::BasicBlock);
        self.func.place_insn(note, Position::End(block));
        block
    }

    /// The block that insns go into.
    pub fn current_block(&self) -> BlockId {
        self.current
    }

    /// Makes further insns go at the end of `block`.
    pub fn switch_to(&mut self, block: BlockId) {
        self.current = block;
    }

    /// A new pseudo register.
    pub fn pseudo(&mut self, mode: Mode) -> ExprId {
        let reg = self.func.new_pseudo();
        self.reg(mode, reg)
    }

    /// The hard register called `name`.
    ///
    /// # Panics
    /// If the machine has none of that name.
    pub fn named_reg(&mut self, mode: Mode, name: &str) -> ExprId {
        let machine = self.func.machine();
        let reg = machine.find_reg(name);
        let reg = reg.unwrap_or_else(|| panic!("{} has no register `{name}`", machine.name));
        self.reg(mode, reg)
    }

    /// Adds an insn of any kind. A jump's edges are for the caller to add.
    pub fn emit_as(&mut self, kind: InsnKind, pattern: ExprId) -> InsnId {
        let insn = self.func.create_insn(kind, pattern);
        self.func.place_insn(insn, Position::End(self.current));
        insn
    }

    /// Adds a plain insn.
    pub fn emit(&mut self, pattern: ExprId) -> InsnId {
        self.emit_as(InsnKind::Plain, pattern)
    }

    /// Adds `(set dest src)`.
    pub fn assign(&mut self, dest: ExprId, src: ExprId) -> InsnId {
        let pattern = self.set(dest, src);
        self.emit(pattern)
    }

    /// Sets a new pseudo to `src`, and returns the pseudo.
    pub fn compute(&mut self, mode: Mode, src: ExprId) -> ExprId {
        let dest = self.pseudo(mode);
        self.assign(dest, src);
        dest
    }

    /// Adds a debug insn which says that `variable` has `value`.
    pub fn debug_bind(&mut self, variable: &str, value: ExprId) -> InsnId {
        let mode = self.get(value).mode();
        let pattern = self.var_location(mode, variable, value);
        self.emit_as(InsnKind::Debug, pattern)
    }

    /// Adds a call of the external function `callee`. The arguments and result are hard registers.
    pub fn call(&mut self, callee: &str, args: &[ExprId], result: Option<ExprId>) -> InsnId {
        let symbol = Symbol::new(callee, SymbolFlags::FUNCTION | SymbolFlags::EXTERNAL);
        let pointer = self.func.machine().pointer_mode;
        let address = self.symbol(pointer, symbol);
        let function = self.mem(Mode::QI, address);
        let stack_bytes = self.int(0);
        let call = self.binary(Code::Call, Mode::VOID, function, stack_bytes);
        let pattern = match result {
            Some(result) => self.set(result, call),
            None => call,
        };
        let insn = self.emit_as(InsnKind::Call, pattern);
        for &arg in args {
            let mode = self.get(arg).mode();
            let usage = self.unary(Code::Use, Mode::VOID, arg);
            self.func.insn_mut(insn).add_usage(mode, usage);
        }
        insn
    }

    /// Adds to the probability of the edge to `dest`, which it makes if there is none.
    fn connect(&mut self, dest: BlockId, flags: EdgeFlags, share: Probability) {
        let edge = self.func.add_edge(self.current, dest, flags);
        let probability = &mut self.func.edge_mut(edge).probability;
        let before = probability.map_or(0, Probability::value);
        *probability = Some(Probability::new(before + share.value(), share.quality()));
    }

    fn jump(&mut self, pattern: ExprId, target: JumpTarget) -> InsnId {
        let insn = self.emit_as(InsnKind::Jump, pattern);
        self.func.insn_mut(insn).set_jump_target(Some(target));
        insn
    }

    /// Ends the block by going on to `dest`. In the free layout that takes no insn.
    pub fn goto(&mut self, dest: BlockId) {
        self.connect(dest, EdgeFlags::FALLTHRU, Probability::ALWAYS);
    }

    /// Ends the block with a jump to `taken` if `condition` holds, as it does with `probability`.
    pub fn branch(
        &mut self,
        condition: ExprId,
        probability: Probability,
        taken: BlockId,
        not_taken: BlockId,
    ) -> InsnId {
        let label = self.func.ensure_label(taken);
        let pc = self.nullary(Code::Pc, Mode::VOID);
        let target = self.label_ref(Mode::VOID, label);
        let choice = self.operation(Code::IfThenElse, Mode::VOID, &[condition, target, pc]);
        let pattern = self.set(pc, choice);
        let insn = self.jump(pattern, JumpTarget::Label(label));
        self.func.insn_mut(insn).set_branch_probability(Some(probability));
        self.connect(taken, EdgeFlags::empty(), probability);
        self.connect(not_taken, EdgeFlags::FALLTHRU, probability.invert());
        insn
    }

    /// Ends the block with a jump through a table to `targets[index]`. The index has the mode of
    /// an address, and must be in range.
    pub fn switch(&mut self, index: ExprId, targets: &[BlockId]) -> InsnId {
        let pointer = self.func.machine().pointer_mode;
        let share = Probability::from_ratio(1, targets.len() as u64, Quality::Guessed);
        let mut entries = Vec::new();
        for &target in targets {
            let label = self.func.ensure_label(target);
            entries.push(self.label_ref(pointer, label));
            self.connect(target, EdgeFlags::empty(), share.unwrap_or(Probability::NEVER));
        }
        let entries = self.operation(Code::AddrVec, pointer, &entries);
        let label = self.func.create_label();
        let table = self.func.create_insn(InsnKind::JumpTable, entries);
        self.func.place_insn(label, Position::Trailer(self.current));
        self.func.place_insn(table, Position::Trailer(self.current));

        let label = self.func.insn(label).uid();
        let base = self.label_ref(pointer, label);
        let size = self.int(pointer.size().unwrap_or(1).into());
        let offset = self.binary(Code::Mult, pointer, index, size);
        let address = self.binary(Code::Plus, pointer, offset, base);
        let pc = self.nullary(Code::Pc, Mode::VOID);
        let entry = self.mem(pointer, address);
        let entry = self.with_flags(entry, RtxFlags::UNCHANGING);
        let effects = [self.set(pc, entry), self.unary(Code::Use, Mode::VOID, base)];
        let pattern = self.parallel(&effects);
        self.jump(pattern, JumpTarget::Label(label))
    }

    /// Ends the block with a trap.
    pub fn trap(&mut self) -> InsnId {
        let always = self.int(1);
        let code = self.int(0);
        let pattern = self.binary(Code::TrapIf, Mode::VOID, always, code);
        self.emit(pattern)
    }

    /// Ends the block with a return. `results` are the hard registers that hold the result.
    pub fn ret(&mut self, results: &[ExprId]) -> InsnId {
        for &result in results {
            if let Some(first) = self.get(result).as_reg() {
                let count = self.func.machine().reg_count(first, self.get(result).mode());
                self.func.implicit_regs_mut().exit_uses.extend(first.range(count));
            }
            let pattern = self.unary(Code::Use, Mode::VOID, result);
            self.emit(pattern);
        }
        self.connect(BlockId::EXIT, EdgeFlags::empty(), Probability::ALWAYS);
        let pattern = self.nullary(Code::SimpleReturn, Mode::VOID);
        self.jump(pattern, JumpTarget::SimpleReturn)
    }
}

impl Deref for FunctionBuilder {
    type Target = ExprPool;

    fn deref(&self) -> &ExprPool {
        self.func.exprs()
    }
}

impl DerefMut for FunctionBuilder {
    fn deref_mut(&mut self) -> &mut ExprPool {
        self.func.exprs_mut()
    }
}
