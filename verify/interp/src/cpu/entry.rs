//! What a call and the prologue do before a function's first insn, where the RTL does not show it.

use rtlssa_rtl::{Code, Expr, Function, Insn, Machine, RegNo, Stage, View};
use rustc_hash::FxHashMap;

use super::Frame;
use crate::family::Family;
use crate::value::Value;

/// The room for what GCC will put next to the locals, such as variadic arguments.
const MARGIN: u64 = 1 << 12;
/// The least room for locals. In a small address space, deep frames get less than the first.
const MIN_FRAME_SIZE: u64 = 1 << 18;

/// GCC's virtual registers, in the order of their numbers. They follow the hard registers.
#[derive(Clone, Copy)]
pub(crate) enum Virtual {
    IncomingArgs,
    StackVars,
    StackDynamic,
    OutgoingArgs,
    Cfa,
    PreferredStackBoundary,
}

impl Virtual {
    pub(crate) const POINTERS: [Self; 5] =
        [Self::IncomingArgs, Self::StackVars, Self::StackDynamic, Self::OutgoingArgs, Self::Cfa];

    pub(crate) fn reg(self, machine: &Machine) -> RegNo {
        RegNo(machine.first_pseudo().0 + self as u32)
    }
}

/// Whether the hard frame pointer points into the frame of `func` although no insn has set it.
pub(crate) fn uses_hard_frame_pointer(func: &Function) -> bool {
    let Some(reg) = func.machine().hard_frame_pointer else { return false };
    if func.stage() == Stage::WithPrologue {
        return false;
    }
    if func.implicit_regs().block_uses.contains(reg) {
        return true;
    }
    // Not every dump has a summary. As an ordinary register, it would be set somewhere.
    let mut is_read = false;
    for insn in func.chain().filter(|insn| insn.kind().is_nondebug()) {
        for part in insn.pattern().walk() {
            let Some((dest, _)) = part.as_set() else {
                is_read |= part.as_reg() == Some(reg);
                continue;
            };
            let covers = |first: RegNo| {
                first.range(func.machine().reg_count(first, dest.mode())).any(|it| it == reg)
            };
            if dest.as_reg().is_some_and(covers) {
                return false;
            }
        }
    }
    is_read && func.name().assembler != "snippet"
}

/// The register in which a prologue that realigns the stack will leave the address of the arguments.
/// The function starts by copying it, and it is the register of no parameter.
///
/// ```text
/// (set (reg:DI 111) (reg:DI 38 r10))
/// ```
pub(crate) fn realigned_argument_pointer(func: &Function) -> Option<RegNo> {
    let machine = func.machine();
    let first = func.nondebug_insns(func.real_blocks().next()?).next()?;
    let (dest, src) = first.pattern().as_set()?;
    let reg = src.as_reg()?;
    let is_free = Some(reg) == machine.static_chain || machine.callee_saved.contains(reg);
    let is_special = machine.fixed_regs.contains(reg)
        || [machine.hard_frame_pointer, machine.link_reg, machine.pic_reg].contains(&Some(reg));
    let is_nameless = src.reg_attrs().is_none_or(|attrs| attrs.source.is_none());
    let is_copy = dest.as_reg().is_some_and(|dest| !machine.is_hard(dest))
        && src.mode() == machine.pointer_mode
        && func.name().assembler != "snippet";
    if is_free && !is_special && is_nameless && is_copy { Some(reg) } else { None }
}

/// What a function's insns show of the way that it is entered.
#[derive(Clone, Copy, Default)]
pub(crate) struct Entry {
    /// How far below the caller's arguments the function has its own start. It does so to put the
    /// part of an argument that came in registers next to the rest.
    pub(crate) pretend_size: u64,
    /// Whether the prologue, which is not there yet, may be meant to save variadic arguments.
    pub(crate) may_be_variadic: bool,
    pub(crate) has_locals: bool,
    /// The alignment that the function keeps its stack in, if it is known to be unusual.
    pub(crate) stack_boundary: Option<u64>,
    /// Whether the hard frame pointer points into the frame, although the dump may not say so.
    pub(crate) has_frame_pointer: bool,
    /// A pseudo that is meant to hold the address of the global offset table.
    pic_pseudo: Option<RegNo>,
    /// An ordinary register that is meant to hold the address of the arguments.
    argument_reg: Option<RegNo>,
}

