//! The tutorial shows the example's own code, and what it really does.

#[expect(dead_code, reason = "its `main` is not run")]
#[path = "../../../examples/fuse.rs"]
mod fuse;

use std::cell::RefCell;

use rtlssa::interp::Equivalence;
use rtlssa::md::MdTarget;
use rtlssa::passes::{Context, Trial};
use rtlssa::rtl::{Arch, Function, read_str};

/// The lines of each of the page's blocks in `language`, less the empty ones.
fn blocks(language: &str) -> Vec<Vec<&'static str>> {
    super::blocks(include_str!("../../../docs/guide/write-a-pass.md"), language)
        .map(lines)
        .collect()
}

fn lines(text: &str) -> Vec<&str> {
    text.lines().filter(|line| !line.is_empty()).collect()
}

fn listing(func: &Function) -> Vec<String> {
    let insns = func.chain().filter(|insn| insn.kind().is_nondebug());
    insns.map(|insn| format!("{}: {}", insn.uid(), insn.slim())).collect()
}

#[test]
fn the_page_has_the_code_of_the_example() {
    assert_eq!(blocks("rust").concat(), lines(include_str!("../../../examples/fuse.rs"))[1..]);
}

#[test]
fn the_pass_does_what_the_page_says() {
    let old = read_str(include_str!("../../../examples/sum.c.fwprop1")).unwrap().remove(0);
    let target = MdTarget::bundled(Arch::X86_64).unwrap();
    let explanation = RefCell::new(Vec::new());
    let explain = |trial: &Trial<'_>| {
        explanation.borrow_mut().push(format!("{}: {trial}", old.name().assembler));
    };
    let mut new = old.clone();
    fuse::fuse(&mut new, &Context::new(&target).with_observer(&explain));

    let only_in = |a, b| listing(a).into_iter().filter(move |line| !listing(b).contains(line));
    let expected =
        [only_in(&old, &new).collect(), explanation.take(), only_in(&new, &old).collect()];
    assert_eq!(blocks("text"), expected);
    assert!(Equivalence::new().test(&old, &new).is_checked());
}
