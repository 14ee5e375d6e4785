//! The positions, machines and conventions at which the plugin does not work, and says so.

use std::collections::BTreeSet;

use rtlssa_oracle::{Compiler, Source, parallel_map};

use crate::WITHOUT_GCCS;
use crate::toolchain::{Build, COMPILERS, plugin};

/// Our passes change this for every target, if GCC's are off.
const PROGRAM: &str = "int pick(int *p, long i, int x) { return p[i + 3] + p[2 * i] + x * 4; }";

/// What `-fdump-rtl-all` would call each RTL pass.
fn rtl_passes(compiler: Compiler, source: &Source) -> Vec<String> {
    let listing = Build::stock(compiler).with("-fdump-passes").try_compile(source.path()).stderr;
    let listing = String::from_utf8_lossy(&listing);
    let names =
        listing.lines().filter_map(|line| line.split(':').next()?.trim().strip_prefix("rtl-"));
    // A few names have spaces, and their dumps go by the last word.
    names.filter(|name| !name.contains(' ')).map(String::from).collect()
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers"]
fn each_pass_of_gcc_works_as_a_position_or_is_refused() {
    let source = Source::text("a.c", PROGRAM);
    for compiler in COMPILERS {
        let (passes, stock) = (rtl_passes(compiler, &source), Build::stock(compiler));
        assert!(passes.len() > 60, "{passes:?}");
        let named = stock.positions();
        let accepted = parallel_map(&passes, |pass| {
            let build = stock.clone().with_plugin(&format!("after={pass} stats"));
            let output = build.try_compile(source.path());
            let said = String::from_utf8_lossy(&output.stderr);
            if output.status.success() {
                assert!(
                    said.contains("runs on a function: 1; left untouched: 0"),
                    "{build}: {said}"
                );
                return Some(pass.clone());
            }
            assert!(
                said.contains(&format!("`{pass}`; the positions that work are")),
                "{build}: {said}"
            );
            None
        });
        let accepted: BTreeSet<_> = accepted.into_iter().flatten().collect();
        assert_eq!(accepted, BTreeSet::from_iter(named));
        for pass in ["ud_dce", "combine", "peephole2"] {
            assert!(accepted.contains(pass), "{compiler}: {pass}");
        }
        for pass in ["expand", "loop2_init", "split1", "ira", "reload", "sched2"] {
            assert!(!accepted.contains(pass), "{compiler}: {pass}");
        }
    }
}

/// Under `-Werror`, the plugin says `words` once and changes nothing.
#[track_caller]
fn assert_stands_aside_with(compiler: Compiler, options: &str, program: &str, words: &str) {
    let source = Source::text("a.c", program);
    let stock = Build::stock(compiler).with("-Werror").with(WITHOUT_GCCS).with(options);
    let found = stock.clone().with_plugin("").try_compile(source.path());
    let said = String::from_utf8_lossy(&found.stderr);
    assert_eq!(said.matches(words).count(), 1, "{stock}: {said}");
    assert!(found.stdout == stock.assembly(source.path()).as_bytes(), "{stock}");
}

#[test]
#[ignore = "needs GCC 12 for MIPS and SPARC64, with plugin headers"]
fn the_plugin_is_idle_where_registers_do_more_than_rtl_shows() {
    let program = format!("{PROGRAM} int other(void) {{ return 1; }}");
    for (compiler, options, words) in [
        (Compiler::MIPSEL, "-march=mips64r2 -mabi=64", "truncations that take an instruction"),
        (Compiler::SPARC64, "", "register windows"),
    ] {
        let words = format!("the plugin is idle, as it does not model {words}");
        assert_stands_aside_with(compiler, options, &program, &words);
    }
}

#[test]
#[ignore = "needs GCC 12 for ARM and RISC-V and GCC 16, with plugin headers"]
fn a_function_that_saves_more_than_gcc_records_is_left_untouched() {
    const SAVES_ALL: &str = "no_caller_saved_registers";
    let handler =
        |attribute| format!("int n; __attribute__(({attribute})) void tick(void) {{ n++; }}");
    for (compiler, options, attribute) in [
        (Compiler::GCC_16, "-mgeneral-regs-only", SAVES_ALL),
        (Compiler::RISCV64, "", "interrupt"),
        (Compiler::ARM, "-mgeneral-regs-only", "isr"),
    ] {
        let words = format!("left untouched: the convention `{attribute}` is not modelled");
        assert_stands_aside_with(compiler, options, &handler(attribute), &words);
    }
}

#[test]
#[ignore = "needs GCC 12 for AArch64, with plugin headers"]
fn a_mode_of_another_size_than_its_name_says_leaves_the_function_untouched() {
    let program = "void add(int *restrict p, int *q, long n) { while (n--) *p++ += *q++; }";
    let options = "-ftree-vectorize -march=armv8.2-a+sve -msve-vector-bits=512";
    assert_stands_aside_with(
        Compiler::AARCH64,
        options,
        program,
        "untouched: the size of mode VNx",
    );
}

#[test]
#[ignore = "needs GCC 12 with plugin headers"]
fn a_register_that_an_option_saves_or_reserves_is_not_free() {
    let source = Source::text("a.c", PROGRAM);
    let unruly = plugin(Compiler::X86_64, "tests/unruly");
    let build = Build::stock(Compiler::X86_64);
    let build = build.with_plugin_at(&unruly, "passes=take-r11 after=cprop_hardreg stats");
    let said = |build: Build| String::from_utf8(build.try_compile(source.path()).stderr).unwrap();
    assert!(said(build.clone()).contains("take-r11: 1 changes made"));
    for option in ["-fcall-saved-r11", "-ffixed-r11"] {
        let said = said(build.clone().with(option));
        assert!(said.contains("take-r11: 0 changes made, 1 refused"), "{option}: {said}");
    }
}

/// What the pass `ask` prints.
fn answers(compiler: Compiler, options: &str, program: &str) -> String {
    let unruly = plugin(compiler, "tests/unruly");
    let build = Build::stock(compiler).with(options).with_plugin_at(&unruly, "passes=ask");
    String::from_utf8(build.try_compile(Source::text("a.c", program).path()).stderr).unwrap()
}

/// An `auipc` defines a label.
#[test]
#[ignore = "needs GCC 12 for RISC-V, with plugin headers"]
fn the_target_knows_what_cannot_be_copied() {
    let options = "-fno-pie -mcmodel=medany -mexplicit-relocs";
    let said = answers(Compiler::RISCV64, options, "long n; long next(void) { return n + 1; }");
    assert!(said.matches("cannot copy").count() == 1 && said.contains("AUIPC"), "{said}");
}

#[test]
#[ignore = "needs GCC 12 for AArch64, with plugin headers"]
fn a_nan_is_not_made_anew_without_its_payload() {
    let program = r#"double pick(int c) { return c ? __builtin_nan("0x1") : __builtin_inf(); }"#;
    let said = answers(Compiler::AARCH64, "", program);
    assert!(said.contains("can make inf: true") && said.contains("can make NaN: false"), "{said}");
}

#[test]
#[ignore = "needs GCC 12 with plugin headers"]
fn a_pass_is_told_that_pointers_wrap() {
    for (options, expected) in [("", "wrap: false"), ("-fno-strict-overflow", "wrap: true")] {
        let said = answers(Compiler::X86_64, options, PROGRAM);
        assert!(said.contains(expected), "{options}: {said}");
    }
}
