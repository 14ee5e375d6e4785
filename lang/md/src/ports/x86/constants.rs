//! Which constants an instruction can hold.

use rtlssa_ceval::Truth;
use rtlssa_rtl::{Code, Expr, Mode, ModeClass, RtxFlags, SymbolFlags, View};

use super::{is_64_bit, is_on};
use crate::{Env, Object, Port, Value};

/// How far from a symbol the small code model promises that an address is still within reach.
const REACH: i64 = 16 << 20;

/// The relocations that a [`Reference`] can ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relocation {
    /// The address itself.
    Direct,
    /// The distance from the instruction to the symbol's slot in the global offset table.
    SlotFromHere,
    /// The distance from the start of the table to the slot.
    SlotFromTable,
    /// The distance from the start of the table to the symbol.
    FromTable,
    /// A slot that holds the distance from the thread pointer.
    ThreadSlot,
    /// The distance from the thread pointer.
    FromThread,
    /// The distance from the start of the module's thread-local data.
    FromModule,
}

/// A constant that the linker works out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reference<'a> {
    /// A symbol or a label.
    pub(super) target: Expr<'a>,
    pub(super) relocation: Relocation,
    pub(super) offset: i64,
}

impl<'a> Reference<'a> {
    pub(super) fn of(constant: Expr<'a>) -> Option<Self> {
        let (inner, offset) = match constant.view() {
            View::Unary(Code::Const, sum) if sum.code() == Code::Plus => {
                (sum.operand(0), sum.operand(1).as_int()?)
            }
            View::Unary(Code::Const, inner) => (inner, 0),
            View::Symbol(_) | View::Label(_) => (constant, 0),
            _ => return None,
        };
        let (target, relocation) = match inner.view() {
            View::Unspec(name, mut operands) => {
                let relocation = match name.strip_prefix("UNSPEC_")? {
                    "GOTPCREL" => Relocation::SlotFromHere,
                    "GOT" => Relocation::SlotFromTable,
                    "GOTOFF" => Relocation::FromTable,
                    "GOTTPOFF" | "GOTNTPOFF" | "INDNTPOFF" => Relocation::ThreadSlot,
                    "NTPOFF" => Relocation::FromThread,
                    "DTPOFF" => Relocation::FromModule,
                    _ => return None,
                };
                (operands.next()?, relocation)
            }
            _ => (inner, Relocation::Direct),
        };
        if !matches!(target.code(), Code::SymbolRef | Code::LabelRef) {
            return None;
        }
        Some(Self { target, relocation, offset })
    }

    fn flags(&self) -> SymbolFlags {
        self.target.as_symbol().map_or(SymbolFlags::LOCAL, |symbol| symbol.flags)
    }

    /// Whether the linker can give the target's own address, with no help from the loader.
    ///
    /// An executable gets a copy of the data that it imports. A weak symbol may be missing, and gets
    /// none.
    fn is_bound_early(&self, env: &Env<'_>) -> bool {
        let flags = self.flags();
        let is_weak = self.target.flags().contains(RtxFlags::RETURN_VAL);
        if flags.intersects(SymbolFlags::TLS_MODEL) {
            false
        } else if flags.contains(SymbolFlags::LOCAL) {
            true
        } else if flags.contains(SymbolFlags::FUNCTION) {
            !is_on(env, "flag_pic") && is_on(env, "flag_plt")
        } else {
            is_on(env, "flag_pie") && !is_weak || !is_on(env, "flag_pic")
        }
    }

    /// Whether it is a number that the linker knows, and that fits in 32 bits with a sign.
    pub(super) fn is_short_number(&self, env: &Env<'_>) -> bool {
        i32::try_from(self.offset).is_ok()
            && match self.relocation {
                Relocation::Direct => {
                    !is_on(env, "flag_pic")
                        && self.is_bound_early(env)
                        && (self.offset < REACH || !is_64_bit(env))
                }
                Relocation::FromThread | Relocation::FromModule => true,
                _ => false,
            }
    }

    /// Whether it can be reached from the instruction pointer, in position-independent code.
    pub(super) fn is_near(&self, env: &Env<'_>) -> bool {
        self.relocation == Relocation::Direct
            && is_64_bit(env)
            && (-REACH..REACH).contains(&self.offset)
            && self.is_bound_early(env)
    }

