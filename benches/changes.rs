//! Times committed changes in one function, and in another of ten times its size.
//!
//!     cargo bench --bench changes

use std::time::{Duration, Instant};

use rtlssa::rtl::{Cost, Expr, Function, Recog, RecogContext, Target, read_str};
use rtlssa::ssa::{Attempt, DefInfo, Editor, InsnChange, MoveRange, Ssa, SsaInsnId};
use rtlssa_oracle::{Compiler, Source};

/// The arguments of `gen-huge`.
const SIZES: [u32; 2] = [300, 3000];

/// Each slice counts with its best time in this many rounds.
const ROUNDS: usize = 5;

/// How many insns are timed at once. On a busy machine a whole run would be interrupted in every
/// round, and the longer run more often.
const SLICE: usize = 64;

/// Without debug insns, and with them. GCC's tracking of variables would only take time.
const FLAGS: [&[&str]; 2] =
    [&["-O1"], &["-O1", "-g", "-fno-var-tracking", "-fvar-tracking-assignments"]];

/// Tries one change at an insn, and gives `Some` if it is committed.
type Change = fn(&mut Editor<'_>, SsaInsnId) -> Option<()>;

const CHANGES: [(&str, Change); 4] = [
    ("propagate and delete", fold),
    ("hoist to the dominator", hoist),
    ("insert a new pseudo", insert),
    ("split an edge", split_edge),
];

/// A machine with every instruction. A real `recog` would add the same time at both sizes, and so
/// flatter the ratio.
struct Anything;

impl Target for Anything {
    fn recog(&self, _: Expr<'_>, _: &RecogContext) -> Recog {
        Recog::Yes(Default::default())
    }

    fn cost(&self, _: Expr<'_>, _: &RecogContext) -> Option<Cost> {
        None
    }
}

fn main() {
    // `cargo test --all-targets` runs this too, without the flag and perhaps without GCC.
    if !std::env::args().any(|arg| arg == "--bench") {
        return;
    }
    for flags in FLAGS {
        let funcs = SIZES.map(|units| {
            let gcc = Compiler::X86_64.with(flags.iter().copied());
            let record = gcc.record(&Source::huge(units), "fwprop1");
            read_str(&std::fs::read_to_string(record.dump()).unwrap()).unwrap().remove(0)
        });
        let [small, large] = funcs.each_ref().map(|func| Ssa::build(func).nondebug_insns().count());
        println!("{}: {small} and {large} insns", flags.join(" "));
        println!("{:<24}{:>16}{:>18}{:>7}", "change", "commits", "ns per commit", "ratio");
        for (name, change) in CHANGES {
            measure(name, change, &funcs);
        }
    }
}

fn measure(name: &str, change: Change, funcs: &[Function; 2]) {
    let rounds: Vec<_> =
        (0..ROUNDS).map(|_| funcs.each_ref().map(|func| run(change, func))).collect();
    let [few, many] = [0, 1].map(|size| rounds[0][size].commits);
    let [small, large] = [0, 1].map(|size| {
        let first = &rounds[0][size];
        let best =
            |slice: usize| rounds.iter().map(|round| round[size].slices[slice]).min().unwrap();
        let total: Duration = (0..first.slices.len()).map(best).sum();
        total.as_nanos() as f64 / f64::from(first.commits)
    });
    println!("{name:<24}{few:>8}{many:>8}{small:>9.0}{large:>9.0}{:>7.2}", large / small);
}

struct Run {
    commits: u32,
    /// The time of each slice, refused attempts included.
    slices: Vec<Duration>,
}

/// Tries `change` at every insn.
fn run(change: Change, func: &Function) -> Run {
    let mut func = func.clone();
    let mut ssa = Ssa::build(&func);
    let mut editor = Editor::new(&mut func, &mut ssa, &Anything);
    let insns: Vec<_> = editor.nondebug_insns().map(|insn| insn.id()).collect();
    let mut commits = 0;
    let mut slices = Vec::new();
    for slice in insns.chunks(SLICE) {
        let start = Instant::now();
        commits += slice.iter().filter_map(|&insn| change(&mut editor, insn)).count() as u32;
        slices.push(start.elapsed());
    }
    assert!(commits > 0 && editor.generation() == 0, "the changes were not made in place");
    Run { commits, slices }
}

fn commit(attempt: Attempt<'_, '_>) -> Option<()> {
    attempt.restrict_movement().ok()?.recog().ok()?.commit();
    Some(())
}

/// Substitutes the insn into its only user.
fn fold(editor: &mut Editor<'_>, insn: SsaInsnId) -> Option<()> {
    let use_ = editor.insn(insn).defs().find_map(DefInfo::single_nondebug_use)?;
    let (use_, user) = (use_.id(), use_.insn().id());
    let mut attempt = editor.attempt();
    let pattern = attempt.substitute(use_, insn).ok()?;
    let pattern = attempt.simplify(pattern);
    attempt.change(InsnChange::new(user, pattern)).delete(insn);
    commit(attempt)
}

fn hoist(editor: &mut Editor<'_>, insn: SsaInsnId) -> Option<()> {
    let range = MoveRange::bb(editor.insn(insn).bb().idom()?);
    let mut attempt = editor.attempt();
    attempt.change(InsnChange::keep(insn).move_range(range));
    commit(attempt)
}

/// Works out the source of a set in a new register first.
fn insert(editor: &mut Editor<'_>, insn: SsaInsnId) -> Option<()> {
    let before = MoveRange::before(editor.insn(insn));
    let mut attempt = editor.attempt();
    let whole = attempt.pattern_of(insn);
    let (dest, src) = attempt.expr(&whole).effects().find_map(Expr::as_set)?;
    let (mode, parts) = (dest.mode(), [dest.id(), src.id()]);
    let [dest, src] = parts.map(|part| attempt.rewrite(&whole, |_, _| part));
    let temp = attempt.new_pseudo(mode).ok()?;
    let (first, second) = (attempt.set(&temp, &src).ok()?, attempt.set(&dest, &temp).ok()?);
    attempt.change(InsnChange::insert(first, before));
    attempt.change(InsnChange::new(insn, second).keeps_values());
    commit(attempt)
}

/// Splits the first edge out of a block, at the block's last insn.
fn split_edge(editor: &mut Editor<'_>, insn: SsaInsnId) -> Option<()> {
    let end = editor.insn(insn).next_nondebug().filter(|next| next.is_artificial())?;
    let edge = *editor.func().cfg().succs(end.bb().id()).first()?;
    editor.split_edge(edge).ok().map(drop)
}
