//! Which changes count as checked.

use rtlssa_interp::{Change, Equivalence, Summary};
use rtlssa_rtl::{InsnUid, Layout, Position};

use crate::common::{RETURN, branch, call, snippet};
use crate::{GIVE, LOAD, STORE, ZERO, differs, gaps, passes};

/// No run gets past this.
const WIDE: &str = "(set (reg:V8SI 110) (reg:V8SI 111))";
const NOTHING: &str = "(const_int 0)";
const TRIPLE: &str = "(set $t (mult:DI $si (const_int 3)))";
const COPY: &str = "(set $t $si)";

/// Why changes are unchecked, if `old` becomes `new` at the `_` in `lines`.
fn gaps_at(lines: &[&str], old: &str, new: &str) -> Vec<String> {
    let [original, revised] = [old, new].map(|insn| {
        lines.iter().map(|&line| if line == "_" { insn } else { line }).collect::<Vec<_>>()
    });
    gaps(&original, &revised)
}

#[test]
fn each_kind_of_change_is_found_and_checked() {
    let original =
        snippet(&[COPY, "(set $u $di)", "(set $si $di)", "(set $ax (plus:DI $t $u))", RETURN]);
    let id = |uid| original.find_insn(InsnUid(uid)).unwrap().id();
    let mut revised = original.clone();
    revised.remove_insn(id(3));
    revised.remove_insn(id(1));
    revised.place_insn(id(1), Position::After(id(2)));
    let verdict = Equivalence::new().test(&original, &revised);
    let summary = Summary::new(&original, &revised, &verdict);
    assert_eq!(summary.to_string(), "changes checked: 2; not checked: 0");

    let swapped = "(set $t (mult:DI (const_int 3) $si))";
    let coverage = passes(&[TRIPLE, GIVE], &[swapped, GIVE]);
    assert_eq!((coverage.changes, coverage.unchecked.len()), (1, 0));
}

#[test]
fn a_change_that_no_run_reaches_is_not_checked() {
    let skip = branch("(ne $di (const_int 7))", 6);
    let [original, revised] =
        [TRIPLE, COPY].map(|insn| snippet(&[ZERO, &skip, WIDE, insn, GIVE, "label", RETURN]));
    let verdict = Equivalence::new().test(&original, &revised);
    assert!(!verdict.is_checked());
    assert_eq!(
        Summary::new(&original, &revised, &verdict).to_string(),
        "changes checked: 0; not checked: 1\n\
         1 not checked, as no run reached the change; the first is the rewritten insn 4 of `snippet` \
         (a run stopped in `snippet`, insn 3: unsupported: a value of mode V8SI)"
    );
}

#[test]
fn a_change_whose_effect_is_not_compared_is_not_checked() {
    let stopped = ["runs stopped before the effect was compared"];
    let f = call("f", "");
    assert_eq!(gaps_at(&["_", &f, WIDE, GIVE], TRIPLE, COPY), stopped);
    let forever = branch("(eq $t $t)", 3);
    assert_eq!(gaps_at(&["_", &f, "label", &forever, GIVE], TRIPLE, COPY), stopped);
    // Runs that skip the use come to an end, and show nothing.
    let skip = branch("(ne $di (const_int 7))", 6);
    let lines = ["_", ZERO, &skip, WIDE, GIVE, "label"];
    assert_eq!(gaps_at(&lines, TRIPLE, COPY), stopped);
    assert_eq!(gaps_at(&lines, TRIPLE, NOTHING), stopped);
    assert_eq!(gaps_at(&lines, NOTHING, "(clobber $t)").len(), 1);
    assert_eq!(gaps_at(&[&f, "_", WIDE, ZERO], STORE, NOTHING).len(), 1);

    // What is compared before the stop is checked.
    let pass = "(set $di $t)";
    assert!(
        gaps_at(&["_", pass, &f, WIDE], "(set $t (plus:DI $si (const_int 0)))", COPY).is_empty()
    );
    // So is a value that nothing reads, and a store that the next replaces.
    assert!(gaps_at(&["_", ZERO], TRIPLE, NOTHING).is_empty());
    assert!(gaps_at(&["_", STORE, ZERO], STORE, NOTHING).is_empty());
}

#[test]
fn a_value_that_only_a_use_reads_is_not_checked() {
    let gaps = gaps_at(&["_", "(use $t)", ZERO], TRIPLE, COPY);
    assert_eq!(gaps, ["nothing that was compared depended on the change"]);
}

#[test]
fn a_declared_result_is_compared_without_a_mark() {
    let [one, two] = [1, 2].map(|value| {
        let text = format!(
            "(function \"f\" (insn-chain (cinsn (set (reg:DI a0) (const_int {value}))))
               (crtl (return_rtx (reg/i:DI a0))))"
        );
        rtlssa_rtl::read_str(&text).unwrap().remove(0)
    });
    assert!(Equivalence::new().test(&one, &two).differs());
}

#[test]
fn a_branch_is_checked_only_by_what_it_controls() {
    let [old, new] = ["(ne $di $si)", "(eq $di $si)"].map(|test| branch(test, 3));
    let lines = ["_", TRIPLE, "label", ZERO];
    assert_eq!(gaps_at(&lines, &old, &new), ["nothing that was compared depended on the change"]);
    assert!(gaps_at(&["_", TRIPLE, "label", GIVE], &old, &branch("(ne $si $di)", 3)).is_empty());
}

