use rtlssa_cfg::{BlockId, EdgeFlags, Probability, Quality};
use rtlssa_rtl::{Arch, Code, Flow, Function, FunctionBuilder, Mode};

fn successors(func: &Function, block: BlockId) -> Vec<(BlockId, EdgeFlags, f64)> {
    let edges = func.cfg().succs(block).iter().map(|&edge| &func.cfg()[edge]);
    edges.map(|edge| (edge.dest(), edge.flags, edge.probability.unwrap().to_f64())).collect()
}

#[test]
fn a_branch_makes_its_label_note_and_edges() {
    let mut b = FunctionBuilder::new("f", Arch::Riscv64.machine());
    let (first, fails, returns) = (b.current_block(), b.add_block(), b.add_block());
    let (a0, zero) = (b.named_reg(Mode::DI, "a0"), b.int(0));
    let condition = b.binary(Code::Lt, Mode::VOID, a0, zero);
    let quarter = Probability::from_ratio(1, 4, Quality::Guessed).unwrap();
    let jump = b.branch(condition, quarter, fails, returns);
    b.switch_to(fails);
    b.trap();
    b.switch_to(returns);
    b.ret(&[]);

    let func = b.finish();
    assert_eq!(func.insn(jump).slim().to_string(), "if a0:DI < 0 goto bb3");
    assert_eq!(func.insn(jump).branch_probability(), Some(quarter));
    let edges = [(fails, EdgeFlags::empty(), 0.25), (returns, EdgeFlags::FALLTHRU, 0.75)];
    assert_eq!(successors(&func, first), edges);
    assert_eq!(successors(&func, fails), []);
    assert_eq!(successors(&func, returns), [(BlockId::EXIT, EdgeFlags::empty(), 1.0)]);
}

#[test]
fn a_switch_has_one_edge_for_each_distinct_target() {
    let mut b = FunctionBuilder::new("f", Arch::X86_64.machine());
    let (first, often, seldom) = (b.current_block(), b.add_block(), b.add_block());
    let index = b.pseudo(Mode::DI);
    let jump = b.switch(index, &[often, seldom, often, often]);

    let func = b.finish();
    let plain = EdgeFlags::empty();
    assert_eq!(successors(&func, first), [(often, plain, 0.75), (seldom, plain, 0.25)]);
    let Flow::Table { label, .. } = func.insn(jump).flow() else { panic!("not a table jump") };
    let entries = func.jump_table_entries(label).unwrap();
    let blocks: Vec<_> = entries.filter_map(|entry| func.label(entry)?.block()).collect();
    assert_eq!(blocks, [often, seldom, often, often]);
}

#[test]
fn calls_list_their_arguments_and_returns_their_results() {
    let mut b = FunctionBuilder::new("f", Arch::X86_64.machine());
    let (arg, result) = (b.named_reg(Mode::SI, "di"), b.named_reg(Mode::TI, "ax"));
    let call = b.call("g", &[arg], Some(result));
    b.ret(&[result]);

    let func = b.finish();
    assert_eq!(func.insn(call).slim().to_string(), "ax:TI = call g");
    let usage: Vec<_> = func.insn(call).usage().map(|it| it.to_string()).collect();
    assert_eq!(usage, ["(use (reg:SI 5 di))"]);
    let is_returned =
        |name| func.implicit_regs().exit_uses.contains(func.machine().find_reg(name).unwrap());
    assert_eq!(["ax", "dx", "cx"].map(is_returned), [true, true, false]);
}

#[test]
fn changing_an_expression_leaves_the_old_one() {
    let mut b = FunctionBuilder::new("f", Arch::X86_64.machine());
    let (x, y) = (b.pseudo(Mode::SI), b.pseudo(Mode::SI));
    let sum = b.binary(Code::Plus, Mode::SI, x, x);
    let other = b.with_operands(sum, &[x, y]);
    assert_eq!(b.get(sum).slim().to_string(), "r82:SI + r82");
    assert_eq!(b.get(other).slim().to_string(), "r82:SI + r83");
    let again = b.with_operands(other, &[x, x]);
    assert!(b.get(again) == b.get(sum) && b.get(other) != b.get(sum));
}

#[test]
fn clones_share_a_revision_only_until_an_edit() {
    let new = || rtlssa_rtl::Function::new("f", Arch::X86_64.machine());
    let original = new();
    let mut family = [original.clone(), original.clone().clone(), original];
    assert!(family.iter().all(|func| func.revision() == family[0].revision()));

    let mut seen = vec![family[0].revision()];
    assert_ne!(new().revision(), seen[0]);
    for index in [0, 1, 2, 2, 1, 0] {
        family[index].set_layout(rtlssa_rtl::Layout::Linear);
        assert!(!seen.contains(&family[index].revision()));
        seen.push(family[index].revision());
    }
}
