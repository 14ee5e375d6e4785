//! Reads any text as rules. With those that load, it runs the prover's search and the matcher.

#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use rtlssa::rtl::{Definitions, Function, read_str};
use rtlssa::rules::{Matcher, Prover, Rules, Semantics};

static INSNS: LazyLock<Function> =
    LazyLock::new(|| read_str(include_str!("description-insns.rtl")).unwrap().remove(0));

fuzz_target!(|text: &str| {
    let rules = match Rules::parse("fuzz.pd", text) {
        Ok(rules) => rules,
        Err(error) => return assert!(error.place().line() >= 1 && !error.cause().is_empty()),
    };
    // Large forms are slow by right, and would only look like hangs.
    let is_small =
        |form: &rtlssa::rules::Form| form.instance_count() <= 16 && form.to_string().len() < 80;
    if !rules.forms().all(is_small) {
        return;
    }
    for (form, semantics) in
        rules.simplifications().zip([Semantics::Tree, Semantics::Rtl, Semantics::Tree])
    {
        _ = Prover::new(semantics).with_samples(4).prove(&rules, form).to_string();
    }
    let (matcher, mut pool, none) =
        (Matcher::new([&rules]), INSNS.exprs().clone(), Definitions::default());
    for part in INSNS.chain().flat_map(|insn| insn.pattern().walk()) {
        let (fast, slow) = (
            matcher.apply(&mut pool, part.id(), &none),
            matcher.apply_by_scan(&mut pool, part.id(), &none),
        );
        assert_eq!(fast.map(|it| pool.get(it.0)), slow.map(|it| pool.get(it.0)));
    }
    INSNS.chain().for_each(|insn| _ = pool.simplify(insn.pattern().id(), &matcher));
});
