//! Vectorised loops, with vectors of up to 512 bits.

use super::*;

const OPTIONS: &str = "-O3 -fno-math-errno -fno-trapping-math";
const PASSES: &[&str] = &["expand", "combine", "postreload", "shorten"];

fn assert_loops_agree(compiler: Compiler, options: &[&str], passes: &[&str]) {
    let options: Vec<_> = options.iter().map(|own| format!("{OPTIONS} {own}")).collect();
    let options: Vec<_> = options.iter().map(|all| all.trim()).collect();
    assert_agreement(
        &[compiler],
        &options,
        &[Source::file(in_oracle("integer/vectors.c"))],
        passes,
    );
}

#[test]
#[ignore = "needs GCC for AArch64, qemu-user, and an x86 processor with AVX2"]
fn avx2_and_advanced_simd() {
    assert_loops_agree(Compiler::X86_64, &["-march=haswell"], &["combine", "shorten"]);
    assert_loops_agree(Compiler::AARCH64, &[""], &["combine", "shorten"]);
}

#[test]
#[ignore = "needs GCC 12 and 16, and an x86 processor with AVX-512"]
fn long_x86_extensions() {
    let options = ["", "-march=haswell", "-march=icelake-server -mprefer-vector-width=512"];
    assert_loops_agree(Compiler::X86_64, &options, PASSES);
    // Its `combine` leaves a mask as a NaN, whose bits no dump prints.
    assert_loops_agree(Compiler::GCC_16, &options, &["expand", "postreload", "shorten"]);
}

#[test]
#[ignore = "needs GCC for AArch64, and qemu-user"]
fn long_aarch64_extensions() {
    assert_loops_agree(Compiler::AARCH64, &["", "-march=armv8.4-a -ffast-math"], PASSES);
}
