//! The plugin takes its machine from the running compiler, for each function.

use rtlssa_oracle::{Compiler, Source, parallel_map};

use crate::toolchain::{Build, plugin};
use crate::{EVERYWHERE, WITHOUT_GCCS};

/// Our passes change this on every target, if GCC's are off.
const BODY: &str =
    "(int **p, int x) { int *q = *p + 3; return (q[1] >> 4 & 15) + (x + 1) + 2 * ~x; }";

/// The plugin takes each function and changes the code, but asking GCC about the machine changes nothing.
fn assert_works(compiler: Compiler, options: &str, attributes: &[&str]) {
    let define = |(index, attribute)| format!("__attribute__(({attribute})) int f{index}{BODY}\n");
    let program: String = attributes.iter().enumerate().map(define).collect();
    let source = Source::text("a.c", &program);
    let stock = Build::stock(compiler).with(WITHOUT_GCCS).with("-fno-ipa-icf").with(options);
    let with = |arguments: &str| {
        let build = stock.clone().with_plugin(&format!("{EVERYWHERE} {arguments}"));
        build.assembly(source.path())
    };
    let expected = stock.assembly(source.path());
    assert_eq!(with("limit=0"), expected, "{stock}");
    assert_ne!(with("check"), expected, "{stock}");
}

#[test]
#[ignore = "needs GCC 12 for seven targets and Windows, with plugin headers"]
fn options_choose_the_machine() {
    let cases = [
        (Compiler::I386, ""),
        (Compiler::X86_64, "-mx32"),
        (Compiler::X86_64, "-mabi=ms"),
        (Compiler::WINDOWS, ""),
        (Compiler::AARCH64_BE, ""),
        (Compiler::AARCH64, "-mabi=ilp32"),
        (Compiler::RISCV32, ""),
        (Compiler::RISCV64, "-mbig-endian -mabi=lp64"),
        (Compiler::ARM, "-mbig-endian"),
        (Compiler::THUMB, "-mcpu=cortex-m3 -mfloat-abi=soft"),
        (Compiler::POWERPC64LE, "-mbig -m32"),
        (Compiler::S390X, "-m31"),
        (Compiler::MIPS, "-msoft-float"),
    ];
    parallel_map(&cases, |&(compiler, options)| assert_works(compiler, options, &[""]));
}

#[test]
#[ignore = "needs GCC 12 for five targets, with plugin headers"]
fn attributes_choose_the_machine() {
    assert_works(Compiler::X86_64, "", &["", "ms_abi", r#"target("avx512f")"#, ""]);
    assert_works(Compiler::THUMB, "", &["", r#"target("arm")"#, r#"target("fpu=neon")"#, ""]);
    assert_works(Compiler::POWERPC64LE, "", &["", r#"target("no-vsx")"#, ""]);
    assert_works(Compiler::S390X, "", &["", r#"target("arch=z13")"#, ""]);
    assert_works(Compiler::MIPSEL, "-msoft-float", &["", "mips16", "micromips", ""]);
}

#[test]
#[ignore = "needs GCC 12 with plugin headers"]
fn a_pass_sees_the_machine_of_each_function() {
    let program = r#"
        int usual(void) { return 1; }
        __attribute__((ms_abi)) int windows(void) { return 2; }
        __attribute__((target("avx"))) int wide(void) { return 3; }
        int usual_again(void) { return 4; }"#;
    let unruly = plugin(Compiler::X86_64, "tests/unruly");
    let build = Build::stock(Compiler::X86_64).with_plugin_at(&unruly, "passes=describe");
    let said = build.try_compile(Source::text("a.c", program).path()).stderr;
    let expected = "\
        usual: first argument in di, saves si: false, holds V8SF: false\n\
        windows: first argument in cx, saves si: true, holds V8SF: false\n\
        wide: first argument in di, saves si: false, holds V8SF: true\n\
        usual_again: first argument in di, saves si: false, holds V8SF: false\n";
    assert_eq!(String::from_utf8_lossy(&said), expected);
}
