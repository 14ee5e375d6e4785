//! C loops with constant bounds, as GCC compiles them.

use std::fmt::Write;
use std::sync::Arc;

use rtlssa_cfg::DomTree;
use rtlssa_interp::{Argument, Data, Interpreter};
use rtlssa_loops::{DependenceOptions, LoopId, LoopTree};
use rtlssa_oracle::{Compiler, Source, parallel_map};
use rtlssa_rtl::{Arch, InsnKind, Unit, read_str};

use super::watch::{analyze, check_events};

const ELEMENTS: [&str; 7] = ["char", "short", "int", "long", "float", "double", "unsigned"];
const COUNTERS: [&str; 8] = [
    "signed char",
    "unsigned char",
    "short",
    "unsigned short",
    "int",
    "unsigned",
    "long",
    "unsigned long",
];
/// `C` is the type of the counters. `v` and `w` have one dimension, and `m` has two.
const LOOPS: [&str; 7] = [
    "for (C i = 0; i < 40; i++) v[i + 3] = v[i] + w[i];",
    "for (C i = 45; i > 2; i--) v[i] = v[i - 2] + v[i + 1];",
    "for (C i = 1; i <= 29; i += 2) v[2 * i] = v[i + 5] + 1;",
    "for (C i = 0; i != 30; i++) v[i] += v[40 - i];",
    "for (C i = 1; i < 9; i++) for (C j = 0; j < 9; j++) m[i][j] = m[i - 1][j + 1] + 1;",
    "for (C i = 8; i > 0; i--) for (C j = 1; j < 10; j += 2) m[j][i] += m[i][j - 1];",
    "for (C i = 1; i < 9; i++) for (C j = 0; j < i; j++) m[i][j] = m[j][i] + m[i - 1][j];",
];

/// What the arguments point to, and the external arrays.
const OTHER_OBJECTS: &str =
    "\n.comm first,8192,16\n.comm second,8192,16\n.comm ea,1024,16\n.comm eb,1024,16\n";

/// Each loop with each counter and kind of storage. The elements take turns.
fn grid() -> String {
    let (mut text, mut number) = (String::new(), 0);
    for (shape, body) in LOOPS.iter().enumerate() {
        for (counter, storage) in COUNTERS.iter().flat_map(|counter| {
            ["global", "static", "local", "argument"].map(|storage| (counter, storage))
        }) {
            number += 1;
            let element = ELEMENTS[number % ELEMENTS.len()];
            let arrays = format!("{element} v[64], w[64], m[10][10];");
            let (outside, parameters, inside) = match storage {
                "global" => (&*arrays, "void".into(), String::new()),
                "static" => ("", "void".into(), format!("static {arrays}")),
                "local" => ("", "void".into(), arrays.clone()),
                _ => (
                    "",
                    format!("{element} *v, {element} m[][10]"),
                    format!("{element} *w = v + 64;"),
                ),
            };
            let name = format!("{storage}_{shape}_{}", counter.replace(' ', "_"));
            let escape = r#"__asm__ volatile ("" : : "r" (v), "r" (w), "r" (m) : "memory");"#;
            let body = body.replace('C', counter);
            for array in ["v", "w", "m"] {
                writeln!(text, "#undef {array}\n#define {array} {array}{number}").unwrap();
            }
            writeln!(
                text,
                "{outside} void {name} ({parameters}) {{ {inside} {escape} {body} {escape} }}"
            )
            .unwrap();
        }
    }
    text
}

