//! The options: extensions of the instruction set, position independence and tuning.

use crate::port::{Answers, Options};
use crate::{Object, Port, Value};

/// Each extension by the name of its `-m` option, with those that it builds on.
const EXTENSIONS: &[(&str, &[&str])] = &[
    ("80387", &[]),
    ("mmx", &[]),
    ("3dnow", &["mmx"]),
    ("3dnowa", &["3dnow"]),
    ("sse", &[]),
    ("sse2", &["sse"]),
    ("sse3", &["sse2"]),
    ("ssse3", &["sse3"]),
    ("sse4.1", &["ssse3"]),
    ("sse4.2", &["sse4.1"]),
    ("sse4a", &["sse3"]),
    ("avx", &["sse4.2", "xsave"]),
    ("avx2", &["avx"]),
    ("avxvnni", &["avx2"]),
    ("f16c", &["avx"]),
    ("fma", &["avx"]),
    ("fma4", &["avx", "sse4a"]),
    ("xop", &["fma4"]),
    ("avx512f", &["avx2"]),
    ("avx512bf16", &["avx512bw"]),
    ("avx512fp16", &["avx512bw"]),
    ("avx512vbmi", &["avx512bw"]),
    ("aes", &["sse2"]),
    ("pclmul", &["sse2"]),
    ("sha", &["sse2"]),
    ("kl", &["sse2"]),
    ("widekl", &["kl"]),
    ("xsavec", &["xsave"]),
    ("xsaveopt", &["xsave"]),
    ("xsaves", &["xsave"]),
    ("abm", &["lzcnt", "popcnt"]),
    ("sse4", &["sse4.2"]),
];

/// The extensions that build on AVX-512's foundation alone.
const AVX512_PARTS: &str = "4fmaps 4vnniw bitalg bw cd dq er ifma pf vbmi2 vl vnni vp2intersect \
    vpopcntdq";

/// The extensions that build on no other.
const INDEPENDENT: &str = "adx bmi bmi2 cldemote clflushopt clwb clzero crc32 cx16 enqcmd fsgsbase \
    fxsr gfni hreset lwp lzcnt movbe movdir64b movdiri mwait mwaitx pku popcnt prefetchwt1 prfchw \
    ptwrite rdpid rdrnd rdseed rtm sahf serialize shstk tbm tsxldtrk uintr vaes vpclmulqdq waitpkg \
    wbnoinvd xsave";

