//! RISC-V: RV32 and RV64, with the extensions that GCC 12 has patterns for.

mod address;
mod constant;
mod cost;
mod options;
mod print;
mod symbol;

use rtlssa_rtl::{Code, Expr, Mode, ModeClass, RegNo, RtxFlags};

use self::symbol::{Reach, Reference};
use crate::{Args, Env, Hooks, Port, Strictness, Truth};

const INTEGER_REGS: std::ops::Range<u32> = 0..32;
const FLOAT_REGS: std::ops::Range<u32> = 32..64;

pub(super) fn install(port: &mut Port) {
    options::install(port);
    classes(port);
    immediates(port);
    symbols(port);
    port.function("riscv_gpr_save_operation_p", |_, args| Some(is_save_call(args.expr(0)?)));
    port.set_hooks(Rules);
    port.set_costs(cost::of_insn);
    port.set_printer(print::Syntax);
}

/// A flag that the port itself defines, and so is always known.
fn has(env: &Env<'_>, flag: &str) -> bool {
    env.flag(flag) == Some(true)
}

/// The size of an integer register in bytes.
fn word_size(env: &Env<'_>) -> u32 {
    env.port.machine.word_size()
}

fn classes(port: &mut Port) {
    port.class("GENERAL_REGS", INTEGER_REGS.map(RegNo));
    port.class("GR_REGS", INTEGER_REGS.map(RegNo));
    port.class("FP_REGS", FLOAT_REGS.map(RegNo));
    // A jump through `ra` or `t0` hints at a return.
    port.class("JALR_REGS", (6..32).map(RegNo));
    // The epilogue restores the saved registers before a tail call jumps.
    port.class("SIBCALL_REGS", [6..8, 10..18, 28..32].into_iter().flatten().map(RegNo));
}

fn immediates(port: &mut Port) {
    port.set("IMM_BITS", i64::from(constant::SHORT_BITS));
    port.set("IMM_REACH", 1_i64 << constant::SHORT_BITS);
    port.function("SMALL_OPERAND", |_, args| Some(constant::is_short(args.int(0)?)));
    port.function("LUI_OPERAND", |_, args| Some(constant::is_upper(args.int(0)?)));
    port.define("SINGLE_BIT_MASK_OPERAND(x)", "pow2p_hwi (x)");
}

fn symbols(port: &mut Port) {
    fn reference<'a>(env: &Env<'_>, args: Args<'a>) -> Option<Option<Reference<'a>>> {
        Some(Reference::of(env, args.expr(0)?).filter(Reference::is_relocatable))
    }

    for (number, (_, name, _)) in (0_i64..).zip(Reach::ALL) {
        port.set(name, number);
    }
    port.function("riscv_symbolic_constant_p", |env, args| Some(reference(env, args)?.is_some()));
    port.output("riscv_symbolic_constant_p", 1, |env, args| {
        Some(reference(env, args)??.reach as i64)
    });
    port.function("riscv_split_symbol_type", |env, args| {
        let (reach, ..) = Reach::ALL.get(usize::try_from(args.int(0)?).ok()?)?;
        Some(reach.has_halves(env))
    });
    port.function("SYMBOL_REF_WEAK", |_, args| {
        Some(args.expr(0)?.flags().contains(RtxFlags::RETURN_VAL))
    });
    port.function("USE_LOAD_ADDRESS_MACRO", |env, args| {
        Some(
            Reference::of(env, args.expr(0)?)
                .is_some_and(|reference| reference.suits_access_macro(env)),
        )
    });
    // For the bundled description. It is -1 for what is no address.
    port.function("symbol_reach", |env, args| {
        Some(reference(env, args)?.map_or(-1, |symbol| symbol.reach as i64))
    });
    port.function("symbol_has_halves", |env, args| {
        Some(reference(env, args)?.is_some_and(|symbol| symbol.reach.has_halves(env)))
    });
}

/// Whether `insn` is the call of `-msave-restore`'s routine, which spoils `t0` and `t1` and then
/// stores `ra` and the first few saved registers.
fn is_save_call(insn: Expr<'_>) -> bool {
    let spoilt = [5, 6].map(|reg| (Code::Clobber, reg));
    let stored = [1, 8, 9].into_iter().chain(18..28).map(|reg| (Code::Use, reg));
    let mut expected = spoilt.into_iter().chain(stored);
    insn.operands().skip(1).all(|effect| {
        expected.next().is_some_and(|(code, reg)| {
            effect.code() == code && effect.operand(0).as_reg() == Some(RegNo(reg))
        })
    })
}

struct Rules;

impl Hooks for Rules {
    fn is_address(
        &self,
        env: &Env<'_>,
        mode: Mode,
        address: Expr<'_>,
        strictness: Strictness,
    ) -> Truth {
        // Whether a block lies under one `%hi` depends on its variable's size and alignment.
        if mode == Mode::BLK
            && address.code() == Code::LoSum
            && address::Address::of(env, Mode::QI, address, strictness).is_some()
        {
            return Truth::unknown("SYMBOL_REF_DECL");
        }
        address::Address::of(env, mode, address, strictness).is_some().into()
    }

    fn is_immediate(&self, env: &Env<'_>, _: Mode, constant: Expr<'_>) -> Truth {
        constant::length(env, constant).is_some().into()
    }

    fn can_hold(&self, env: &Env<'_>, reg: RegNo, mode: Mode) -> bool {
        let machine = env.machine();
        let bank = if INTEGER_REGS.contains(&reg.0) {
            INTEGER_REGS
        } else if FLOAT_REGS.contains(&reg.0) {
            let widest = if has(env, "TARGET_DOUBLE_FLOAT") { 8 } else { 4 };
            let part = mode.element();
            if part.class() != ModeClass::Float || part.size() > Some(widest) {
                return false;
            }
            FLOAT_REGS
        } else {
            // The soft frame and argument pointers, and the registers of later releases.
            return true;
        };
        // A call keeps all the registers of a value, or none.
        let is_saved = |part| machine.callee_saved.contains(part);
        reg.range(machine.reg_count(reg, mode))
            .all(|part| bank.contains(&part.0) && is_saved(part) == is_saved(reg))
    }

    /// The machine has no flags.
    fn allows_test(&self, _: &Env<'_>, _: Expr<'_>, _: Code) -> bool {
        false
    }

    /// A float register keeps a narrow value boxed as a NaN, so its parts mean nothing.
    fn can_change_mode(&self, _: &Env<'_>, reg: RegNo, _: Mode, _: Mode) -> bool {
        !FLOAT_REGS.contains(&reg.0)
    }
}
