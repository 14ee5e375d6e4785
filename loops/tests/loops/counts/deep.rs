//! Nests of 1,000 loops, on a test thread's small stack.

use rtlssa_loops::{Order, Width};

use super::analyze;
use super::program::{Program, argument, int, reg};

const DEPTH: u32 = 1000;

/// Asks for every value and count of a nest in which `limits` gives each level's first value and
/// bound. All levels add to one total. Returns how many loops have a count when they are asked
/// about from the inside, and from the outside.
fn counted_levels(limits: impl Fn(u32) -> [String; 2]) -> [usize; 2] {
    let (program, total) = (&mut Program::default(), reg("DI", DEPTH + 2));
    program.set(&total, &int(0)).set(&reg("DI", 0), &argument("DI", 1));
    for level in 1..=DEPTH {
        program.set(&reg("DI", level), &limits(level)[0]).label(level).add(&total, &int(1));
    }
    for level in (1..=DEPTH).rev() {
        let counter = reg("DI", level);
        program.add(&counter, &int(1)).jump_if("lt", &counter, &limits(level)[1], level);
    }
    let func = program.finish();
    [false, true].map(|is_inward| {
        analyze(&func, |scev| {
            let mut ids: Vec<_> = scev.loops().iter(Order::InnermostFirst).collect();
            assert_eq!(ids.len(), DEPTH as usize);
            if is_inward {
                ids.reverse();
            }
            ids.retain(|&id| {
                scev.max_latch_count(id);
                scev.latch_count(id).is_some()
            });
            for block in func.cfg().blocks() {
                for insn in func.nondebug_insns(block) {
                    for def in scev.ssa().rtl_insn(insn.id()).unwrap().defs() {
                        let chrec = scev.analyze(def.id(), Width::new(64).unwrap());
                        scev.instantiate_parameters(chrec);
                    }
                }
            }
            ids.len()
        })
    })
}

#[test]
fn a_deep_rectangular_nest() {
    assert_eq!(counted_levels(|_| [int(0), int(3)]), [1000; 2]);
}

#[test]
fn a_deep_nest_bounded_by_the_outer_counters() {
    assert_eq!(counted_levels(|level| [int(0), reg("DI", level - 1)]), [1000; 2]);
}

#[test]
fn a_deep_nest_starting_at_the_outer_counters() {
    assert_eq!(counted_levels(|level| [reg("DI", level - 1), int(100)]), [1000; 2]);
}

#[test]
fn a_deep_nest_bounded_by_the_inner_counters() {
    let bound = |level| if level == DEPTH { int(5) } else { reg("DI", level + 1) };
    let [outward, inward] = counted_levels(|level| [int(0), bound(level)]);
    // Each count needs the next, so the outermost alone is past the budget.
    assert!(outward == 1000 && (1..1000).contains(&inward), "{outward} and {inward}");
}
