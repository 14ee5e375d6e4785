//! C loops, compiled for each target, against the interpreter.

use std::path::Path;

use fastrand::Rng;
use rtlssa_interp::Data;
use rtlssa_loops::Order;
use rtlssa_oracle::{Choices, Compiler, Source};
use rtlssa_rtl::{Arch, read_str};

use super::analyze;
use super::watch::{check_run, only_loop};

const PLAIN: [&str; 2] = ["-O1", "-fno-tree-loop-optimize"];

/// Each with its least and its greatest value.
const INTEGERS: [(&str, i128, i128); 8] = [
    ("signed char", i8::MIN as _, i8::MAX as _),
    ("unsigned char", 0, u8::MAX as _),
    ("short", i16::MIN as _, i16::MAX as _),
    ("unsigned short", 0, u16::MAX as _),
    ("int", i32::MIN as _, i32::MAX as _),
    ("unsigned", 0, u32::MAX as _),
    ("long", i64::MIN as _, i64::MAX as _),
    ("unsigned long", 0, u64::MAX as _),
];

/// A loop around `body` whose bounds are constants, and which neither overflows nor leaves its array.
fn random_loop(rng: &mut Rng, i: &str, most: i128, body: &str) -> String {
    let (is_pointer, (name, least, greatest)) = (rng.one_in(4), rng.one_of(&INTEGERS));
    let large = if is_pointer { 6 } else { 1 + rng.i128(0..greatest / 32) };
    let (trips, stride) =
        (3 + rng.i128(0..most), rng.one_of(&[1, 1, 1, 1, 2, 3, 4, 5, 7, 8, large]));
    let (span, sign) = (trips * stride, rng.one_of(&[1, -1]));
    let codes = if sign > 0 { ["<", "<=", "!="] } else { [">", ">=", "!="] };
    let code = rng.one_of(&codes);
    let shortfall = match code {
        "!=" => 0,
        _ => rng.i128(0..stride) + i128::from(code.ends_with('=')),
    };
    let ends = |low| {
        let first = if sign > 0 { low } else { low + span };
        [first, first + sign * (span - shortfall)]
    };
    let (kind, first, bound, storage, work);
    if is_pointer {
        let element = rng.one_of(&["char", "short", "int", "long", "struct triple"]);
        kind = format!("{element} *");
        storage = match rng.i128(0..5) {
            0 => format!("static {element} a{i}[256];"),
            1 => format!("{element} a{i}[256];"),
            2 => format!("{element} *a{i} = memset(memory, 0, 1);"),
            3 => format!("{element} *a{i} = held;"),
            _ => format!("{element} *a{i} = memory;"),
        };
        [first, bound] = ends(8 + rng.i128(0..3)).map(|index| format!("a{i} + {index}"));
        work = rng.one_of(&["memset(@, 0, 1);", "*(volatile char *)@ = 1;", "sink = (long)@;"]);
    } else {
        let lows =
            [0, 0, 0, 1, rng.i128(0..50), -span / 2, least, greatest - span, greatest / 2 - 5];
        let low = rng.one_of(&lows).clamp(least, greatest - span);
        (kind, storage) = (name.to_string(), String::new());
        [first, bound] = ends(low).map(|value| format!("({name}){}ul", value as u64));
        let indexed = if low >= 0 && low + span < 400 { "table[@] += total;" } else { "sink = 0;" };
        let others = ["memset(memory, @, 1);", "sink = @;", "total += sink ^ @;"];
        work =
            rng.one_of(&[&others[..], &[indexed, "if (@ & 2) sink = 1; else total++;"]].concat());
    }
    let (body, op) = (work.replace('@', i) + body, if sign > 0 { '+' } else { '-' });
    let (test, step) = (format!("{i} {code} {bound}"), format!("{i} {op}= {stride}"));
    let text = match rng.i128(0..6) {
        0 => format!("while ({test}) {{ {step}; {body} }}"),
        1 => format!("do {{ {body} }} while (({step}) {code} {bound});"),
        2 => format!("for (;; {step}) {{ sink = 2; if (!({test})) break; {body} }}"),
        // The last test steps once more, which a pointer has room for and an integer may not.
        3 if stride == 1 && !["int", "long"].contains(&&*kind) => {
            format!("while ({i}{op}{op} {code} {bound}) {{ {body} }}")
        }
        _ => format!("for (; {test}; {step}) {{ {body} }}"),
    };
    format!("{{ {storage} {kind} {i} = {first}; {text} }}")
}

