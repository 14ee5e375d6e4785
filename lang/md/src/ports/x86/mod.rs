//! x86-64 and i386, with the small code model and the costs of generic tuning.

mod address;
mod conditions;
mod constants;
mod costs;
mod flags;
mod printer;
mod registers;
mod shuffles;

use rtlssa_ceval::Truth;
use rtlssa_rtl::{Code, Expr, Mode, RegNo};

use self::address::Address;
use self::registers::Bank;
use crate::{Env, Hooks, Port, Strictness};

pub(super) fn install(port: &mut Port) {
    flags::install(port);
    registers::install(port);
    constants::install(port);
    address::install(port);
    conditions::install(port);
    shuffles::install(port);
    port.set_hooks(X86);
    port.set_costs(costs::cost);
    port.set_printer(printer::AttSyntax);
}

fn is_on(env: &Env<'_>, flag: &str) -> bool {
    env.flag(flag) == Some(true)
}

fn is_64_bit(env: &Env<'_>) -> bool {
    env.port.machine.word_mode == Mode::DI
}

struct X86;

impl Hooks for X86 {
    fn is_address(
        &self,
        env: &Env<'_>,
        _: Mode,
        address: Expr<'_>,
        strictness: Strictness,
    ) -> Truth {
        Address::of(env, address).is_some_and(|parts| parts.is_encodable(env, strictness)).into()
    }

    fn is_immediate(&self, env: &Env<'_>, mode: Mode, constant: Expr<'_>) -> Truth {
        constants::is_immediate(env, mode, constant)
    }

    fn is_operand_reg(&self, env: &Env<'_>, reg: RegNo) -> bool {
        registers::is_operand(env, reg)
    }

    fn can_hold(&self, env: &Env<'_>, reg: RegNo, mode: Mode) -> bool {
        registers::can_hold(env, reg, mode)
    }

    fn allows_test(&self, env: &Env<'_>, compare: Expr<'_>, test: Code) -> bool {
        conditions::allows_test(env, compare, test)
    }

    fn can_change_mode(&self, env: &Env<'_>, reg: RegNo, from: Mode, to: Mode) -> bool {
        // The x87 converts whatever it loads, and no vector register can load a lone byte.
        let narrowest = match Bank::of(reg) {
            Bank::X87 => return from == to,
            Bank::Sse if is_on(env, "TARGET_SSE2") => 2,
            Bank::Sse | Bank::Mmx => 4,
            _ => return true,
        };
        from == to || from.size() >= Some(narrowest)
    }

    fn push_size(&self, env: &Env<'_>, size: u32) -> u32 {
        size.next_multiple_of(env.port.machine.word_size())
    }
}
