//! Particular graphs: GCC's conventions, each verifier error, and sizes that punish recursion.

use rtlssa_cfg::id::Id;
use rtlssa_cfg::{BlockId, BlockNumber, Cfg, DomTree, EdgeFlags, EdgeId};
use rtlssa_loops::{Exits, Irreducible, LoopEditor, LoopId, LoopTree, Order, VerifyError};
use rtlssa_rtl::{EditError, Expr, Insn, InsnUid, Recog, RecogContext, Target};

fn bb(number: usize) -> BlockId {
    BlockId::from_index(number)
}

/// A graph from pairs of block numbers, in which 0 is the entry and 1 the exit.
fn graph(edges: impl IntoIterator<Item = (usize, usize)>) -> Cfg {
    let mut cfg = Cfg::new();
    for (src, dest) in edges {
        while cfg.block_bound() <= src.max(dest) {
            cfg.add_block();
        }
        cfg.add_edge(bb(src), bb(dest), EdgeFlags::empty());
    }
    cfg
}

fn edge(cfg: &Cfg, src: usize, dest: usize) -> EdgeId {
    cfg.find_edge(bb(src), bb(dest)).unwrap()
}

fn analyse(cfg: &Cfg) -> (LoopTree, Irreducible) {
    let dominators = DomTree::dominators(cfg);
    let tree = LoopTree::new(cfg, &dominators);
    assert_eq!(tree.verify(cfg), Ok(()));
    let irreducible = Irreducible::new(cfg, &dominators, &tree);
    (tree, irreducible)
}

/// The edges of a path from the entry through the blocks `2..=last` to the exit.
fn chain(last: usize) -> impl Iterator<Item = (usize, usize)> {
    (2..last).map(|block| (block, block + 1)).chain([(0, 2), (last, 1)])
}

#[test]
fn back_edges_to_one_header_make_one_loop() {
    let cfg = graph(chain(4).chain([(3, 2), (4, 2)]));
    assert_eq!(
        analyse(&cfg).0.display(&cfg).to_string(),
        "loop 1: depth 1, header bb2, latches bb3 bb4, blocks bb2 bb3 bb4\n"
    );
}

#[test]
fn a_self_loop_with_an_abnormal_predecessor_is_irreducible() {
    let mut cfg = graph(chain(3).chain([(3, 3)]));
    cfg.add_edge(bb(2), bb(3), EdgeFlags::ABNORMAL);
    let (tree, irreducible) = analyse(&cfg);
    assert!(tree.is_empty());
    assert_eq!(irreducible.blocks(), [bb(3)]);
    assert_eq!(irreducible.edges(), [edge(&cfg, 3, 3)]);
}

#[test]
fn a_region_made_of_loops_has_edges_but_no_blocks() {
    let cfg = graph([(0, 2), (2, 3), (2, 4), (3, 3), (4, 4), (3, 4), (4, 3)]);
    let (tree, irreducible) = analyse(&cfg);
    assert_eq!(tree.len(), 2);
    assert_eq!(irreducible.blocks(), []);
    assert_eq!(irreducible.edges(), [edge(&cfg, 3, 4), edge(&cfg, 4, 3)]);
}

#[test]
fn the_verifier_names_what_an_edit_broke() {
    let cfg = graph(chain(6).chain([(5, 3), (3, 7), (7, 4), (4, 8)]));
    let (tree, _) = analyse(&cfg);
    let id = tree.innermost(bb(3));
    let after = |edit: &dyn Fn(&mut Cfg)| {
        let mut cfg = cfg.clone();
        edit(&mut cfg);
        tree.verify(&cfg).unwrap_err()
    };
    let adding = |src, dest| after(&|cfg| _ = cfg.add_edge(bb(src), bb(dest), EdgeFlags::empty()));
    let removing = |src, dest| after(&|cfg| cfg.remove_edge(edge(cfg, src, dest)));

    assert_eq!(adding(6, 6), VerifyError::MissingLoop(BlockNumber(6)));
    assert_eq!(adding(4, 3), VerifyError::WrongLatches(id));
    assert_eq!(adding(8, 5), VerifyError::MissingBlock(id, BlockNumber(8)));
    assert_eq!(removing(5, 3), VerifyError::FalseHeader(id));
    assert_eq!(removing(7, 4), VerifyError::ExtraBlock(id, BlockNumber(7)));
    assert_eq!(after(&|cfg| cfg.remove_block(bb(7))), VerifyError::DeadBlock(id));
    assert_eq!(after(&|cfg| _ = cfg.add_block()), VerifyError::WrongBlockCount(LoopId::ROOT));
}

