//! Random functions on random machines, so that every spelling is chosen now and then.

use std::cell::Cell;
use std::hash::{DefaultHasher, Hash, Hasher};

use rtlssa_interp::Summary;
use rtlssa_md::MdTarget;
use rtlssa_passes::{Context, combine};
use rtlssa_rtl::arbitrary::{FunctionRecipe, machines};
use rtlssa_rtl::cfg::arbitrary::check;
use rtlssa_rtl::{
    Arch, Code, Cost, Expr, Function, InsnKind, Machine, Recog, RecogContext, Target,
};

use super::{combined, instructions, snippet};

/// A machine that has one pattern in four, at any cost.
pub(super) struct Whimsical(pub(super) u8);

impl Whimsical {
    fn roll(&self, pattern: Expr<'_>) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.0.hash(&mut hasher);
        pattern.walk().for_each(|it| (it.code(), it.mode().name(), it.as_int()).hash(&mut hasher));
        hasher.finish()
    }
}

impl Target for Whimsical {
    fn recog(&self, pattern: Expr<'_>, _: &RecogContext) -> Recog {
        if self.roll(pattern) & 3 == 0 { Recog::Yes(Default::default()) } else { Recog::No }
    }

    fn cost(&self, pattern: Expr<'_>, _: &RecogContext) -> Option<Cost> {
        Some(Cost(4 + (self.roll(pattern) >> 2 & 3) as u32))
    }
}

/// Whether a run checked a change that the combiner made to `old`, which must behave as it did.
fn keeps_behaviour(old: &Function, target: &dyn Target) -> bool {
    let (new, verdict) = combined(old, &Context::new(target));
    assert!(!verdict.differs(), "{verdict}:\n{old}\nbecame\n{new}");
    Summary::new(old, &new, &verdict).checked() > 0
}