    /// Whether it can be the displacement of an address, with registers or alone.
    pub(super) fn is_displacement(&self, env: &Env<'_>, has_registers: bool) -> bool {
        match self.relocation {
            Relocation::Direct if is_on(env, "flag_pic") => !has_registers && self.is_near(env),
            Relocation::SlotFromHere => is_64_bit(env) && !has_registers && self.offset == 0,
            Relocation::SlotFromTable => !is_64_bit(env) && self.offset == 0,
            Relocation::FromTable => !is_64_bit(env) && self.flags().contains(SymbolFlags::LOCAL),
            Relocation::ThreadSlot => self.offset == 0,
            _ => self.is_short_number(env),
        }
    }

    /// Whether one instruction can put it in a register.
    fn is_loadable(&self, env: &Env<'_>) -> bool {
        match self.relocation {
            Relocation::Direct if is_on(env, "flag_pic") => self.is_near(env),
            Relocation::Direct => self.is_bound_early(env),
            Relocation::SlotFromTable | Relocation::FromTable => is_64_bit(env),
            Relocation::FromThread | Relocation::FromModule => !is_on(env, "flag_pic"),
            Relocation::SlotFromHere | Relocation::ThreadSlot => false,
        }
    }
}

/// Whether the bytes of `value` end in an `endbr`, which protected code must not hold by accident.
pub(super) fn is_branch_marker(env: &Env<'_>, value: i64) -> bool {
    let (endbr, positions) = if is_64_bit(env) { (0xfa1e_0ff3, 5) } else { (0xfb1e_0ff3, 1) };
    (0..positions).any(|byte| value as u64 >> (8 * byte) == endbr)
        && is_on(env, "flag_cf_protection")
}

/// Whether `constant` fits the 32-bit immediate that a 64-bit operation extends with its sign.
pub(super) fn is_short_immediate(env: &Env<'_>, constant: Expr<'_>) -> bool {
    match constant.as_int() {
        Some(value) => i32::try_from(value).is_ok() || !is_64_bit(env),
        None => Reference::of(constant).is_some_and(|reference| reference.is_short_number(env)),
    }
}

pub(super) fn is_immediate(env: &Env<'_>, mode: Mode, constant: Expr<'_>) -> Truth {
    match constant.view() {
        View::Int(value) if is_branch_marker(env, value) => Truth::False,
        View::Int(_) | View::WideInt(_) => {
            let is_within = |(size, flag)| mode.size() <= Some(size) && is_on(env, flag);
            let widths = [(16, "TARGET_SSE2"), (32, "TARGET_AVX"), (64, "TARGET_AVX512F")];
            let is_held = mode.size() <= Some(2 * env.port.machine.word_size())
                || widths.into_iter().any(is_within);
            Truth::from(is_held).or(|| is_made_in_sse(env, mode, constant))
        }
        View::Vector(..) => is_made_in_sse(env, mode, constant),
        _ if constant.code() == Code::ConstDouble => Truth::True,
        _ => Reference::of(constant).is_some_and(|reference| reference.is_loadable(env)).into(),
    }
}

/// What a vector register can be filled with, with no load. The numbers are those that C expects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Filling {
    Neither = 0,
    Zeros = 1,
    Ones = 2,
}

/// How to make `constant` in a vector register. A NaN is unknown: dumps leave out its bits.
pub(super) fn filling(env: &Env<'_>, mode: Mode, constant: Expr<'_>) -> Option<Filling> {
    let all = |test: fn(Expr<'_>) -> bool| match constant.view() {
        View::Vector(mut lanes, _) => lanes.all(test),
        _ => test(constant),
    };
    let mode = if constant.mode() == Mode::VOID { mode } else { constant.mode() };
    let can_compare = || match mode.size() {
        Some(16) => is_on(env, "TARGET_SSE2"),
        Some(32) => is_on(env, "TARGET_AVX2"),
        Some(64) => is_on(env, "TARGET_AVX512F"),
        _ => false,
    };
    if all(|lane| {
        lane.as_int() == Some(0) || lane.as_float().is_some_and(|value| value.to_bits() == 0)
    }) {
        Some(if is_on(env, "TARGET_SSE") { Filling::Zeros } else { Filling::Neither })
    } else if all(|lane| lane.as_int() == Some(-1)) && can_compare() {
        Some(Filling::Ones)
    } else if mode.class() == ModeClass::Vector
        && all(|lane| {
            lane.as_float().is_some_and(|value| value.is_nan() && value.is_sign_negative())
        })
    {
        None
    } else {
        Some(Filling::Neither)
    }
}

pub(super) fn is_made_in_sse(env: &Env<'_>, mode: Mode, constant: Expr<'_>) -> Truth {
    match filling(env, mode, constant) {
        Some(filling) => (filling != Filling::Neither).into(),
        None => Truth::unknown("the bits of a NaN"),
    }
}