#[test]
fn a_long_chain_can_be_one_loop_or_many() {
    const LAST: usize = 200_001;
    let cfg = graph(chain(LAST).chain([(LAST, 2)]));
    let (tree, _) = analyse(&cfg);
    assert_eq!(tree.body(&cfg, tree.innermost(bb(2))).len(), 200_000);

    let cfg = graph(chain(LAST).chain((2..=LAST).map(|block| (block, block))));
    let (tree, _) = analyse(&cfg);
    let bodies = tree.iter(Order::OnlyInnermost).flat_map(|id| tree.body(&cfg, id));
    assert!(bodies.eq((2..=LAST).map(bb)));
}

/// Every block of the first half is a header, and all of them can leave the whole nest at once.
#[test]
fn a_deep_nest_needs_no_stack_and_no_list_per_level() {
    const DEPTH: usize = 100_000;
    let (middle, last) = (DEPTH + 1, 2 * DEPTH + 1);
    let back_edges = (0..DEPTH).map(|level| (last - level, 2 + level));
    let escapes = (2..=middle).map(|header| (header, 1));
    let two_ways_in = [(middle, last + 1), (middle, last + 2)];
    let tangle = [(last + 1, last + 2), (last + 2, last + 1), (last + 2, middle + 1)];
    let cfg = graph(chain(last).chain(back_edges).chain(escapes).chain(two_ways_in).chain(tangle));

    let (tree, irreducible) = analyse(&cfg);
    assert_eq!(irreducible.blocks(), [bb(last + 1), bb(last + 2)]);
    assert_eq!(tree.display(&cfg).to_string().lines().count(), DEPTH);
    let (exits, deepest) = (Exits::new(&cfg, &tree), tree.innermost(bb(middle)));
    for (id, depth) in tree.iter(Order::InnermostFirst).zip((1..=DEPTH).rev()) {
        assert_eq!(tree.superloop_at_depth(deepest, depth), Some(id));
        assert_eq!(tree.common_loop(deepest, id), id);
        assert_eq!(exits.count(id), DEPTH - depth + 2);
    }
}

/// A target that forbids copies of one insn.
struct Unique(InsnUid);

impl Target for Unique {
    fn recog(&self, _: Expr<'_>, _: &RecogContext) -> Recog {
        Recog::No
    }

    fn can_copy(&self, insn: Insn<'_>) -> bool {
        insn.uid() != self.0
    }
}

#[test]
fn a_body_with_an_insn_that_the_target_forbids_to_copy_is_not_duplicated() {
    let text = r#"(function "f" (insn-chain
      (cinsn 1 (set (reg:DI <0>) (reg:DI a0)))
      (clabel 2 10)
      (cinsn 3 (set (reg:DI <0>) (plus:DI (reg:DI <0>) (const_int -1))))
      (cjump_insn 4 (set (pc) (if_then_else (ne (reg:DI <0>) (const_int 0)) (label_ref 2) (pc))))
      (cinsn 5 (set (reg:DI a0) (reg:DI <0>)))))"#;
    let mut func = rtlssa_rtl::read_str(text).unwrap().remove(0);
    for (uid, expected) in [(1, Ok(())), (3, Err(EditError::CannotCopy(InsnUid(3)).into()))] {
        let target = Unique(InsnUid(uid));
        let editor = LoopEditor::new(&mut func, &target);
        let id = editor.loops().iter(Order::InnermostFirst).next().unwrap();
        assert_eq!(editor.can_duplicate(id), expected);
    }
}