fn random_source(functions: u64) -> Source {
    let mut text = String::from(
        "// flags: -fno-builtin\nvoid *memset(void *, int, unsigned long);\n\
         struct triple { int x[3]; };\nvolatile long sink;\nextern int arena[];\nvoid *held = arena;\nint table[400], arena[800];\n",
    );
    for seed in 0..functions {
        let rng = &mut Rng::with_seed(seed);
        let (names, most) =
            rng.one_of(&[(&["i"][..], 27), (&["i"], 27), (&["j", "i"], 9), (&["k", "j", "i"], 3)]);
        let nest =
            names.iter().fold(String::new(), |body, name| random_loop(rng, name, most, &body));
        text += &format!(
            "long fixed_{seed}(void *memory) {{ long total = 0; {nest} return total; }}\n"
        );
    }
    Source::text("counted.c", text)
}

/// Checks every loop of `source`. Of those in functions called `fixed_*`, `percent` must have a
/// constant count that a run confirms.
fn check(source: &Source, options: &[&str], percent: usize) {
    let mut shortfalls = Vec::new();
    for compiler in Compiler::TARGETS {
        let dumps = ["fwprop1", "combine", "postreload"]
            .map(|pass| format!("-fdump-rtl-{pass}-blocks-details"));
        let flags = options.iter().copied().chain(dumps.iter().map(|flag| &**flag));
        let (assembly, last) = compiler.with(flags).assembly(source);
        let arch = Arch::from_name(compiler.architecture()).unwrap();
        let data = Data::from_assembly(&assembly, arch).unwrap();
        let files = last.parent().unwrap().read_dir().unwrap().map(|entry| entry.unwrap().path());
        let mut dumps: Vec<_> = files.filter(|path| path.extension().is_some()).collect();
        dumps.sort();
        assert_eq!(dumps.len(), 4);
        for dump in dumps {
            let (mut total, mut missed) = (0, Vec::new());
            for func in read_str(&std::fs::read_to_string(&dump).unwrap()).unwrap() {
                let name = func.name().source.to_string();
                analyze(&func, |scev| {
                    if let Some(expected) = name.strip_prefix("rolls_") {
                        let count = scev.latch_count(only_loop(scev).0);
                        let count = count.and_then(|count| scev.chrecs().as_const(count));
                        return assert_eq!(count, expected.parse().ok(), "{name} in {dump:?}");
                    } else if !name.starts_with("fixed_") {
                        for values in
                            [[3, 40, 7], [9, 2, 1], [0, 0, 0], [-20, 100, 3], [250, 5, -1]]
                        {
                            check_run(scev, &data, &values.map(|value: i64| value as u64), 5000);
                        }
                        return;
                    }
                    let confirmed = check_run(scev, &data, &[data.address("arena")], 200_000);
                    for id in scev.loops().iter(Order::InnermostFirst) {
                        total += 1;
                        let count =
                            scev.latch_count(id).and_then(|count| scev.chrecs().as_const(count));
                        if count.is_none() || !confirmed.contains(&id) {
                            missed.push(format!("{name}: {}", super::describe(scev, id)));
                        }
                    }
                });
            }
            let (pass, exact) = (dump.extension().unwrap().display(), total - missed.len());
            println!(
                "{compiler} {options:?} after {pass}: {exact} of {total} loops have their exact count"
            );
            for line in &missed {
                println!("    {line}");
            }
            if total == 0 || exact * 100 < total * percent {
                shortfalls.push(dump);
            }
        }
    }
    assert!(shortfalls.is_empty(), "{shortfalls:?}");
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn generated_c_loops() {
    check(&random_source(250), &PLAIN, 99);
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn written_c_loops() {
    let source =
        Source::file(Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/oracle/loops/counts.c"));
    check(&source, &PLAIN, 97);
    check(&source, &["-O2", "-fno-tree-vectorize", "-fno-pie", "-g"], 90);
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn long_generated_c_loops() {
    let source = random_source(1000);
    check(&source, &PLAIN, 99);
    check(&source, &["-Os", "-fno-pie"], 90);
}