/// 1 for the zero that the x87 can load by name, 2 for its other constants, and otherwise 0.
pub(super) fn x87_constant(constant: Expr<'_>) -> i64 {
    // log10(2), ln(2), log2(e), log2(10) and pi, rounded to 64 bits.
    const NAMED: [&str; 5] = [
        "[0x0.9a209a84fbcff799p-1]",
        "[0x0.b17217f7d1cf79acp+0]",
        "[0x0.b8aa3b295c17f0bcp+1]",
        "[0x0.d49a784bcd1b8afep+2]",
        "[0x0.c90fdaa22168c235p+2]",
    ];
    match (constant.as_float(), constant.view()) {
        _ if !matches!(constant.mode(), Mode::SF | Mode::DF | Mode::XF) => 0,
        (Some(value), _) if value.to_bits() == 0 => 1,
        (Some(value), _) if [0.0, 1.0].contains(&value.abs()) => 2,
        (_, View::Text(_, text)) if NAMED.iter().any(|named| text.ends_with(named)) => 2,
        _ => 0,
    }
}

fn is_in_pool(address: Expr<'_>) -> bool {
    address.code() == Code::SymbolRef && address.flags().contains(RtxFlags::UNCHANGING)
}

pub(super) fn install(port: &mut Port) {
    port.function("standard_sse_constant_p", |env, args| {
        filling(env, args.mode(1)?, args.expr(0)?).map(|filling| filling as i64)
    });
    // The description's own text for this needs the bits of a float.
    port.function("float_vector_all_ones_operand", |_, args| {
        let op = args.expr(0)?;
        let may_be_ones = |lane: Expr<'_>| lane.as_float().is_some_and(f64::is_nan);
        if op.walk().any(|part| is_in_pool(part) || may_be_ones(part)) { None } else { Some(false) }
    });
    port.function("standard_80387_constant_p", |env, args| {
        Some(if is_on(env, "TARGET_80387") { x87_constant(args.expr(0)?) } else { 0 })
    });
    port.function("ix86_force_load_from_GOT_p", |env, args| {
        let flags = args.expr(0)?.as_symbol().map_or(SymbolFlags::LOCAL, |symbol| symbol.flags);
        let is_imported_code =
            flags & (SymbolFlags::FUNCTION | SymbolFlags::LOCAL) == SymbolFlags::FUNCTION;
        Some(is_imported_code && !is_on(env, "flag_plt") && !is_on(env, "flag_pic"))
    });
    port.function("x86_short_immediate_p", |env, args| {
        Some(is_short_immediate(env, args.expr(0)?))
    });
    port.function("ix86_tls_module_base", |env, _| {
        let is_base = |part: &Expr<'_>| {
            part.as_symbol().is_some_and(|symbol| symbol.name == "_TLS_MODULE_BASE_")
        };
        let base = env.pattern()?.walk().find(is_base);
        Some(base.map_or(Value::Int(0), |base| Object::from(base).into()))
    });

    // A dump names the constants in the pool, but does not give their values.
    port.function("CONSTANT_POOL_ADDRESS_P", |_, args| Some(is_in_pool(args.expr(0)?)));
    port.function("avoid_constant_pool_reference", |_, args| {
        let op = args.expr(0)?;
        if op.walk().any(is_in_pool) { None } else { Some(Object::from(op)) }
    });
    port.function("ix86_extract_perm_from_pool_constant", |_, args| {
        if args.expr(1)?.walk().any(is_in_pool) { None } else { Some(false) }
    });

    // C's only use of a symbol's name is to ask whether it is one of the compiler's own labels.
    port.define("XSTR(symbol)", "symbol");
    port.set("internal_label_prefix", Object::Enum("*.L"));
    port.function("strncmp", |_, args| {
        let Object::Enum(prefix) = args.object(1)? else { return None };
        Some(!args.expr(0)?.as_symbol()?.name.starts_with(prefix))
    });

    let words = |op: Expr<'_>| match op.view() {
        View::WideInt(words) => words.to_vec(),
        _ => Vec::new(),
    };
    port.function("CONST_WIDE_INT_NUNITS", move |_, args| Some(words(args.expr(0)?).len() as i64));
    port.function("CONST_WIDE_INT_ELT", move |_, args| {
        words(args.expr(0)?).get(usize::try_from(args.int(1)?).ok()?).copied()
    });
    port.define("val_signbit_known_set_p(m, value)", "trunc_int_for_mode (value, m) < 0");
    port.define(
        "mode_signbit_p(m, x)",
        "CONST_INT_P (x) && zext_hwi (INTVAL (x), GET_MODE_BITSIZE (m))
                            == 1ULL << (GET_MODE_BITSIZE (m) - 1)",
    );
}
