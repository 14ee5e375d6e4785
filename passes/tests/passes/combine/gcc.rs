//! Real code, with GCC's own machine descriptions.
//!
//!     cargo test --release -p rtlssa-passes --test passes combine::gcc -- --ignored --nocapture

use std::path::Path;

use rtlssa_interp::{Summary, Verdict};
use rtlssa_md::{Description, MdTarget, Port};
use rtlssa_oracle::{Compiler, Source, parallel_map};
use rtlssa_passes::Context;
use rtlssa_rtl::{Arch, Code, Cost, Function, Insn, RecogContext, Stage, Target, read_str};

use super::{combined, instructions};

/// The number of instructions and their summed cost.
#[derive(Clone, Copy, Debug, Default)]
struct Size([i64; 2]);

impl Size {
    fn of(funcs: &[Function], target: &MdTarget) -> Self {
        let insns = funcs.iter().flat_map(instructions);
        let insns = insns.filter(|insn| is_work(*insn));
        let costs = insns.map(|it| target.cost(it.pattern(), &RecogContext::of(it)));
        costs
            .map(|it| Self([1, it.unwrap_or(Cost::insns(1)).0.into()]))
            .fold(Self::default(), Self::add)
    }

    fn add(self, other: Self) -> Self {
        Self([0, 1].map(|it| self.0[it] + other.0[it]))
    }
}

/// Copies do not count before allocation: GCC's combiner adds many, for the allocator to remove.
fn is_work(insn: Insn<'_>) -> bool {
    let (pattern, is_early) = (insn.pattern(), insn.function().stage() == Stage::Unallocated);
    let is_copy =
        pattern.as_set().is_some_and(|set| [set.0.code(), set.1.code()] == [Code::Reg; 2]);
    !(is_copy && is_early || matches!(pattern.code(), Code::Use | Code::Clobber))
}

fn read(dump: &Path) -> Vec<Function> {
    let text = String::from_utf8_lossy(&std::fs::read(dump).unwrap()).into_owned();
    if text.trim().is_empty() { Vec::new() } else { read_str(&text).unwrap() }
}

/// The size after each of GCC's `passes`, and last after our combiner on the first of those.
fn survey(compiler: Compiler, flags: &[&str], passes: &[&str]) -> Vec<Size> {
    let arch = Arch::from_name(compiler.architecture()).unwrap();
    let description = Description::read(compiler.description()).unwrap();
    let target = MdTarget::new(description, Port::of(arch).unwrap());
    let gcc = compiler.with(flags.iter().copied());
    let sizes = parallel_map(&Source::lua(), |source| {
        let mut versions: Vec<_> =
            passes.iter().map(|it| read(gcc.record(source, it).dump())).collect();
        let mut summary = Summary::default();
        let ours = versions[0].iter().map(|old| {
            let (new, verdict) = combined(old, &Context::new(&target));
            let is_alike = matches!(verdict, Verdict::NoDifference(_));
            assert!(is_alike, "{compiler}, {}, {}: {verdict}", source.name(), passes[0]);
            summary += Summary::new(old, &new, &verdict);
            new
        });
        versions.push(ours.collect());
        assert!(summary.checked() >= summary.unchecked().len(), "{}: {summary}", source.name());
        versions.iter().map(|funcs| Size::of(funcs, &target)).collect::<Vec<_>>()
    });
    let total = |index: usize| sizes.iter().map(|it| it[index]).fold(Size::default(), Size::add);
    (0..=passes.len()).map(total).collect()
}

#[test]
#[ignore = "needs GCC 12 for three targets, and its source"]
fn long_lua_gains_about_as_much_as_from_gccs_combiner() {
    for compiler in Compiler::TARGETS {
        let sizes = survey(compiler, &["-O2"], &["ud_dce", "combine"]);
        for (index, what) in ["insns", "cost"].into_iter().enumerate() {
            let [before, gcc, ours] = [0, 1, 2].map(|it| sizes[it].0[index]);
            println!("{compiler}, {what}: {before} before, {gcc} after GCC's, {ours} after ours");
            assert!(before - ours >= (before - gcc) * 4 / 5);
        }
    }
}

#[test]
#[ignore = "needs GCC 12 for three targets, and its source"]
fn long_lua_gains_after_register_allocation() {
    for compiler in Compiler::TARGETS {
        // Only then does a dump show all the registers that a call destroys.
        let sizes = survey(compiler, &["-O2", "-fno-ipa-ra"], &["peephole2"]);
        let [before, ours] = [sizes[0].0, sizes[1].0];
        println!("{compiler}, insns and cost: {before:?} before, {ours:?} after ours");
        assert!(ours[0] < before[0] && ours[1] < before[1]);
    }
}
