//! AArch64, with 64-bit pointers.

mod address;
mod condition;
mod costs;
mod functions;
mod immediate;
mod options;
mod printer;
mod sve;
mod symbol;
mod vector;

use std::ops::Range;

use rtlssa_ceval::Truth;
use rtlssa_rtl::{Code, Expr, Mode, ModeClass, RegNo};

use self::address::Access;
use crate::{Env, Hooks, Port, Strictness, Value};

const GENERAL: Range<u32> = 0..31;
const STACK_POINTER: u32 = 31;
const VECTOR: Range<u32> = 32..64;
/// The soft frame pointer and the argument pointer.
const ELIMINABLE: Range<u32> = 64..66;
const FLAGS: u32 = 66;
const PREDICATE: Range<u32> = 68..84;

/// An option with its C flag, and the options that it needs.
type Feature = (&'static str, &'static str, &'static [&'static str]);

const EXTENSIONS: &[Feature] = &[
    ("fp", "TARGET_FLOAT", &[]),
    ("simd", "TARGET_SIMD", &["fp"]),
    ("crc", "TARGET_CRC32", &[]),
    ("lse", "TARGET_LSE", &[]),
    ("rdma", "TARGET_SIMD_RDMA", &["simd"]),
    ("fp16", "TARGET_FP_F16INST", &["fp"]),
    ("fp16fml", "TARGET_F16FML", &["fp16", "simd"]),
    ("dotprod", "TARGET_DOTPROD", &["simd"]),
    ("aes", "TARGET_AES", &["simd"]),
    ("sha2", "TARGET_SHA2", &["simd"]),
    ("crypto", "TARGET_CRYPTO", &["aes", "sha2"]),
    ("sha3", "TARGET_SHA3", &["sha2"]),
    ("sm4", "TARGET_SM4", &["simd"]),
    ("i8mm", "TARGET_I8MM", &["simd"]),
    ("bf16", "TARGET_BF16_FP", &["fp"]),
    ("pauth", "TARGET_PAUTH", &[]),
    ("sb", "TARGET_SB", &[]),
    ("rng", "TARGET_RNG", &[]),
    ("memtag", "TARGET_MEMTAG", &[]),
    ("tme", "TARGET_TME", &[]),
    ("ls64", "TARGET_LS64", &[]),
    ("mops", "TARGET_MOPS", &[]),
    ("sve", "TARGET_SVE", &["simd", "fp16"]),
    ("f32mm", "TARGET_SVE_F32MM", &["sve"]),
    ("f64mm", "TARGET_SVE_F64MM", &["sve"]),
    ("sve2", "TARGET_SVE2", &["sve"]),
    ("sve2-aes", "TARGET_SVE2_AES", &["sve2", "aes"]),
    ("sve2-bitperm", "TARGET_SVE2_BITPERM", &["sve2"]),
    ("sve2-sha3", "TARGET_SVE2_SHA3", &["sve2", "sha3"]),
    ("sve2-sm4", "TARGET_SVE2_SM4", &["sve2", "sm4"]),
];

const RELEASES: &[Feature] = &[
    ("armv8.1-a", "AARCH64_ISA_V8_1", &["crc", "lse", "rdma"]),
    ("armv8.2-a", "AARCH64_ISA_V8_2", &["armv8.1-a"]),
    ("armv8.3-a", "AARCH64_ISA_V8_3", &["armv8.2-a", "pauth"]),
    ("armv8.4-a", "AARCH64_ISA_RCPC8_4", &["armv8.3-a", "dotprod"]),
    ("armv8.5-a", "AARCH64_ISA_V8_5", &["armv8.4-a", "sb"]),
    ("armv8.6-a", "AARCH64_ISA_V8_6", &["armv8.5-a", "i8mm", "bf16"]),
    ("armv8.7-a", "AARCH64_ISA_V8_7", &["armv8.6-a", "ls64"]),
    ("armv8.8-a", "AARCH64_ISA_V8_8", &["armv8.7-a", "mops"]),
    ("armv9-a", "AARCH64_ISA_V9", &["armv8.5-a", "sve2"]),
];

const OTHER_OPTIONS: &[Feature] = &[
    // The two differ only in which symbols are local, and each symbol says that itself.
    ("pic", "flag_pic", &[]),
    ("pie", "flag_pic", &[]),
    ("plt", "flag_plt", &[]),
    ("cmodel=tiny", "TARGET_CMODEL_TINY", &[]),
    ("cmodel=large", "TARGET_CMODEL_LARGE", &[]),
    ("strict-align", "STRICT_ALIGNMENT", &[]),
    ("outline-atomics", "TARGET_OUTLINE_ATOMICS", &[]),
    ("track-speculation", "aarch64_track_speculation", &[]),
];

pub(super) fn install(port: &mut Port) {
    flags(port);
    registers(port);
    functions::install(port);
    sve::install(port);
    // SVE's `ldr` and `str` reach further than its `ld1` and `st1`.
    port.relaxed_constraints = &["Utr"];
    port.set_hooks(Rules);
    port.set_options(options::ArchStrings);
    port.set_costs(costs::Generic);
    port.set_printer(printer::Syntax);
}

