//! C loops, compiled for every bundled target, against C's own arithmetic and the compiled code.

use std::path::Path;

use fastrand::Rng;
use rtlssa_loops::Order;
use rtlssa_oracle::{Choices, Compiler, Runner, Source, parallel_map, run};
use rtlssa_rtl::{Arch, Reader};

use super::analyze;

/// With these, GCC neither peels a loop nor gives it another counter.
const PLAIN: [&str; 4] = ["-O1", "-fno-tree-loop-optimize", "-fno-tree-ch", "-fno-inline"];

/// `do ticks++; while ((type)(i += step) >> shift test bound)`.
struct Loop {
    bits: u32,
    is_signed: bool,
    first: i128,
    step: i128,
    shift: u32,
    test: &'static str,
    bound: i128,
}

impl Loop {
    fn random(rng: &mut Rng) -> Self {
        let bits = rng.one_of(&[8, 16, 32, 32, 64]);
        // The test of a shifted counter reads a part of it: a subreg, or a bit-field.
        let shift: u32 = rng.one_of(&[0, 0, 0, 0, 0, 4, bits / 2]);
        let step = rng.one_of(&[1, 1, -1, -1, 2, 3, -4, 7]) << shift.saturating_sub(1);
        let middle = rng.one_of(&[0, 0, 1 << (bits - 1), 1 << (bits / 2)]);
        let test = rng.one_of(if step > 0 { &["<", "<=", "!="] } else { &[">", ">=", "!="] });
        let is_signed = rng.bool();
        let mut this = Self { bits, is_signed, first: 0, step, shift, test, bound: 0 };
        this.first = this.wrap(middle - step * rng.i128(0..30));
        this.bound = this.wrap(this.first + step * rng.i128(4..30)) >> shift;
        this
    }

    fn wrap(&self, value: i128) -> i128 {
        let top = value << (128 - self.bits);
        let spare = 128 - self.bits;
        if self.is_signed { top >> spare } else { (top as u128 >> spare) as i128 }
    }

    /// How often the body runs, if that is a few times.
    fn trips(&self) -> Option<u128> {
        let goes_on = |trips: &u128| {
            let value = self.wrap(self.first + self.step * *trips as i128) >> self.shift;
            match self.test {
                "<" => value < self.bound,
                "<=" => value <= self.bound,
                ">" => value > self.bound,
                ">=" => value >= self.bound,
                _ => value != self.bound,
            }
        };
        (1..300).find(|trips| !goes_on(trips)).filter(|&trips| trips > 3)
    }

    fn function(&self, name: &str) -> String {
        let Self { bits, first, step, shift, test, bound, .. } = *self;
        let unsigned = format!("__UINT{bits}_TYPE__");
        let own = if self.is_signed { format!("__INT{bits}_TYPE__") } else { unsigned.clone() };
        let [first, step, bound] = [first, step, bound].map(|value| format!("{}ull", value as u64));
        format!(
            "void {name}(void) {{ {unsigned} i = ({unsigned}){first}; do ticks++; \
             while (({own})(i += ({unsigned}){step}) >> {shift} {test} ({own}){bound}); }}\n"
        )
    }
}

/// A source with the functions `f0`, `f1` and so on, and how often the body of each runs.
fn program(count: usize) -> (Source, Vec<u128>) {
    let rng = &mut Rng::with_seed(17);
    let (mut text, mut all_trips) = (String::from("volatile int ticks;\n"), Vec::new());
    let mut calls = String::new();
    while all_trips.len() < count {
        let counted = Loop::random(rng);
        let Some(trips) = counted.trips() else { continue };
        let name = format!("f{}", all_trips.len());
        text += &counted.function(&name);
        calls += &format!("ticks = 0; {name}(); __builtin_printf(\"%d\\n\", ticks);\n");
        all_trips.push(trips);
    }
    text += &format!("#ifdef MAIN\nint main(void) {{ {calls} return 0; }}\n#endif\n");
    (Source::text("trips.c", text), all_trips)
}

fn trips_of_compiled_code(compiler: Compiler, source: &Source) -> Vec<u128> {
    let name = format!("trips-{}-{}", compiler.architecture(), std::process::id());
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let mut link = compiler.command();
    link.args(PLAIN).args(["-w", "-DMAIN", "-static", "-o"]).arg(&program).arg(source.path());
    run(&mut link, "");
    let printed = Runner::new(compiler, &program, 20).printed().expect("the loops end");
    std::fs::remove_file(program).unwrap();
    String::from_utf8(printed).unwrap().lines().map(|line| line.parse().unwrap()).collect()
}

/// How many of the loops get a count after `pass`. None may get a wrong count, or too low a bound.
fn counted(compiler: Compiler, source: &Source, pass: &str, trips: &[u128]) -> usize {
    let dump = compiler.with(PLAIN).dump(source, &format!("{pass}-blocks-details")).unwrap();
    let text = std::fs::read(&dump).unwrap();
    let machine = Arch::from_name(compiler.architecture()).unwrap().machine();
    let mut found = 0;
    for func in Reader::new(&text[..]).with_machine(machine) {
        let func = func.unwrap().parse().unwrap();
        let latches = trips[func.name().source[1..].parse::<usize>().unwrap()] - 1;
        analyze(&func, |scev| {
            // A machine that shifts by one bit at a time may have a loop for that inside.
            let id = scev.loops().iter(Order::OutermostFirst).next().unwrap();
            let count = scev.latch_count(id).and_then(|count| scev.chrecs().as_const(count));
            let is_right = count.is_none_or(|count| count == latches)
                && scev.max_latch_count(id).is_none_or(|most| most >= latches);
            assert!(is_right, "{count:?} for {latches} in {dump:?}\n{func}");
            found += usize::from(count.is_some());
        });
    }
    found
}

fn check(count: usize) {
    let (source, trips) = program(count);
    let rows = parallel_map(&Compiler::ALL_TARGETS, |&compiler| {
        // With Debian 12's packages, even a program that only prints hangs under `qemu-sh4`.
        if compiler.can_run() && compiler.has_c_library() && compiler != Compiler::SH4 {
            assert_eq!(trips_of_compiled_code(compiler, &source), trips, "{compiler}");
        }
        let passes = ["fwprop1", "combine", "postreload"];
        (compiler.architecture(), passes.map(|pass| counted(compiler, &source, pass, &trips)))
    });
    for (target, found) in &rows {
        println!("{target}: {found:?} of {count} after fwprop1, combine and postreload");
    }
    // A counter of several words is kept in pieces with carries, which the analysis does not join.
    assert!(rows.iter().all(|(_, found)| found.iter().all(|found| found * 2 > count)));
}

#[test]
#[ignore = "needs GCC for every target, and QEMU"]
fn counts_are_those_of_the_compiled_code_on_every_target() {
    check(40);
}

#[test]
#[ignore = "needs GCC for every target, and QEMU"]
fn long_more_counts_on_every_target() {
    check(300);
}
