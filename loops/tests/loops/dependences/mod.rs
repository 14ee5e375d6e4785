//! Dependences, against an enumeration of the bytes that the interpreter touches.

mod compiled;
mod pitfalls;
mod random;
mod snippet;
mod watch;

use rtlssa_cfg::DomTree;
use rtlssa_loops::{Dependences, LoopId, LoopTree, Scev};
use rtlssa_ssa::Ssa;

use self::snippet::{Snippet, int, plus, reg, scaled};

fn of_first_nest(snippet: Snippet) -> Dependences {
    let func = snippet.function();
    let loops = LoopTree::new(func.cfg(), &DomTree::dominators(func.cfg()));
    let id = loops.children(LoopId::ROOT).next().unwrap();
    Scev::new(&func, &Ssa::build(&func), &loops).dependences(id)
}

/// A loop of `count` stores, of which no two overlap.
fn stores(count: i64) -> Dependences {
    let (mut s, i) = (Snippet::default(), reg(10));
    s.repeat(&i, &int(99), |s| {
        for index in 0..count {
            s.store("QI", &scaled(&plus("(reg:DI a0)", &int(index)), count, &i));
        }
    });
    of_first_nest(s)
}

#[test]
fn too_many_references_are_an_error() {
    let found = stores(10_000);
    let error = found.all().unwrap_err();
    assert_eq!((error.count, error.limit, found.references().len()), (10_000, 1_000, 10_000));
    assert_eq!(stores(1_000).all(), Ok(&[][..]));
}

#[test]
fn a_reference_a_thousand_loops_deep_has_unknown_distances() {
    let (mut s, counters) = (Snippet::default(), Vec::from_iter((10..1010).map(reg)));
    let headers: Vec<_> = counters.iter().map(|counter| s.open(counter)).collect();
    s.store("QI", &plus("(reg:DI a0)", &counters[999]));
    for (&header, counter) in headers.iter().zip(&counters).rev() {
        s.close(header, counter, &int(3));
    }
    let found = of_first_nest(s);
    let [only] = found.all().unwrap() else { panic!("{found:?}") };
    assert_eq!((only.loops().len(), only.distances(), only.has_directions()), (1000, None, false));
}