/// A chain of shifts, masks, extensions and tests, some of whose steps are stored.
fn bit_twiddling(machine: &Machine, steps: &[(u8, u8, u8)]) -> String {
    const MODES: [(&str, u32); 4] = [("QI", 8), ("HI", 16), ("SI", 32), ("DI", 64)];
    const TESTS: [&str; 10] = ["eq", "ne", "lt", "ge", "gt", "le", "ltu", "geu", "gtu", "leu"];
    let [input, output] = [398, 399].map(|reg| format!("(reg:{} {reg})", machine.pointer_mode));
    let mut text = format!("(set (reg:DI 400) (mem:DI {input}))\n");
    let (mut last, (mut mode, mut width)) = (400, MODES[3]);
    for (reg, &(kind, a, b)) in (401..).zip(steps.iter().take(7)) {
        let (x, count) = (format!("(reg:{mode} {last})"), u32::from(a) % width);
        let run = (u64::MAX >> (63 - u32::from(b) % width)) << (count * u32::from(b & 1));
        let constant = (run << (64 - width)) as i64 >> (64 - width);
        let pick = |names: &[&'static str]| names[usize::from(kind / 8) % names.len()];
        let source = match kind % 8 {
            0 | 1 => format!(
                "({}:{mode} {x} (const_int {count}))",
                pick(&["ashift", "lshiftrt", "ashiftrt"])
            ),
            2 => format!("(and:{mode} {x} (const_int {constant}))"),
            3 => format!("({}:{mode} {x} (const_int {constant}))", pick(&["plus", "xor", "ior"])),
            4 => {
                let (size, sign) = (1 + u32::from(b) % (width - count), pick(&["zero", "sign"]));
                format!("({sign}_extract:{mode} {x} (const_int {size}) (const_int {count}))")
            }
            5 | 6 => {
                let from = width;
                (mode, width) = MODES[usize::from(a % 4)];
                match width.cmp(&from) {
                    std::cmp::Ordering::Less => {
                        // One end is the low part, in either byte order.
                        let byte = (from - width) / 8 * u32::from(b & 1);
                        format!("(subreg:{mode} {x} {byte})")
                    }
                    std::cmp::Ordering::Equal => x,
                    _ => format!("({}_extend:{mode} {x})", pick(&["zero", "sign"])),
                }
            }
            _ => {
                let bound = [0, 0, 1, constant][usize::from(a % 4)];
                let test = pick(&TESTS);
                let code = Code::from_name(test).unwrap();
                match machine.compare_modes.iter().rfind(|it| it.supports(code, false)) {
                    Some(flags) => {
                        let number = machine.flags_reg.map_or(reg + 100, |flags| flags.0);
                        let (cc, bound) = (flags.mode(), format!("(const_int {bound})"));
                        text += &format!("(set (reg:{cc} {number}) (compare:{cc} {x} {bound}))\n");
                        format!("({test}:{mode} (reg:{cc} {number}) (const_int 0))")
                    }
                    None => format!("({test}:{mode} {x} (const_int {bound}))"),
                }
            }
        };
        text += &format!("(set (reg:{mode} {reg}) {source})\n");
        if b % 5 == 0 {
            text += &format!("(set (mem/v:{mode} {output}) (reg:{mode} {reg}))\n");
        }
        last = reg;
    }
    text + &format!("(set (mem/v:{mode} {output}) (reg:{mode} {last}))")
}

fn spellings_keep_values(cases: u64) {
    let changed = Cell::new(0);
    check(cases, |(seed, steps): &(u8, Vec<(u8, u8, u8)>)| {
        let machine = &machines()[usize::from(*seed) % machines().len()];
        let func = snippet(machine.clone(), &bit_twiddling(machine, steps));
        changed.set(changed.get() + u64::from(keeps_behaviour(&func, &Whimsical(*seed))));
    });
    assert!(changed.get() > cases / 2, "{changed:?}");
}

fn functions_keep_their_behaviour(cases: u64) {
    let (changed, x86) = (Cell::new(0), MdTarget::bundled(Arch::X86_64).unwrap());
    check(cases, |(seed, recipe): &(u8, FunctionRecipe)| {
        let mut recipe = recipe.clone();
        recipe.allow_undefined = false;
        let machine = machines()[usize::from(*seed) % machines().len()].clone();
        let cases =
            [(recipe.build_for(machine), &Whimsical(*seed) as &dyn Target), (recipe.build(), &x86)];
        for (func, target) in cases {
            changed.set(changed.get() + u64::from(keeps_behaviour(&func, target)));
        }
    });
    assert!(changed.get() > cases, "{changed:?}");
}

#[test]
fn every_spelling_has_the_same_value() {
    spellings_keep_values(1_000);
}

#[test]
fn random_functions_behave_as_before() {
    functions_keep_their_behaviour(60);
}

#[test]
#[ignore = "takes minutes"]
fn long_many_more_random_functions() {
    spellings_keep_values(40_000);
    functions_keep_their_behaviour(1_500);
}

#[test]
fn debug_insns_make_no_difference() {
    check(100, |(seed, recipe): &(u8, FunctionRecipe)| {
        let func = recipe.build();
        let mut bare = func.clone();
        let debug = func.chain().filter(|insn| insn.kind() == InsnKind::Debug);
        debug.for_each(|insn| bare.remove_insn(insn.id()));
        let [with, without] = [func, bare].map(|mut func| {
            combine(&mut func, &Context::new(&Whimsical(*seed)));
            instructions(&func).map(|it| (it.block(), it.pattern().to_string())).collect::<Vec<_>>()
        });
        assert_eq!(with, without);
    });
}

#[test]
fn the_work_grows_linearly_along_a_chain() {
    let trials = |length: u32| {
        let step =
            |reg| format!("(set (reg:DI {}) (mult:DI (reg:DI {reg}) (reg:DI {reg})))\n", reg + 1);
        let chain: String = (200..200 + length).map(step).collect();
        let text = format!("{chain}(use (reg:DI {}))", 200 + length);
        let mut func = snippet(Arch::X86_64.machine(), &text);
        let totals = combine(&mut func, &Context::new(&Whimsical(0)));
        totals.committed + totals.refused
    };
    assert!((1..trials(100) * 12).contains(&trials(1_000)));
}
