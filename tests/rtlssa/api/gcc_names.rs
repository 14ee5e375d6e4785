//! The claims of `docs/reference/gcc-names.md`. `cargo doc` resolves its links; this checks the rest.

use std::collections::BTreeSet;

use rtlssa::md::{Description, Env, MdTarget, standard_name};
use rtlssa::rtl::{Arch, Code, Expr, ExprPool, Mode, RecogContext};

const PAGE: &str = include_str!("../../../docs/reference/gcc-names.md");

/// GCC's side and ours, for each row.
fn rows() -> impl Iterator<Item = (&'static str, &'static str)> {
    PAGE.lines().filter_map(|line| line.strip_prefix("| ")?.strip_suffix(" |")?.split_once(" | "))
}

/// GCC's names in the rows whose other side starts with `ours`.
fn names_for(ours: &str) -> Vec<&'static str> {
    let found = rows().filter(|row| row.1.starts_with(ours));
    let names: Vec<_> = found.flat_map(|row| row.0.split('`').skip(1).step_by(2)).collect();
    assert!(!names.is_empty(), "no row says {ours}");
    names
}

fn with_an_operand(ask: impl FnOnce(Env<'_>, Expr<'_>)) {
    let target = MdTarget::bundled(Arch::Riscv64).unwrap();
    let (mut pool, context) = (ExprPool::new(), RecogContext::default());
    let one = pool.int(1);
    ask(target.env(pool.get(one), &context), pool.get(one));
}

#[test]
fn each_of_our_names_is_a_link() {
    for (_, ours) in rows().filter(|row| !row.1.starts_with("`rtlssa-dump ")) {
        let in_links = ours.matches("[`").count() + ours.matches("`]").count();
        assert_eq!(ours.matches('`').count(), in_links, "{ours}");
    }
}

#[test]
fn what_is_called_built_in_has_an_answer() {
    with_an_operand(|env, op| {
        for name in names_for("Built-in predicates") {
            assert!(env.predicate(name, op, Mode::DI).known().is_some(), "{name}");
        }
        for name in names_for("Built-in constraints") {
            assert!(env.satisfies(name, op).known().is_some(), "{name}");
        }
    });
}

#[test]
fn the_bundled_descriptions_have_just_the_constraints_that_are_listed() {
    let archs = [(Arch::X86_64, "X86_64"), (Arch::Aarch64, "Aarch64"), (Arch::Riscv64, "Riscv64")];
    for (arch, constant) in archs {
        let description = Description::bundled(arch).unwrap();
        let nodes = description.definitions().iter().map(|definition| definition.node());
        let constraints = nodes.filter(|node| node.code().ends_with("_constraint"));
        let defined: BTreeSet<_> = constraints.map(|node| node.str_at(0)).collect();
        for (lead, is_defined) in [("In", true), ("Not in", false)] {
            for name in
                names_for(&format!("{lead} the bundled description of [`Arch::{constant}`]"))
            {
                assert_eq!(defined.contains(name), is_defined, "{name} on {arch:?}");
            }
        }
    }
}

#[test]
fn the_listed_standard_names_can_be_made() {
    let modes = [Mode::SI, Mode::DI];
    let pairs = Code::ALL.iter().flat_map(|&code| modes.map(|mode| (code, mode)));
    let made: BTreeSet<_> =
        pairs.filter_map(|(code, mode)| standard_name(code, mode, Mode::SI)).collect();
    for name in names_for("[`standard_name`]") {
        assert!(made.contains(&name.replace('M', "si").replace('N', "di")), "{name}");
    }
}