fn flags(port: &mut Port) {
    for (name, flag, needs) in EXTENSIONS.iter().chain(RELEASES).chain(OTHER_OPTIONS) {
        port.feature(name, flag, needs);
    }
    port.apply_flags("simd,pie,plt,outline-atomics").expect("these are among the features");
    for (name, body) in [
        ("TARGET_ILP32", "0"),
        ("TARGET_TLS_DESC", "1"),
        ("AARCH64_ISA_F16", "TARGET_FP_F16INST"),
        ("TARGET_SIMD_F16INST", "TARGET_SIMD && TARGET_FP_F16INST"),
        ("TARGET_BF16_SIMD", "TARGET_SIMD && TARGET_BF16_FP"),
        ("TARGET_SVE_BF16", "TARGET_SVE && TARGET_BF16_FP"),
        ("TARGET_SVE_I8MM", "TARGET_SVE && TARGET_I8MM"),
        ("TARGET_COMPLEX", "TARGET_SIMD && AARCH64_ISA_V8_3"),
        ("TARGET_JSCVT", "TARGET_FLOAT && AARCH64_ISA_V8_3"),
        ("TARGET_FRINT", "TARGET_FLOAT && AARCH64_ISA_V8_5"),
        ("flag_fp_int_builtin_inexact", "1"),
        ("flag_modulo_sched", "0"),
        ("SSP_GLOBAL", "0"),
        ("aarch64_stack_protector_guard", "SSP_GLOBAL"),
        ("aarch64_harden_sls_blr_p", "0"),
        ("AARCH64_FUSE_AES_AESMC", "1"),
        ("aarch64_fusion_enabled_p(pair)", "pair == AARCH64_FUSE_AES_AESMC"),
        // Only a function that has nothing to restore has a plain `return`.
        ("aarch64_use_return_insn_p", "reload_completed"),
    ] {
        port.define(name, body);
    }
}

fn registers(port: &mut Port) {
    let lowest = |regs: Range<u32>, count| regs.start..regs.start + count;
    for (name, ranges) in [
        ("GENERAL_REGS", [GENERAL, ELIMINABLE]),
        ("POINTER_REGS", [0..STACK_POINTER + 1, ELIMINABLE]),
        ("STACK_REG", [STACK_POINTER..STACK_POINTER + 1, 0..0]),
        // A linker's veneer may use x16 and x17, and a call sets x30.
        ("TAILCALL_ADDR_REGS", [16..18, 0..0]),
        ("STUB_REGS", [0..16, 18..30]),
        ("FP_REGS", [VECTOR, 0..0]),
        ("FP_LO_REGS", [lowest(VECTOR, 16), 0..0]),
        ("FP_LO8_REGS", [lowest(VECTOR, 8), 0..0]),
        ("PR_REGS", [PREDICATE, 0..0]),
        ("PR_LO_REGS", [lowest(PREDICATE, 8), 0..0]),
    ] {
        port.class(name, ranges.into_iter().flatten().map(RegNo));
    }
    for (name, regs) in
        [("GP_REGNUM_P", GENERAL), ("FP_REGNUM_P", VECTOR), ("PR_REGNUM_P", PREDICATE)]
    {
        port.function(name, move |_, args| Some(regs.contains(&args.reg(0)?.0)));
    }
    port.function("REGNO_REG_CLASS", |env, args| -> Option<Value> {
        Some(env.value(match args.reg(0)?.0 {
            0..16 | 18..30 => "STUB_REGS",
            16 | 17 | 30 => "GENERAL_REGS",
            STACK_POINTER => "STACK_REG",
            reg if VECTOR.contains(&reg) => "FP_REGS",
            reg if ELIMINABLE.contains(&reg) => "POINTER_REGS",
            reg if PREDICATE.contains(&reg) => "PR_REGS",
            _ => "NO_REGS",
        }))
    });
}

fn is_on(env: &Env<'_>, flag: &str) -> bool {
    env.flag(flag) == Some(true)
}

struct Rules;

impl Hooks for Rules {
    fn is_address(&self, env: &Env<'_>, mode: Mode, at: Expr<'_>, strictness: Strictness) -> Truth {
        address::is_valid(env, mode, at, Access::Single, strictness)
    }

    fn is_immediate(&self, env: &Env<'_>, mode: Mode, constant: Expr<'_>) -> Truth {
        match constant.code() {
            Code::ConstInt => Truth::True,
            Code::ConstDouble => (constant.mode().class() == ModeClass::Float).into(),
            Code::ConstWideInt => Truth::False,
            _ if mode.is_scalable() => vector::is_immediate(env, constant, vector::Use::Move)
                .map_or_else(|| Truth::unknown("SVE's immediates"), Truth::from),
            Code::ConstVector => Truth::True,
            Code::ConstPolyInt => Truth::unknown("SVE's immediates"),
            _ => symbol::is_immediate(env, constant).into(),
        }
    }

    fn can_hold(&self, env: &Env<'_>, reg: RegNo, mode: Mode) -> bool {
        let number = reg.0;
        if mode.class() == ModeClass::Cc || number == FLAGS {
            return mode.class() == ModeClass::Cc && number == FLAGS;
        }
        if number >= PREDICATE.end {
            // Special registers, which differ between releases and are no operands.
            return true;
        }
        if is_predicate(mode) || PREDICATE.contains(&number) {
            return is_predicate(mode) && PREDICATE.contains(&number);
        }
        if VECTOR.contains(&number) {
            return number + env.machine().reg_count(reg, mode) <= VECTOR.end;
        }
        if !GENERAL.contains(&number) {
            return mode == Mode::DI;
        }
        let is_even = number.is_multiple_of(2);
        match mode.size() {
            _ if mode.is_scalable() => false,
            None | Some(..=8) => true,
            Some(..=16) => is_even,
            // The eight registers of `ld64b`.
            _ => mode.name() == "V8DI" && is_even && number < 24,
        }
    }

    fn can_change_mode(&self, _: &Env<'_>, _: RegNo, from: Mode, to: Mode) -> bool {
        is_predicate(from) == is_predicate(to)
    }

    fn allows_test(&self, _: &Env<'_>, compare: Expr<'_>, test: Code) -> bool {
        condition::allows_test(compare, test)
    }
}

fn is_predicate(mode: Mode) -> bool {
    mode.is_scalable() && mode.element() == Mode::BI
}