/// The share of the functions whose dependences are exact. None may miss one.
fn exact_share(compiler: Compiler, flags: &[&str], pass: &str, source: &Source) -> f64 {
    let (gcc, arch) = (compiler.with(flags.iter().copied()), compiler.architecture());
    let assembly = gcc.assembly(source).0;
    let unit = Arc::new(Unit::from_assembly(&assembly));
    let assembly = assembly + OTHER_OBJECTS;
    let data = Data::from_assembly(&assembly, Arch::from_name(arch).unwrap()).unwrap();
    let arguments = ["first", "second"].map(|name| Argument::Word(data.address(name)));
    let interpreter = Interpreter::new(&[]).with_data(data);
    let dump = gcc.dump(source, &format!("{pass}-blocks-details")).unwrap();
    let (mut total, mut misses) = (0, Vec::new());
    for mut func in read_str(&std::fs::read_to_string(dump).unwrap()).unwrap() {
        func.set_unit(unit.clone());
        let calls = |block| func.nondebug_insns(block).any(|insn| insn.kind() == InsnKind::Call);
        if func.real_blocks().any(calls) {
            continue;
        }
        let verdict = check_events(&func, DependenceOptions::default(), |observer| {
            interpreter.observe(&func, &arguments, observer).map(drop)
        });
        total += verdict.nests.min(1);
        if !verdict.is_exact {
            misses.push(func.name().source.clone());
        }
    }
    let (exact, name) = (total - misses.len(), source.name());
    println!("{arch} {flags:?} {pass} {name}: {exact} of {total}, not {}", misses.join(" "));
    exact as f64 / total as f64
}

/// The lowest share on any target and source.
fn least_share(settings: &[(&[&str], &str)]) -> f64 {
    let sources =
        [Source::text("arrays.c", include_str!("arrays.c")), Source::text("grid.c", grid())];
    let shares = parallel_map(&Compiler::TARGETS, |&compiler| {
        let runs =
            sources.iter().flat_map(|source| settings.iter().map(move |setting| (source, setting)));
        runs.map(|(source, &(flags, pass))| exact_share(compiler, flags, pass, source))
            .fold(1.0, f64::min)
    });
    shares.into_iter().fold(1.0, f64::min)
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn array_loops_get_exact_dependences() {
    assert!(least_share(&[(&["-O1", "-fno-tree-loop-optimize", "-fPIE"], "fwprop1")]) >= 0.95);
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn long_other_passes_and_options() {
    let [fixed, pic] =
        ["-fno-PIE", "-fPIC"].map(|option| ["-O1", "-fno-tree-loop-optimize", option]);
    assert!(least_share(&[(&fixed, "fwprop1"), (&pic, "expand"), (&pic, "combine")]) >= 0.85);
    let optimised = ["-O2", "-fno-tree-loop-distribute-patterns", "-fno-tree-vectorize"];
    assert!(least_share(&[(&optimised, "fwprop1"), (&optimised, "peephole2")]) >= 0.75);
}

#[test]
#[ignore = "needs GCC 12 for six more targets"]
fn long_dependences_on_other_targets() {
    let compilers = [
        Compiler::AARCH64_BE,
        Compiler::RISCV32,
        Compiler::ARM,
        Compiler::POWERPC64LE,
        Compiler::S390X,
        Compiler::MIPS,
    ];
    let source = Source::text("arrays.c", include_str!("arrays.c"));
    let flags = ["-O1", "-fno-tree-loop-optimize", "-fPIE"];
    let shares =
        parallel_map(&compilers, |&compiler| exact_share(compiler, &flags, "fwprop1", &source));
    assert!(shares.iter().all(|&share| share >= 0.9), "{shares:?}");
}

#[test]
#[ignore = "needs GCC 12 for three targets, and Lua"]
fn long_vectors_in_lua_point_forwards() {
    for compiler in Compiler::TARGETS {
        let mut listed = 0;
        for source in Source::lua() {
            let record = compiler.with(["-O2"]).record(&source, "fwprop1");
            let text = std::fs::read_to_string(record.dump()).unwrap();
            for func in if record.function_count() > 0 { read_str(&text).unwrap() } else { vec![] }
            {
                let loops = LoopTree::new(func.cfg(), &DomTree::dominators(func.cfg()));
                let options = DependenceOptions::default().with_reference_limit(2_000);
                for dependence in
                    analyze(&func, &loops, loops.children(LoopId::ROOT), options).values()
                {
                    for vector in dependence.distances().into_iter().flatten() {
                        assert!(
                            vector.len() == dependence.loops().len()
                                && *vector >= vec![0; vector.len()]
                        );
                        listed += 1;
                    }
                }
            }
        }
        assert!(listed > 0, "{compiler}");
    }
}
