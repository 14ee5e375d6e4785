//! Times `recog` beside a linear scan of the patterns, on what GCC's combiner tried in Lua.
//!
//!     cargo bench --bench recog

use std::hint::black_box;
use std::time::{Duration, Instant};

use rtlssa::md::{Description, MdTarget, Port};
use rtlssa::rtl::{Arch, Expr, ExprPool, Function, Reader, RecogContext};
use rtlssa_oracle::{Compiler, Source};

/// The scan is slow, so both sides get only one attempt in this many.
const SAMPLE: usize = 10;

/// Each time is the best of this many.
const ROUNDS: usize = 5;

fn main() {
    // `cargo test --all-targets` runs this too, without the flag and perhaps without GCC.
    if !std::env::args().any(|arg| arg == "--bench") {
        return;
    }
    println!("target    load, ms  attempts   recog, ns    scan, ns  speed-up  bundled, ns");
    for compiler in Compiler::TARGETS {
        measure(compiler);
    }
}

fn best_time(mut work: impl FnMut()) -> Duration {
    let once = |_| {
        let start = Instant::now();
        work();
        start.elapsed()
    };
    (0..ROUNDS).map(once).min().unwrap()
}

/// The attempts on each function, as the insns of a snippet.
fn attempts(compiler: Compiler, arch: Arch) -> Vec<Function> {
    let logs =
        Source::lua().into_iter().flat_map(|source| compiler.with(["-O2"]).combine_log(&source));
    let snippets = logs.map(|log| log.snippet()).filter(|text| !text.is_empty());
    let read = |text: String| Reader::new(text.as_bytes()).with_arch(arch).next();
    snippets.map(|text| read(text).unwrap().unwrap().parse().unwrap()).collect()
}

fn measure(compiler: Compiler) {
    let arch = Arch::from_name(compiler.architecture()).unwrap();
    let path = compiler.description();
    let load = || MdTarget::new(Description::read(&path).unwrap(), Port::of(arch).unwrap());
    let load_ms = best_time(|| drop(black_box(load()))).as_millis();
    let (real, bundled) = (load(), MdTarget::bundled(arch).unwrap());

    let snippets = attempts(compiler, arch);
    let insns = snippets.iter().flat_map(Function::chain).filter(|insn| insn.kind().is_real());
    // A pass asks about what it has just built, so the patterns should be near each other.
    let mut pool = ExprPool::new();
    let ids: Vec<_> = insns.step_by(SAMPLE).map(|insn| pool.import(insn.pattern())).collect();
    let patterns: Vec<_> = ids.iter().map(|&id| pool.get(id)).collect();
    let mut context = RecogContext::default();
    (context.may_add_clobbers, context.allows_volatile) = (true, false);
    let per_attempt = |find: &dyn Fn(Expr<'_>)| {
        let time = best_time(|| {
            for &pattern in &patterns {
                find(pattern);
            }
        });
        time.as_nanos() / patterns.len() as u128
    };
    let tree = per_attempt(&|pattern| drop(black_box(real.find(pattern, &context))));
    let scan = per_attempt(&|pattern| drop(black_box(real.find_by_scan(pattern, &context))));
    let small = per_attempt(&|pattern| drop(black_box(bundled.find(pattern, &context))));
    let (name, count, ratio) = (arch.name(), patterns.len(), scan as f64 / tree as f64);
    println!("{name:<8}{load_ms:>10}{count:>10}{tree:>12}{scan:>12}{ratio:>9.0}x{small:>13}");
}