impl Entry {
    pub(crate) fn of(func: &Function) -> Self {
        if func.stage() != Stage::Unallocated {
            let has_frame_pointer = uses_hard_frame_pointer(func);
            return Self { has_locals: true, has_frame_pointer, ..Self::default() };
        }
        let machine = func.machine();
        let family = Family::of(machine);
        let patterns = || func.chain().filter(|insn| insn.kind().is_nondebug()).map(Insn::pattern);
        let parts = || patterns().flat_map(Expr::walk);
        let local_bases = [
            machine.frame_pointer,
            machine.hard_frame_pointer,
            Some(Virtual::StackVars.reg(machine)),
        ];
        let has_locals = parts().any(|part| is_one_of(part, &local_bases));

        let first = machine.first_ordinary_pseudo();
        let sets_first = |part: Expr<'_>| {
            let Some((dest, _)) = part.as_set() else { return false };
            dest.code() != Code::Mem && dest.walk().any(|part| part.as_reg() == Some(first))
        };
        let is_snippet = func.name().assembler == "snippet";
        let has_pic_pseudo =
            (family.has_pic_pseudo)(machine) && !is_snippet && !parts().any(sets_first);

        let bases = [machine.arg_pointer, Some(Virtual::IncomingArgs.reg(machine))];
        let pretend_size = pretend_size(func);
        let may_be_variadic = family.prologue_saves_varargs
            && pretend_size == 0
            && patterns().any(|pattern| has_nameless_use(pattern, &bases));
        let pic_pseudo = if has_pic_pseudo { Some(first) } else { None };
        let argument_reg = realigned_argument_pointer(func);
        Self {
            pretend_size,
            may_be_variadic,
            has_locals,
            has_frame_pointer: true,
            pic_pseudo,
            argument_reg,
            stack_boundary: None,
        }
    }
}

fn is_one_of(expr: Expr<'_>, regs: &[Option<RegNo>]) -> bool {
    expr.code() == Code::Reg && regs.contains(&expr.as_reg())
}

/// Whether `pattern` has one of `bases` anywhere but in an access to a named parameter.
fn has_nameless_use(pattern: Expr<'_>, bases: &[Option<RegNo>]) -> bool {
    let count = |expr: Expr<'_>| expr.walk().filter(|&part| is_one_of(part, bases)).count();
    let is_named = |mem: &Expr<'_>| {
        let source = mem.mem_attrs().and_then(|attrs| attrs.source).map(|it| mem.pool().text(it));
        // A store may be of the arguments of a tail call.
        let is_stored = pattern.as_set().is_some_and(|(dest, _)| dest.id() == mem.id());
        mem.code() == Code::Mem
            && (is_stored || source.is_some_and(|name| !name.contains(['*', '[', ' '])))
    };
    pattern.walk().filter(is_named).map(count).sum::<usize>() < count(pattern)
}

/// Finds where the first block stores the last argument register among the arguments on the stack.
///
/// ```text
/// (set (mem (plus (reg ARG_POINTER) (const_int 12))) (reg LAST))    ; 16 bytes are pretended
/// ```
fn pretend_size(func: &Function) -> u64 {
    let machine = func.machine();
    // Where the caller leaves room for the registers, there is no need to pretend.
    let has_room = machine.passing.as_ref().is_some_and(|passing| passing.first_slot > 0);
    let (Some(&last), Some(block), false) =
        (machine.int_args.last(), func.real_blocks().next(), has_room)
    else {
        return 0;
    };
    // The registers that point among the arguments, and those that have a copy of the last register.
    let mut offsets = FxHashMap::default();
    offsets.insert(Virtual::IncomingArgs.reg(machine), 0);
    if let Some(reg) = machine.arg_pointer {
        offsets.insert(reg, -i64::from(machine.stack.first_argument_offset));
    }
    let mut copies = vec![last];
    for insn in func.nondebug_insns(block) {
        for (dest, src) in insn.pattern().effects().filter_map(Expr::as_set) {
            let is_copy = src.as_reg().is_some_and(|reg| copies.contains(&reg));
            if let Some(reg) = dest.as_reg() {
                match offset_of(src, &offsets) {
                    Some(offset) => offsets.insert(reg, offset),
                    None => offsets.remove(&reg),
                };
                copies.retain(|&copy| copy != reg);
                if is_copy {
                    copies.push(reg);
                }
            } else if let View::Mem(address) = dest.view()
                && is_copy
                && is_parameter(dest, func)
                && let Some(offset @ 0..) = offset_of(address, &offsets)
            {
                return offset as u64 + u64::from(machine.word_size());
            }
        }
    }
    0
}

/// Whether `mem` is a parameter's home, and not an argument of a tail call.
fn is_parameter(mem: Expr<'_>, func: &Function) -> bool {
    let is_named = mem.mem_attrs().is_some_and(|attrs| attrs.source.is_some());
    is_named || !func.chain().any(Insn::is_sibcall)
}

fn offset_of(address: Expr<'_>, offsets: &FxHashMap<RegNo, i64>) -> Option<i64> {
    match address.view() {
        View::Reg(reg) => offsets.get(&reg).copied(),
        View::Binary(Code::Plus, base, offset) => {
            offsets.get(&base.as_reg()?)?.checked_add(offset.as_int()?)
        }
        _ => None,
    }
}

