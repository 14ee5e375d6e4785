//! Operands in the GNU assembler's syntax.

use rtlssa_rtl::{Code, CodeClass, Expr, Mode, RegNo, View};

use super::address::Address;
use super::constant::is_zero;
use super::symbol::Reference;
use crate::{Env, OperandPrinter, Strictness};

pub(super) struct Syntax;

impl OperandPrinter for Syntax {
    fn operand(&self, env: &Env<'_>, op: Expr<'_>, letter: Option<char>) -> Option<String> {
        let text_if = |holds: bool, text: &str| Some(if holds { text } else { "" }.to_owned());
        match (letter, op.view()) {
            (Some('z'), _) if is_zero(op) => Some("zero".into()),
            (None | Some('z'), View::Reg(reg)) => name(env, reg),
            (None | Some('z'), View::Mem(address)) => self.address(env, address),
            (None | Some('z'), _) => match Reference::of(env, op) {
                Some(reference) => whole(env, reference),
                None => env.constant_text(op),
            },
            // The letter that turns `add` into `addi`.
            (Some('i'), _) => text_if(!matches!(op.code(), Code::Reg | Code::Subreg), "i"),
            (Some('C'), _) if op.code().class() == CodeClass::Comparison => {
                Some(op.code().name().into())
            }
            (Some('h'), View::Unary(Code::High, inner)) => {
                half(env, Reference::of(env, inner)?, "hi")
            }
            (Some('h'), _) => half(env, Reference::of(env, op)?, "hi"),
            (Some('R'), _) => half(env, Reference::of(env, op)?, "lo"),
            // The place of the only bit that is set, or clear.
            (Some('S'), View::Int(mask)) => Some(mask.trailing_zeros().to_string()),
            (Some('T'), View::Int(mask)) => Some(mask.trailing_ones().to_string()),
            // The memory orders are numbered as in C11. Higher bits mark the `__sync` built-ins.
            (Some('A'), View::Int(order)) => text_if(matches!(order & 7, 1 | 2 | 4 | 5), ".aq"),
            (Some('F'), View::Int(order)) => text_if(order & 7 >= 3, "fence iorw,ow; "),
            _ => None,
        }
    }

    fn address(&self, env: &Env<'_>, address: Expr<'_>) -> Option<String> {
        let (base, offset) = match Address::of(env, Mode::QI, address, Strictness::Loose)? {
            Address::Offset(base, offset) => (base, offset.to_string()),
            Address::Low(base, reference) => (base, half(env, reference, "lo")?),
            Address::Fixed(offset) => (RegNo(0), offset.to_string()),
        };
        Some(format!("{offset}({})", name(env, base)?))
    }
}

fn name(env: &Env<'_>, reg: RegNo) -> Option<String> {
    env.machine().reg_name(reg).map(Into::into)
}

fn whole(env: &Env<'_>, reference: Reference<'_>) -> Option<String> {
    let target = env.constant_text(reference.target)?;
    Some(if reference.offset == 0 { target } else { format!("{target}{:+}", reference.offset) })
}

fn half(env: &Env<'_>, reference: Reference<'_>, which: &str) -> Option<String> {
    Some(format!("%{}{which}({})", reference.reach.prefix()?, whole(env, reference)?))
}
