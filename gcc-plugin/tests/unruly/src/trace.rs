//! A pass that names new symbols.

use rtlssa::passes::{Context, Totals};
use rtlssa::rtl::{Code, Function, InsnKind, Mode, NoteKind, Position, Symbol, SymbolFlags};

/// Starts each function with `trace_hook(trace_data)`, once its arguments are in pseudos.
pub(crate) fn trace(func: &mut Function, _: &Context<'_>) -> Totals {
    let start = func.chain().find(|insn| insn.is_note(NoteKind::FunctionBeg));
    let start = start.expect("GCC marks the start").id();
    let (mode, first_argument) = (func.machine().pointer_mode, func.machine().int_args[0]);
    let pseudo = func.new_pseudo();

    let pool = func.exprs_mut();
    let data = pool.symbol(mode, Symbol::new("trace_data", SymbolFlags::empty()));
    let address = pool.reg(mode, pseudo);
    let argument = pool.reg(mode, first_argument);
    let load = pool.set(address, data);
    let pass = pool.set(argument, address);
    let hook = pool.symbol(mode, Symbol::new("trace_hook", SymbolFlags::FUNCTION));
    let code = pool.mem(Mode::QI, hook);
    let stack_bytes = pool.int(0);
    let call = pool.binary(Code::Call, Mode::VOID, code, stack_bytes);
    let usage = pool.unary(Code::Use, Mode::VOID, argument);

    let load = func.create_insn(InsnKind::Plain, load);
    let pass = func.create_insn(InsnKind::Plain, pass);
    let call = func.create_insn(InsnKind::Call, call);
    func.insn_mut(call).add_usage(mode, usage);
    for insn in [call, pass, load] {
        func.place_insn(insn, Position::After(start));
    }
    Totals::default()
}