#[test]
fn an_edge_that_is_redirected_is_a_change() {
    let skip = branch("(ne $di (const_int 7))", 7);
    let original = snippet(&[ZERO, &skip, WIDE, "label", GIVE, NOTHING, "label", RETURN]);
    let block = |uid| original.find_insn(InsnUid(uid)).unwrap().block().unwrap();
    let mut revised = original.clone();
    let edge = revised.cfg().fallthru_edge(block(3)).unwrap();
    revised.set_layout(Layout::Free);
    revised.redirect_edge(edge, block(8)).unwrap();
    let verdict = Equivalence::new().test(&original, &revised);
    let summary = Summary::new(&original, &revised, &verdict);
    let changes: Vec<_> = summary.unchecked().map(|unchecked| unchecked.change).collect();
    assert!(matches!(changes[..], [Change::Redirected(..)]), "{summary}");
}

#[test]
fn an_undefined_value_checks_nothing() {
    let shift = "(set $t (ashift:DI $si (const_int 99)))";
    assert_eq!(gaps_at(&["_", GIVE], shift, COPY), ["the value was undefined"]);
}

#[test]
fn a_new_endless_loop_is_not_checked() {
    let [never, sometimes] = ["(ne $t $t)", "(eq $t (const_int 0))"].map(|test| branch(test, 1));
    assert_eq!(gaps_at(&["label", "_", GIVE], &never, &sometimes).len(), 1);
}

#[track_caller]
fn assert_rests_on(gaps: Vec<String>, words: &str) {
    assert!(gaps.iter().any(|gap| gap.contains(words)), "{gaps:?}");
}

fn noted(call: &str, note: &str) -> String {
    call.replacen("(nil)", &format!("(expr_list:{note} (const_int 0) (nil))"), 1)
}

#[test]
fn a_call_may_return_twice() {
    let (setjmp, same) = (noted(&call("setjmp", ""), "REG_SETJMP"), "(set $ax $u)");
    let lines = [COPY, "(set $u $t)", &setjmp, "_"];
    assert_rests_on(gaps_at(&lines, same, GIVE), "returns twice");
}

#[test]
fn a_deleted_call_may_have_thrown() {
    let pure = call("f", "/i");
    let delete = |call: &str| {
        let original = snippet(&[call, ZERO, RETURN]);
        let mut revised = original.clone();
        revised.remove_insn(original.find_insn(InsnUid(1)).unwrap().id());
        Equivalence::new().test(&original, &revised)
    };
    assert!(delete(&pure).to_string().contains("an exception"));
    assert!(delete(&noted(&pure, "REG_EH_REGION")).is_checked());
}

#[test]
fn calls_and_volatile_insns_change_the_state_of_the_machine() {
    let square = "(set (reg:DF 120) (mult:DF (reg:DF 121) (reg:DF 121)))";
    let give = "(set $ax (subreg:DI (reg:DF 120) 0))";
    let volatile = "(unspec_volatile [(const_int 0)] UNSPECV_SET_MODE)";
    for obstacle in [volatile, &call("fesetround", "")] {
        let moved = gaps(&[square, obstacle, NOTHING, give], &[NOTHING, obstacle, square, give]);
        assert_rests_on(moved, "rounding mode");
        assert!(
            gaps(&[square, NOTHING, obstacle, give], &[NOTHING, square, obstacle, give]).is_empty()
        );
    }
    assert_rests_on(
        gaps(&[LOAD, volatile, NOTHING, GIVE], &[NOTHING, volatile, LOAD, GIVE]),
        "volatile",
    );
    let barrier = format!("(parallel [{volatile} (clobber (mem:BLK (scratch) [0  A8]))])");
    differs(&[LOAD, &barrier, GIVE], &[&barrier, LOAD, GIVE], "ax:DI");
    differs(&[STORE, &barrier, ZERO], &[&barrier, STORE, ZERO], "the memory at");
}

#[test]
fn two_nans_may_differ() {
    let nan = "(set (reg:DF 120) (const_double:DF +QNaN [+QNaN]))";
    let lines = [nan, "_", "(set $ax (subreg:DI (reg:DF 120) 0))"];
    assert_rests_on(gaps_at(&lines, nan, NOTHING), "payload");
    // The change itself need not name one.
    let give = |reg| format!("(set $ax (subreg:DI (reg:DF {reg}) 0))");
    let lines = [nan, &nan.replace("120", "121"), "_"];
    assert_rests_on(gaps_at(&lines, &give(120), &give(121)), "payload");
    assert!(gaps_at(&lines, "(set $ax (plus:DI $si (const_int 0)))", "(set $ax $si)").is_empty());
}

#[test]
fn the_allocator_may_overwrite_an_equivalent_slot() {
    let slot = "(mem/c:DI (reg/f:DI 16 argp) [1 g+0 S8 A64])";
    let load = format!("insn (set $t {slot}) -1 (expr_list:REG_EQUIV {slot} (nil))");
    assert_rests_on(gaps_at(&[&load, "_"], GIVE, &format!("(set $ax {slot})")), "REG_EQUIV");
}

#[test]
fn an_insn_may_not_store_the_register_that_it_increments() {
    let store = |value| format!("(set (mem:DI (pre_inc:DI $di) [0  S8 A64]) {value})");
    let lines = ["(set $t $di)", "_", ZERO];
    assert_rests_on(gaps_at(&lines, &store("$t"), &store("$di")), "auto-increment");
}
