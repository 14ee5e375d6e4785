//! The state of a random function while it is written: its registers, its start and its end.

use fastrand::Rng;
use rtlssa_cfg::BlockId;
use rtlssa_rtl::{
    Code, ExprId, Function, FunctionBuilder, ImplicitRegs, Layout, Machine, Mode, RegKind, RegNo,
    RtxFlags, Stage, Symbol, SymbolFlags,
};

use super::functions::MAX_DEPTH;
use super::memory::{AREA_SIZE, Base, Place};
use super::recipe::{Kind, Statement};
use super::{Construct, Functions};

/// The first registers of a function are variables as wide as an address.
pub(super) const WIDE_VARIABLES: usize = 3;
/// The next are variables of the type `int`, or as wide as an address if that is no wider.
pub(super) const VARIABLES: usize = WIDE_VARIABLES + 2;
/// Two pointers follow, and after allocation a counter for each depth of loop.
pub(super) const FIRST_COUNTER: usize = VARIABLES + 2;
const LONG_LIVED_REGS: usize = FIRST_COUNTER + MAX_DEPTH;
/// After allocation, the temporaries take four registers in turn.
pub(super) const HARD_REGS_NEEDED: usize = LONG_LIVED_REGS + 4;

pub(super) struct Writer<'a> {
    pub(super) b: FunctionBuilder,
    pub(super) functions: &'a Functions<'a>,
    pub(super) machine: &'a Machine,
    /// The choices of the statement that is being written.
    pub(super) rng: Rng,
    /// The mode of an address.
    pub(super) wide: Mode,
    pub(super) int: Mode,
    /// The variables and pointers that are used so far. Only those get a first value.
    used: [Option<ExprId>; FIRST_COUNTER],
    /// The pseudo that points to the global array, if it is used.
    pub(super) global: Option<ExprId>,
    pub(super) uses_frame: bool,
    /// The counters of the loops around the statement, innermost last.
    pub(super) counters: Vec<ExprId>,
    /// The variable that the arms of the enclosing branch tend to set.
    pub(super) favourite: Option<usize>,
    /// Empty before allocation.
    hard_regs: Vec<RegNo>,
    temporary_count: usize,
    first_block: BlockId,
}

impl<'a> Writer<'a> {
    pub(super) fn new(functions: &'a Functions<'a>) -> Self {
        let machine = &*functions.machine;
        let mut b = FunctionBuilder::new("random", functions.machine.clone());
        b.function().set_stage(functions.stage);
        *b.function().implicit_regs_mut() = ImplicitRegs::usual(machine, functions.stage);
        // The first block is written last, when it is known which variables need a value.
        let first_block = b.current_block();
        let body = b.add_block();
        b.goto(body);
        b.switch_to(body);

        let wide = machine.pointer_mode;
        let is_allocated = functions.stage != Stage::Unallocated;
        Self {
            b,
            functions,
            machine,
            rng: Rng::with_seed(0),
            wide,
            int: if wide == Mode::DI { Mode::SI } else { wide },
            used: [None; FIRST_COUNTER],
            global: None,
            uses_frame: false,
            counters: Vec::new(),
            favourite: None,
            hard_regs: if is_allocated { allocatable_regs(machine) } else { Vec::new() },
            temporary_count: 0,
            first_block,
        }
    }

    pub(super) fn statements(&mut self, statements: &[Statement]) {
        let outer = self.rng.clone();
        for statement in statements {
            self.rng = Rng::with_seed(statement.seed);
            match statement.kind {
                Kind::Own(construct) => self.construct(construct, &statement.bodies),
                Kind::Template(index) => self.template(&self.functions.templates[index]),
            }
        }
        self.rng = outer;
    }

    fn construct(&mut self, construct: Construct, [body, other_body]: &[Vec<Statement>; 2]) {
        match construct {
            Construct::Constant => self.constant(),
            Construct::Copy => self.copy(),
            Construct::Arithmetic => self.arithmetic(),
            Construct::Extension => self.extension(),
            Construct::Load => self.single_load(),
            Construct::Store => self.single_store(),
            Construct::Neighbours => self.neighbours(body),
            Construct::Repeat => self.repeat(body),
            Construct::Indexed => self.indexed(),
            Construct::Pointer => self.change_pointer(),
            Construct::Call => self.call(),
            Construct::Debug => self.debug(),
            Construct::Triangle => self.triangle(body),
            Construct::Diamond => self.diamond(body, other_body),
            Construct::Retest => self.retest(body, other_body),
            Construct::CountedLoop => self.counted_loop(body),
        }
    }

    pub(super) fn is_allocated(&self) -> bool {
        !self.hard_regs.is_empty()
    }

    /// Whether the variables, pointers and counters keep their values across a call.
    pub(super) fn survives_calls(&self) -> bool {
        let mut long_lived = self.hard_regs.iter().take(LONG_LIVED_REGS);
        long_lived.all(|&reg| !self.machine.call_abis[0].may_clobber(reg))
    }

    pub(super) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    pub(super) fn one_in(&mut self, odds: u32) -> bool {
        self.rng.u32(..odds) == 0
    }

    pub(super) fn mode_of(&self, expr: ExprId) -> Mode {
        self.b.get(expr).mode()
    }

    /// A new pseudo, or after allocation the hard register with this index.
    pub(super) fn register(&mut self, mode: Mode, index: usize) -> ExprId {
        match self.hard_regs.get(index) {
            Some(&reg) => self.b.reg(mode, reg),
            None => self.b.pseudo(mode),
        }
    }