/// The levels of the x86-64 ABI.
const LEVELS: &[(&str, &[&str])] = &[
    ("arch=x86-64", &["mmx", "sse2", "fxsr"]),
    ("arch=x86-64-v2", &["arch=x86-64", "cx16", "sahf", "popcnt", "sse4.2"]),
    ("arch=x86-64-v3", &["arch=x86-64-v2", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe"]),
    ("arch=x86-64-v4", &["arch=x86-64-v3", "avx512bw", "avx512cd", "avx512dq", "avx512vl"]),
];

/// What every processor since the Pentium Pro has, and what generic tuning likes.
const ALWAYS: &str = "BSWAP CMOVE CMPXCHG CMPXCHG8B XADD GNU_TLS DOUBLE_WITH_ADD HIMODE_MATH \
    QIMODE_MATH INTER_UNIT_CONVERSIONS INTER_UNIT_MOVES_FROM_VEC INTER_UNIT_MOVES_TO_VEC \
    MEMORY_MISMATCH_STALL SHIFT1 SSE_PARTIAL_REG_DEPENDENCY STV TUNE_PROMOTE_HIMODE_IMUL USE_BT \
    USE_CLTD USE_SAHF";

/// Other systems, and what generic tuning avoids.
const NEVER: &str = "X32 MACHO PECOFF SEH VXWORKS_RTP SUN_TLS GNU2_TLS DLLIMPORT_DECL_ATTRIBUTES \
    INDIRECT_BRANCH_REGISTER RELAX_CMPXCHG_LOOP MIX_SSE_I387 AVOID_4BYTE_PREFIXES \
    INTEGER_DFMODE_MOVES PARTIAL_FLAG_REG_STALL PARTIAL_REG_STALL USE_INCDEC USE_XCHGB \
    USE_HIMODE_FIOP USE_SIMODE_FIOP V2DF_REDUCTION_PREFER_HADDPD ZERO_EXTEND_WITH_AND";

/// The value of an option that is neither given nor denied.
const UNSAID: Value = Value::Int(-1);

pub(super) fn install(port: &mut Port) {
    let is_64_bit = port.machine.word_size() == 8;
    for name in ["TARGET_64BIT", "TARGET_LP64", "TARGET_KEEPS_VECTOR_ALIGNED_STACK"] {
        port.set(name, is_64_bit);
    }
    for (names, value) in [(ALWAYS, true), (NEVER, false)] {
        for name in names.split_whitespace() {
            port.set(&format!("TARGET_{name}"), value);
        }
    }
    extensions(port);
    floats(port);
    linking(port);
    let defaults = if is_64_bit { "80387,arch=x86-64,fpmath=sse,plt" } else { "80387,plt" };
    port.apply_flags(defaults).expect("the defaults are among the features");
    let triple = &port.machine.compiler.triple;
    if triple.contains("mingw") || triple.contains("cygwin") {
        windows(port, is_64_bit);
    }
    port.set_options(Processors);
}

fn windows(port: &mut Port, is_64_bit: bool) {
    port.set("TARGET_PECOFF", true);
    port.set("TARGET_SEH", is_64_bit);
    port.set("ix86_target_stack_probe", true);
    // The options for position independence have no effect there.
    port.set("flag_pic", is_64_bit);
    port.set("flag_pie", false);
}

/// The values of `-march` that are older than `cmov`.
const WITHOUT_CMOV: &str = "i386 i486 i586 pentium pentium-mmx lakemont winchip-c6 winchip2 c3 \
    samuel-2 k6 k6-2 k6-3";

/// Only the compiler knows what each processor has, and what it likes.
struct Processors;

impl Options for Processors {
    fn questions(&self) -> &'static [&'static str] {
        &["-mdump-tune-features"]
    }

    fn recognizes(&self, answers: &Answers) -> bool {
        answers.defines("__x86_64__") || answers.defines("__i386__")
    }

    fn follow(&self, port: &mut Port, answers: &Answers) {
        // Each line is like `use_incdec : on`.
        for (name, state) in answers.compilation.lines().filter_map(|line| line.split_once(" : ")) {
            let flag = match name {
                "promote_himode_imul" => "TARGET_TUNE_PROMOTE_HIMODE_IMUL".into(),
                "promote_qimode" => "TARGET_PROMOTE_QImode".into(),
                _ => format!("TARGET_{}", name.to_uppercase()),
            };
            port.set(&flag, state == "on");
        }
        let unit = answers.value("-mfpmath=");
        port.set("TARGET_SSE_MATH", unit.contains("sse"));
        port.set("TARGET_MIX_SSE_I387", unit.contains("sse") && unit.contains("387"));
        let width = answers.value("-mprefer-vector-width=");
        port.set("TARGET_PREFER_AVX128", width == "128");
        port.set("TARGET_PREFER_AVX256", width == "128" || width == "256");
        let arch = answers.value("-march=");
        let is_old = WITHOUT_CMOV.split_whitespace().any(|old| old == arch);
        port.set("TARGET_CMOVE", !is_old || answers.defines("__SSE__"));
        for flag in ["TARGET_BSWAP", "TARGET_CMPXCHG", "TARGET_XADD"] {
            port.set(flag, arch != "i386");
        }
        port.set("TARGET_CMPXCHG8B", answers.defines("__GCC_HAVE_SYNC_COMPARE_AND_SWAP_8"));
        port.set("TARGET_STV", answers.is_on("-mstv") != Some(false));
        port.set("ix86_target_stack_probe", answers.is_on("-mstack-arg-probe") == Some(true));
        port.set("flag_cf_protection", answers.number("__CET__").unwrap_or(0));
    }
}

fn extensions(port: &mut Port) {
    let mut add = |name: &str, needs: &[&str]| {
        let flag = match name {
            "3dnowa" => "TARGET_3DNOW_A".into(),
            "cx16" => "TARGET_CMPXCHG16B".into(),
            "popcnt" | "crc32" | "mwait" => format!("option_{name}"),
            _ => format!("TARGET_{}", name.to_uppercase().replace(['.', '=', '-'], "_")),
        };
        port.feature(name, &flag, needs);
    };
    for (name, needs) in EXTENSIONS.iter().chain(LEVELS) {
        add(name, needs);
    }
    for part in AVX512_PARTS.split_whitespace() {
        add(&format!("avx512{part}"), &["avx512f"]);
    }
    for name in INDEPENDENT.split_whitespace() {
        add(name, &[]);
    }

    // These come with a larger extension unless they are denied, but are no part of it.
    for (name, larger) in [("popcnt", "SSE4_2"), ("crc32", "SSE4_2"), ("mwait", "SSE3")] {
        port.set(&format!("option_{name}"), UNSAID);
        port.define(
            &format!("TARGET_{}", name.to_uppercase()),
            &format!("option_{name} < 0 ? TARGET_{larger} : option_{name}"),
        );
    }
    port.define("TARGET_MMX_WITH_SSE", "TARGET_64BIT && TARGET_SSE2");
    port.define("TARGET_PREFETCH_SSE", "TARGET_SSE");
}

fn floats(port: &mut Port) {
    port.feature("fpmath=sse", "TARGET_SSE_MATH", &["sse"]);
    port.set("flag_fp_int_builtin_inexact", true);
    port.set("FPMATH_387", Value::Int(1));
    for (head, body) in [
        ("ix86_fpmath", "TARGET_SSE_MATH ? 2 : FPMATH_387"),
        ("TARGET_FISTTP", "TARGET_80387 && TARGET_SSE3"),
        ("TARGET_USE_FANCY_MATH_387", "TARGET_80387"),
        ("TARGET_FLOAT_RETURNS_IN_80387", "TARGET_80387"),
        ("TARGET_HARD_XF_REGS", "TARGET_80387"),
        ("TARGET_HARD_DF_REGS", "TARGET_HARD_XF_REGS || TARGET_SSE"),
        ("TARGET_HARD_SF_REGS", "TARGET_HARD_DF_REGS || TARGET_MMX"),
        ("SSE_FLOAT_MODE_P(m)", "m == DFmode ? TARGET_SSE2 : m == SFmode && TARGET_SSE"),
        ("X87_FLOAT_MODE_P(m)", "(m == XFmode || m == DFmode || m == SFmode) && TARGET_80387"),
        ("IS_STACK_MODE(m)", "X87_FLOAT_MODE_P (m) && !(TARGET_SSE_MATH && SSE_FLOAT_MODE_P (m))"),
        // GNU C lets the x87 keep more precision than a type has.
        ("X87_ENABLE_ARITH(m)", "1"),
        ("X87_ENABLE_FLOAT(m, from)", "1"),
    ] {
        port.define(head, body);
    }
}

fn linking(port: &mut Port) {
    // PIE is the default only while neither option is mentioned.
    for name in ["pic", "pie"] {
        port.feature(name, &format!("option_{name}"), &[]);
        port.set(&format!("option_{name}"), UNSAID);
    }
    port.define("flag_pie", "option_pie < 0 ? option_pic < 0 : option_pie && option_pic <= 0");
    port.define("flag_pic", "option_pie < 0 ? option_pic != 0 : option_pie || option_pic > 0");
    port.feature("plt", "flag_plt", &[]);

    for model in ["CM_32", "CM_SMALL", "CM_SMALL_PIC", "CM_KERNEL", "CM_MEDIUM", "CM_LARGE"] {
        port.set(model, Object::Enum(model));
    }
    port.set("CM_LARGE_PIC", Object::Enum("CM_LARGE_PIC"));
    port.define("ix86_cmodel", "!TARGET_64BIT ? CM_32 : flag_pic ? CM_SMALL_PIC : CM_SMALL");

    port.feature("cf-protection", "option_cf_protection", &[]);
    port.set("CF_BRANCH", Value::Int(1));
    port.set("CF_RETURN", Value::Int(2));
    port.define("flag_cf_protection", "option_cf_protection ? CF_BRANCH | CF_RETURN : 0");

    port.set("HAVE_AS_IX86_TLS_GET_ADDR_GOT", true);
    for name in [
        "flag_force_indirect_call",
        "ix86_static_chain_on_stack",
        "ix86_function_ms_hook_prologue",
        "ix86_target_stack_probe",
        "SYMBOL_REF_DLLIMPORT_P",
        "SYMBOL_REF_FAR_ADDR_P",
    ] {
        port.set(name, false);
    }
}
