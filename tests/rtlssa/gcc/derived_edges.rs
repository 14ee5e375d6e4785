//! Edges worked out from the insns, against those that GCC lists for the same compilation.
//!
//!     cargo test --release --test rtlssa gcc::derived_edges -- --ignored --nocapture

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;

use rtlssa::cfg::{BlockId, EdgeFlags, EdgeId, EdgeOrigin};
use rtlssa::rtl::{Assumption, Function, Layout, Reader};
use rtlssa_oracle::{Compiler, Source, parallel_map};

const KINDS: EdgeFlags = EdgeFlags::FALLTHRU
    .union(EdgeFlags::ABNORMAL)
    .union(EdgeFlags::ABNORMAL_CALL)
    .union(EdgeFlags::EH)
    .union(EdgeFlags::SIBCALL);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Equal,
    /// It has a warning, and GCC's edges are among its own.
    Included,
    /// It differs only where the text cannot show the truth.
    Exempt,
}

type Edges = BTreeMap<(u32, u32), EdgeFlags>;

fn read(dump: &Path) -> Vec<Function> {
    let functions = Reader::new(File::open(dump).unwrap()).map(|text| text?.parse());
    let functions =
        functions.filter(|func| !func.as_ref().is_err_and(|error| error.cause().is_not_a_dump()));
    functions
        .map(|func| func.unwrap_or_else(|error| panic!("{}:{error}", dump.display())))
        .collect()
}

fn edges(func: &Function) -> Edges {
    let (cfg, number) = (func.cfg(), |block: BlockId| func.cfg()[block].number().0);
    let entry =
        |id: EdgeId| ((number(cfg[id].src()), number(cfg[id].dest())), cfg[id].flags & KINDS);
    cfg.edges().map(entry).collect()
}

/// The blocks of the free layout whose way out no text shows: those that end in
/// `__builtin_unreachable`, and the last of a function that never falls to the exit.
fn hidden_blocks(truth: &Function) -> Vec<u32> {
    if truth.layout() != Layout::Free {
        return Vec::new();
    }
    let cfg = truth.cfg();
    let falls_to_exit = cfg.has_pred_with(BlockId::EXIT, EdgeFlags::FALLTHRU);
    let is_hidden = |&block: &BlockId| {
        let last_insn = truth.nondebug_insns(block).next_back();
        let seems_to_fall = last_insn.is_none_or(|insn| insn.flow().can_fall_through());
        let is_last = truth.next_block(block) == Some(BlockId::EXIT);
        seems_to_fall && (cfg.fallthru_edge(block).is_none() || is_last && !falls_to_exit)
    };
    let blocks = truth.real_blocks().filter(is_hidden);
    blocks.map(|block| cfg[block].number().0).collect()
}

fn judge(ours: &Function, truth: &Function) -> Result<Verdict, String> {
    let is_warned = ours
        .assumptions()
        .iter()
        .any(|assumption| matches!(assumption, Assumption::GuessedEdges(_)));
    let (mut got, mut want) = (edges(ours), edges(truth));
    let differences = |got: &Edges, want: &Edges| {
        let lacks = |(ends, flags): &(&_, &EdgeFlags)| {
            !got.get(ends).is_some_and(|got| got == *flags || is_warned && got.contains(**flags))
        };
        let missing: Vec<_> = want.iter().filter(lacks).collect();
        let extra: Vec<_> =
            got.iter().filter(|&(ends, _)| !is_warned && !want.contains_key(ends)).collect();
        if missing.is_empty() && extra.is_empty() {
            return None;
        }
        Some(format!("missing {missing:?}, extra {extra:?}"))
    };
    if differences(&got, &want).is_none() {
        return Ok(if is_warned { Verdict::Included } else { Verdict::Equal });
    }
    let hidden = hidden_blocks(truth);
    for edges in [&mut got, &mut want] {
        edges.retain(|(src, _), flags| {
            !(hidden.contains(src) && flags.contains(EdgeFlags::FALLTHRU))
        });
    }
    differences(&got, &want).map_or(Ok(Verdict::Exempt), Err)
}

/// The pass and the verdict of each function, in each pass that has a CFG.
fn verdicts(compiler: Compiler, source: &Source) -> Vec<(String, Result<Verdict, String>)> {
    let dumps = ["", "-blocks", "-blocks-details"].map(|form| {
        let folder = tempfile::tempdir().unwrap();
        let gcc = compiler.with(["-O2", &format!("-fdump-rtl-all{form}")]);
        (gcc.dump_into(source, folder.path()), folder)
    });
    let mut verdicts = Vec::new();
    for (index, path) in dumps[2].0.iter().enumerate() {
        let pass = path.extension().unwrap().to_string_lossy();
        let [plain, ends, details] = dumps.each_ref().map(|(paths, _)| read(&paths[index]));
        assert_eq!([plain.len(), ends.len()], [details.len(); 2], "in {}", path.display());
        for ((plain, ends), truth) in plain.iter().zip(&ends).zip(&details) {
            if truth.cfg().edges().all(|edge| truth.cfg()[edge].origin == EdgeOrigin::Printed) {
                let mut verdict = judge(plain, truth);
                if edges(ends) != edges(truth) {
                    verdict = judge(ends, truth)
                        .map_err(|why| format!("with -blocks, {why}"))
                        .and(verdict);
                }
                let place = format!("{} {pass} {}", source.name(), truth.name().assembler);
                verdicts.push((
                    pass.to_string(),
                    verdict.map_err(|why| format!("{place}: {why:.200}")),
                ));
            }
        }
    }
    verdicts
}

/// Returns the share of functions that have a warning after fwprop1.
fn check(compiler: Compiler, sources: &[Source]) -> f64 {
    let verdicts = parallel_map(sources, |source| verdicts(compiler, source)).concat();
    let wrong: Vec<_> = verdicts.iter().filter_map(|(_, verdict)| verdict.as_ref().err()).collect();
    assert!(wrong.is_empty(), "{} are wrong: {:#?}", wrong.len(), &wrong[..wrong.len().min(30)]);

    let tally = |wanted: Option<&str>| {
        let mut counts = BTreeMap::new();
        let chosen = verdicts.iter().filter(|(pass, _)| wanted.is_none_or(|wanted| wanted == pass));
        for verdict in chosen.flat_map(|(_, verdict)| verdict) {
            *counts.entry(*verdict).or_insert(0) += 1;
        }
        counts
    };
    let (all, fwprop) = (tally(None), tally(Some("fwprop1")));
    println!("{compiler}: all passes {all:?}, fwprop1 {fwprop:?}");
    assert!(fwprop[&Verdict::Equal] > 0);
    f64::from(*fwprop.get(&Verdict::Included).unwrap_or(&0))
        / f64::from(fwprop.values().sum::<i32>())
}

#[test]
#[ignore = "needs GCC 12 and 16"]
fn samples() {
    for compiler in Compiler::TARGETS.into_iter().chain([Compiler::GCC_16]) {
        check(compiler, &Source::samples(compiler));
    }
}

#[test]
#[ignore = "needs GCC 12"]
fn long_lua() {
    assert!(check(Compiler::X86_64, &Source::lua()) <= 0.02);
}

#[test]
#[ignore = "needs GCC 12 and 16, and several minutes"]
fn long_lua_elsewhere() {
    for compiler in [Compiler::AARCH64, Compiler::RISCV64, Compiler::GCC_16] {
        assert!(check(compiler, &Source::lua()) <= 0.02);
    }
}