    /// A register for a value that is needed only by the next few insns.
    pub(super) fn temporary(&mut self, mode: Mode) -> ExprId {
        self.temporary_count += 1;
        let turn = self.temporary_count % (HARD_REGS_NEEDED - LONG_LIVED_REGS);
        self.register(mode, LONG_LIVED_REGS + turn)
    }

    /// The variable or the pointer with this index.
    pub(super) fn long_lived(&mut self, index: usize) -> ExprId {
        if let Some(reg) = self.used[index] {
            return reg;
        }
        let is_int = (WIDE_VARIABLES..VARIABLES).contains(&index);
        let reg = self.register(if is_int { self.int } else { self.wide }, index);
        self.used[index] = Some(reg);
        reg
    }

    /// A variable of `mode`, which is `wide` or `int`.
    pub(super) fn variable(&mut self, mode: Mode) -> ExprId {
        let indexes = if mode == self.wide { 0..WIDE_VARIABLES } else { WIDE_VARIABLES..VARIABLES };
        let index = self.rng.usize(indexes);
        self.long_lived(index)
    }

    pub(super) fn any_variable(&mut self) -> ExprId {
        let index = self.rng.usize(..VARIABLES);
        self.long_lived(index)
    }

    /// A variable to set.
    pub(super) fn destination(&mut self) -> ExprId {
        let any = self.rng.usize(..VARIABLES);
        let index = if self.one_in(3) { any } else { self.favourite.unwrap_or(any) };
        self.long_lived(index)
    }

    pub(super) fn finish(mut self) -> Function {
        self.write_end();
        self.b.switch_to(self.first_block);
        self.write_start();

        let is_allocated = self.is_allocated();
        let mut func = self.b.finish();
        // GCC would not leave two blocks where one will do.
        let body = func.next_block(self.first_block).expect("the body follows");
        func.merge_blocks(self.first_block, body).expect("one falls through to the other");
        if is_allocated {
            func.convert_layout(Layout::Linear).expect("every edge is an ordinary one");
        }
        crate::predict(&mut func);
        func
    }

    /// Returns the sum of the wide variables, and stores the others. Only the low half of the last
    /// wide one counts, so that some bits are dead.
    fn write_end(&mut self) {
        let mut sum = None;
        for index in 0..VARIABLES {
            let Some(variable) = self.used[index] else { continue };
            if index + 1 >= WIDE_VARIABLES {
                let offset = AREA_SIZE + 8 * index as i64;
                let mem = self.mem(Place { base: Base::Pointer(0), offset, mode: self.int });
                let value = self.low_part(self.int, variable);
                self.assign(mem, value);
            } else if let Some(earlier) = sum {
                sum = Some(self.compute(Code::Plus, earlier, variable));
            } else {
                sum = Some(variable);
            }
        }
        if let Some(sum) = sum {
            let (result, reg) = self.result_reg();
            let result = self.b.with_flags(result, RtxFlags::RETURN_VAL);
            self.assign(result, sum);
            let pattern = self.b.unary(Code::Use, Mode::VOID, result);
            self.b.emit(pattern);
            let regs = reg.range(self.machine.reg_count(reg, self.wide));
            self.b.function().implicit_regs_mut().exit_uses.extend(regs);
        }
        self.b.goto(BlockId::EXIT);
    }

    pub(super) fn result_reg(&mut self) -> (ExprId, RegNo) {
        let reg = self.machine.int_results[0];
        (self.b.reg(self.wide, reg), reg)
    }

    /// The register of an argument, if it has one of its own.
    pub(super) fn argument_reg(&self, index: usize) -> Option<RegNo> {
        if self.wide != self.machine.word_mode {
            return None;
        }
        self.machine.int_args.get(index).copied()
    }

    /// Gives each variable and pointer an argument, or else an element of a global array.
    fn write_start(&mut self) {
        let used: Vec<_> = self.used.iter().rev().flatten().copied().collect();
        let mut from_memory = Vec::new();
        for (index, &dest) in used.iter().enumerate() {
            let Some(reg) = self.argument_reg(index) else {
                from_memory.push(dest);
                continue;
            };
            let mode = self.mode_of(dest);
            let argument = self.b.reg(mode, reg);
            self.assign(dest, argument);
        }
        if !from_memory.is_empty() {
            let inputs = self.address_of("inputs");
            for (index, dest) in (0..).zip(from_memory) {
                let address = self.offset_from(inputs, 8 * index);
                let mode = self.mode_of(dest);
                let input = self.b.mem(mode, address);
                self.assign(dest, input);
            }
        }
        if let Some(global) = self.global {
            let address = self.address_of("array");
            self.assign(global, address);
        }
        if self.uses_frame {
            self.clear_frame();
        }
    }

    fn address_of(&mut self, name: &str) -> ExprId {
        let symbol = self.b.symbol(self.wide, Symbol::new(name, SymbolFlags::LOCAL));
        self.force_reg(self.wide, symbol)
    }
}

/// The general registers that are free to use, starting with those that calls keep.
pub(super) fn allocatable_regs(machine: &Machine) -> Vec<RegNo> {
    let special = [machine.hard_frame_pointer, machine.link_reg, machine.pic_reg];
    let mut regs = Vec::new();
    for (reg, hard) in (0..).map(RegNo).zip(&machine.regs) {
        if hard.kind == RegKind::General
            && !machine.fixed_regs.contains(reg)
            && !special.contains(&Some(reg))
            && machine.reg_count(reg, machine.pointer_mode) == 1
        {
            regs.push(reg);
        }
    }
    regs.sort_by_key(|&reg| (!machine.callee_saved.contains(reg), machine.int_args.contains(&reg)));
    regs
}
