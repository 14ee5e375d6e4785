//! GCC's torture tests, from Debian's source package: what passes without the plugin passes with it.

use std::path::Path;

use rtlssa_oracle::{Compiler, parallel_map, torture_tests};

use crate::toolchain::{Build, COMPILERS, complaint};
use crate::{EVERYWHERE, WITHOUT_GCCS};

/// Each fourth test, starting from another one for each compiler. The first compiler gets all.
fn check(folder: &str, test: impl Fn(&Build, &Path) -> Result<(), String> + Sync) {
    let mut failures = Vec::new();
    for (first, compiler) in COMPILERS.into_iter().enumerate() {
        let step = if compiler == Compiler::X86_64 { 1 } else { COMPILERS.len() };
        // The tests of GCC's own limits take minutes.
        let is_quick = |path: &Path| !path.to_string_lossy().contains("/limits-");
        let sources = torture_tests(folder).into_iter().filter(|path| is_quick(path));
        let sources: Vec<_> = sources.skip(first).step_by(step).collect();
        let stock = Build::stock(compiler).with("-std=gnu17 -fpermissive -fchecking=2");
        let stock = stock.with(WITHOUT_GCCS);
        let ours = stock.clone().with_plugin(EVERYWHERE);
        let outcomes = parallel_map(&sources, |source| match test(&ours, source) {
            Ok(()) => Some(Ok(())),
            Err(_) if test(&stock, source).is_err() => None,
            Err(why) => Some(Err(format!("{compiler}: {}: {why}", source.display()))),
        });
        let passed = outcomes.iter().flatten().flatten().count();
        let unfit = outcomes.iter().filter(|outcome| outcome.is_none()).count();
        println!("{compiler}: {passed} of {} pass; {unfit} fail without it too", sources.len());
        assert!(passed > sources.len() / 2);
        failures.extend(outcomes.into_iter().flatten().filter_map(Result::err));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers, qemu-user and GCC's source"]
fn long_execute() {
    check("execute", Build::try_run);
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers, and GCC's source"]
fn long_compile() {
    check("compile", |build, source| complaint(build.try_compile(source)));
}