impl Frame<'_> {
    /// Does the work of the call insn, and of the prologue if there is none yet. `arguments` is the
    /// address of the caller's outgoing arguments.
    pub(crate) fn enter_with(&mut self, arguments: u64, entry: Entry) {
        let machine = self.machine;
        let stack = &machine.stack;
        let has_prologue = self.func.stage() == Stage::WithPrologue;
        let incoming = arguments.wrapping_sub(entry.pretend_size);
        let arg_pointer = incoming.wrapping_sub(stack.first_argument_offset as u64);

        let top = arguments.wrapping_sub(MARGIN) & !(MARGIN - 1);
        let room = if entry.has_locals { self.room_for_locals(top) } else { 2 * MARGIN };
        let locals = if machine.frame_pointer == machine.arg_pointer {
            arg_pointer
        } else if stack.frame_grows_down && self.func.stage() == Stage::Unallocated {
            top
        } else {
            // An option, such as the stack protector, may turn the direction round. After
            // allocation, the locals may lie on either side of the hard frame pointer.
            top.wrapping_sub(room / 2)
        };
        let outgoing = if has_prologue {
            arguments.wrapping_sub(stack.return_address_size as u64)
        } else {
            top.wrapping_sub(room)
        };
        let pointers = [
            (machine.arg_pointer, arg_pointer),
            (machine.frame_pointer, locals),
            (machine.stack_pointer, outgoing.wrapping_sub(stack.pointer_offset as u64)),
            (entry.pic_pseudo, 0),
            (entry.argument_reg, arguments),
        ];
        for (reg, address) in pointers {
            if let Some(reg) = reg {
                self.set(reg, address.into());
            }
        }
        // The hard frame pointer is an ordinary register once GCC has found that it can be.
        if let Some(reg) = machine.hard_frame_pointer
            && !has_prologue
            && (entry.has_frame_pointer || self.func.implicit_regs().block_uses.contains(reg))
        {
            self.set(reg, locals.into());
        }
        self.set_virtual(Virtual::IncomingArgs, incoming);
        self.set_virtual(Virtual::StackVars, locals);
        self.set_virtual(Virtual::Cfa, arguments);
        self.set_virtual(
            Virtual::PreferredStackBoundary,
            entry.stack_boundary.unwrap_or(stack.boundary.into()),
        );
        self.set_virtual(Virtual::OutgoingArgs, outgoing);
        self.set_virtual(Virtual::StackDynamic, outgoing.wrapping_add(MARGIN));
        self.arguments = arguments;
    }

    /// Moves one of the pointers into the frame, before the first insn.
    pub(crate) fn place(&mut self, reg: RegNo, address: u64) {
        self.set(reg, address.into());
        if Some(reg) == self.machine.stack_pointer {
            self.follow_stack_pointer();
        }
    }

    fn room_for_locals(&self, top: u64) -> u64 {
        let left = top.saturating_sub(self.space.stack.start);
        (left / 64).clamp(MIN_FRAME_SIZE, self.space.frame_size) & !(2 * MARGIN - 1)
    }

    /// Gives the registers that the whole program shares, such as a zero register or the pointer to
    /// the global offset table, the value zero.
    pub(crate) fn clear_program_regs(&mut self) {
        let machine = self.machine;
        for reg in machine.fixed_regs.iter() {
            if self.is_program_reg(reg) {
                self.set(reg, Value::new(0));
            }
        }
        if let Some(reg) = machine.pic_reg {
            self.set(reg, Value::new(0));
        }
    }

    /// Whether `reg` keeps one value for the whole program, whatever GCC says of calls.
    pub(crate) fn is_program_reg(&self, reg: RegNo) -> bool {
        crate::Port::of(self.func).is_program_reg(reg)
    }

    /// Updates the virtual registers that move with the stack pointer.
    pub(super) fn follow_stack_pointer(&mut self) {
        let outgoing = self.outgoing_arguments();
        let old = |which: Virtual| self.get(which.reg(self.machine)).bits as u64;
        let gap = old(Virtual::StackDynamic).wrapping_sub(old(Virtual::OutgoingArgs));
        self.set_virtual(Virtual::StackDynamic, outgoing.wrapping_add(gap));
        self.set_virtual(Virtual::OutgoingArgs, outgoing);
    }

    fn set_virtual(&mut self, which: Virtual, bits: u64) {
        self.set(which.reg(self.machine), bits.into());
    }

    /// The address of the arguments that a call would pass on the stack.
    pub(crate) fn outgoing_arguments(&self) -> u64 {
        let Some(reg) = self.machine.stack_pointer else { return 0 };
        let pointer = self.get(reg).truncate(self.address_width).bits as u64;
        pointer.wrapping_add(self.machine.stack.pointer_offset as u64)
    }
}
