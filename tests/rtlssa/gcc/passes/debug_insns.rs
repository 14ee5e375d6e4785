//! Debug insns must make no difference to the code.

use rtlssa::passes::{Context, combine, dce, fwprop};
use rtlssa::rtl::{Function, InsnKind};
use rtlssa::ssa::Ssa;
use rtlssa_oracle::{Compiler, Source, parallel_map};

use super::{EARLY, LATE, functions, insns, real_target};

/// The instructions, less the numbers of labels and symbols, which debug information shifts.
fn listing(func: &Function) -> Vec<String> {
    let text = |pattern: String| {
        let mut is_name = false;
        let is_kept = |char: &char| {
            is_name = *char == 'L' || *char == '.' || is_name && char.is_ascii_alphanumeric();
            !(is_name && char.is_ascii_digit())
        };
        pattern.chars().filter(is_kept).collect()
    };
    insns(func).map(|insn| text(insn.pattern().slim().to_string())).collect()
}

fn compare(compiler: Compiler, sources: &[Source], after: &str) {
    let target = real_target(compiler);
    let optimise = |func: &mut Function| {
        let verify = |func: &Function, ssa: &Ssa| ssa.verify(func).unwrap();
        let context = Context::new(&target).with_inspector(&verify);
        [fwprop, combine, dce].map(|pass| pass(func, &context).committed).iter().sum::<u64>()
    };
    let counts = parallel_map(sources, |source| {
        let [plain, debug] = [&["-O2"][..], &["-O2", "-g"]]
            .map(|flags| compiler.with(flags.iter().copied()).record(source, after));
        assert_eq!(plain.function_count(), debug.function_count());
        let (mut count, mut changes, mut debug_insns) = (0, 0, 0);
        for (mut plain, mut debug) in functions(&plain).zip(functions(&debug)) {
            let name = format!("{compiler}, after {after}: {}", plain.name().assembler);
            assert_eq!(listing(&plain), listing(&debug), "{name} differs from the start");
            optimise(&mut plain);
            changes += optimise(&mut debug);
            assert_eq!(listing(&plain), listing(&debug), "{name}");
            debug_insns +=
                debug.chain().filter(|insn| insn.kind() == InsnKind::Debug).count() as u64;
            count += 1;
        }
        [count, changes, debug_insns]
    });
    let [count, changes, debug_insns] =
        [0, 1, 2].map(|at| counts.iter().map(|row| row[at]).sum::<u64>());
    println!(
        "{compiler}, after {after}: {count} functions, {changes} changes, {debug_insns} debug insns"
    );
    assert!(changes > 0 && debug_insns > 0);
}

#[test]
#[ignore = "needs GCC 12 with its source"]
fn a_part_of_lua_ends_the_same_with_and_without_g() {
    compare(Compiler::X86_64, &Source::lua()[..4], EARLY);
}

#[test]
#[ignore = "needs GCC 12 for three targets, with its source"]
fn long_lua_ends_the_same_with_and_without_g() {
    for after in [EARLY, LATE] {
        for gcc in Compiler::TARGETS {
            compare(gcc, &Source::lua(), after);
        }
    }
}

#[test]
#[ignore = "needs GCC 12 for three targets, with its source"]
fn long_sqlite_ends_the_same_with_and_without_g() {
    for gcc in Compiler::TARGETS {
        compare(gcc, &[Source::sqlite()], EARLY);
    }
}
