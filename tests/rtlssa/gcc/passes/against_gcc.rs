//! Our forward propagation beside GCC's, each followed by our `dce`.

use std::fmt;

use rtlssa::passes::{Context, Totals, dce, fwprop};
use rtlssa::rtl::{Code, Cost, Function, RecogContext, Target};
use rtlssa_oracle::{Compiler, Source, parallel_map};

use super::{EARLY, functions, insns, real_target};

type Pass = fn(&mut Function, &Context<'_>) -> Totals;

#[derive(Clone, Copy, Default)]
struct Size {
    insns: u64,
    cost: u64,
}

impl Size {
    fn of(func: &Function, target: &dyn Target) -> Self {
        let sizes = insns(func).map(|insn| {
            let cost = match insn.pattern().code() {
                Code::Use | Code::Clobber => Some(Cost(0)),
                _ => target.cost(insn.pattern(), &RecogContext::of(insn)),
            };
            Self { insns: 1, cost: cost.unwrap_or(Cost::insns(1)).0.into() }
        });
        sizes.fold(Self::default(), Self::add)
    }

    fn add(self, other: Self) -> Self {
        Self { insns: self.insns + other.insns, cost: self.cost + other.cost }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} insns, cost {}", self.insns, self.cost)
    }
}

fn compare(compiler: Compiler, sources: &[Source]) {
    let target = real_target(compiler);
    let size = |after: &str, passes: &[Pass]| {
        let sizes = parallel_map(sources, |source| {
            let sizes = functions(&compiler.with(["-O2"]).record(source, after)).map(|mut func| {
                for pass in passes {
                    pass(&mut func, &Context::new(&target));
                }
                Size::of(&func, &target)
            });
            sizes.fold(Size::default(), Size::add)
        });
        sizes.into_iter().fold(Size::default(), Size::add)
    };
    let (start, swept) = (size(EARLY, &[]), size(EARLY, &[dce]));
    let (theirs, ours) = (size("fwprop1", &[dce]), size(EARLY, &[fwprop, dce]));
    println!(
        "{compiler}: {start}; dce alone: {swept}; GCC's and dce: {theirs}; ours and dce: {ours}"
    );
    assert!(swept.insns < start.insns && ours.insns < swept.insns);
    assert!(ours.insns <= theirs.insns && ours.cost <= theirs.cost);
}

#[test]
#[ignore = "needs GCC 12 for three targets, with its source"]
fn fwprop_leaves_no_more_of_lua_than_gccs() {
    for compiler in Compiler::TARGETS {
        compare(compiler, &Source::lua());
    }
}

#[test]
#[ignore = "needs GCC 12 for three targets, with its source"]
fn long_fwprop_leaves_no_more_of_sqlite_than_gccs() {
    for compiler in Compiler::TARGETS {
        compare(compiler, &[Source::sqlite()]);
    }
}
