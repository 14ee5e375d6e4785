//! Running the predicates that every port has.

use rtlssa_ceval::Truth;
use rtlssa_rtl::{Code, CodeClass, Expr, Mode, ModeClass, View};

use super::env::base_and_offset;
use super::{Env, Object, Strictness, Value};
use crate::predicate::Generic;

impl Generic {
    /// What remains to be checked once the operand's code and mode are right.
    pub(crate) fn test(self, env: &Env<'_>, op: Expr<'_>, mode: Mode) -> Truth {
        let is_constant = op.code().class() == CodeClass::Constant;
        let inner = if op.code() == Code::Subreg { op.operand(0) } else { op };
        // Until allocation, a subreg of memory counts both as a register and as memory.
        let is_ambiguous = op.code() == Code::Subreg
            && inner.code() == Code::Mem
            && env.is_allocated() != Some(true);
        let is_register = inner.code() == Code::Reg || is_ambiguous;
        let is_memory = op.code() == Code::Mem || is_ambiguous;
        let valid = || if is_constant { immediate(env, op, mode) } else { reg_or_mem(env, op) };
        match self {
            Self::General | Self::Immediate | Self::Nonimmediate => valid(),
            Self::ConstInt | Self::ConstScalarInt => fits(op, mode),
            // In older ports a `const_double` also holds the integers that are too wide.
            Self::ConstDouble if op.code() == Code::ConstInt => {
                (!env.value("TARGET_SUPPORTS_WIDE_INT").truth()).and(|| fits(op, mode))
            }
            Self::ConstDouble | Self::Comparison | Self::OrderedComparison => Truth::True,
            Self::Register => Truth::from(is_register).and(valid),
            Self::PmodeRegister => {
                Truth::from(is_register && op.mode() == env.machine().pointer_mode).and(valid)
            }
            Self::Nonmemory => Truth::from(is_register || is_constant).and(valid),
            Self::Scratch => op.as_reg().is_none_or(|reg| env.machine().is_hard(reg)).into(),
            Self::Memory => Truth::from(is_memory).and(valid),
            Self::Indirect => Truth::from(is_memory).and(valid).and(|| {
                env.predicate("general_operand", inner.operand(0), env.machine().pointer_mode)
            }),
            Self::Address => {
                let is_integer = matches!(
                    op.mode().class(),
                    ModeClass::Void | ModeClass::Int | ModeClass::PartialInt
                );
                Truth::from(is_integer).and(|| env.is_address(mode, op, Strictness::Loose))
            }
            Self::Push => steps_stack(env, op).and(|| is_push(env, op)),
            Self::Pop => steps_stack(env, op).and(|| has_step(env, op, "STACK_POP_CODE")),
        }
    }
}

/// Whether a constant with no mode of its own is a proper value of `mode`.
fn fits(op: Expr<'_>, mode: Mode) -> Truth {
    if mode == Mode::VOID || op.mode() != Mode::VOID {
        return Truth::True;
    }
    let bits = match (mode.class(), mode.size()) {
        (ModeClass::Unknown, _) => return Truth::unknown(&format!("the mode {mode}")),
        (ModeClass::PartialInt, Some(size)) => Some(8 * size),
        _ => mode.int_bits(),
    };
    Truth::from(match (op.view(), bits) {
        (_, None) => false,
        (View::Int(value), Some(1)) => (0..=1).contains(&value),
        (View::Int(value), Some(bits)) => {
            bits >= 64 || value << (64 - bits) >> (64 - bits) == value
        }
        (View::WideInt(words), Some(bits)) => 64 * words.len() <= bits as usize,
        _ => true,
    })
}

fn immediate(env: &Env<'_>, op: Expr<'_>, mode: Mode) -> Truth {
    let mode = if mode == Mode::VOID { op.mode() } else { mode };
    fits(op, mode).and(|| env.port.hooks.is_immediate(env, mode, op))
}

fn reg_or_mem(env: &Env<'_>, op: Expr<'_>) -> Truth {
    match op.view() {
        View::Reg(reg) if env.machine().is_hard(reg) => {
            env.port.hooks.is_operand(env, reg, op.mode())
        }
        View::Reg(_) => Truth::True,
        View::Mem(_)
            if op.is_volatile()
                && env.context().is_some_and(|context| !context.allows_volatile) =>
        {
            Truth::False
        }
        View::Mem(address) => env.is_address(op.mode(), address, Strictness::Loose),
        View::Subreg(inner, offset) => {
            let is_wider = op.mode().size() > inner.mode().size();
            let is_valid = match inner.view() {
                View::Mem(_) => env.is_allocated() == Some(true) || !is_wider && offset == 0.into(),
                View::Reg(reg)
                    if env.machine().is_hard(reg) && inner.mode().class() != ModeClass::Complex =>
                {
                    env.port.hooks.can_change_mode(env, reg, inner.mode(), op.mode())
                }
                _ => inner.code() == Code::Reg,
            };
            // A float has no meaning with undefined bits in it.
            Truth::from(is_valid && !(is_wider && op.mode().class() == ModeClass::Float))
                .and(|| reg_or_mem(env, inner))
        }
        _ => Truth::False,
    }
}

/// Whether the address of `mem` changes the stack pointer.
fn steps_stack(env: &Env<'_>, mem: Expr<'_>) -> Truth {
    let address = mem.operand(0);
    if address.code().class() != CodeClass::AutoInc {
        return Truth::False;
    }
    match env.machine().stack_pointer {
        Some(reg) => Truth::from(address.operand(0).as_reg() == Some(reg)),
        None => Truth::unknown("STACK_POINTER_REGNUM"),
    }
}

/// Whether the address of `mem` has the code that the C macro `code` stands for.
fn has_step(env: &Env<'_>, mem: Expr<'_>, code: &str) -> Truth {
    match env.value(code) {
        Value::Object(Object::Code(code)) => (mem.operand(0).code() == code).into(),
        _ => Truth::unknown(code),
    }
}

/// A push that is rounded up says so with a `pre_modify`.
fn is_push(env: &Env<'_>, mem: Expr<'_>) -> Truth {
    let Some(size) = env.machine().size_of(mem.mode()) else { return Truth::unknown("a size") };
    let rounded = env.port.hooks.push_size(env, size);
    if rounded == size {
        return has_step(env, mem, "STACK_PUSH_CODE");
    }
    let step = if env.machine().stack.grows_down { -i64::from(rounded) } else { rounded.into() };
    let View::Binary(Code::PreModify, pointer, sum) = mem.operand(0).view() else {
        return Truth::False;
    };
    (base_and_offset(sum) == (pointer, step)).into()
}
