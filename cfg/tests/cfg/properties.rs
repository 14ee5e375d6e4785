//! The graph algorithms against naive twins and against petgraph.

use std::collections::BTreeSet;

use petgraph::algo::{dominators::simple_fast, is_cyclic_directed, kosaraju_scc};
use petgraph::visit::EdgeFiltered;
use quickcheck::Arbitrary;
use rtlssa_cfg::arbitrary::{CfgRecipe, Shape, check};
use rtlssa_cfg::{BlockId, Cfg, DfsOrder, Direction, DomTree, EdgeFlags, EdgeRef, Frontiers};

/// What can be reached from `roots` without passing through `avoid`.
fn reach(
    cfg: &Cfg,
    direction: Direction,
    roots: &[BlockId],
    avoid: Option<BlockId>,
) -> BTreeSet<BlockId> {
    let mut seen = BTreeSet::new();
    let mut todo = roots.to_vec();
    while let Some(block) = todo.pop() {
        if Some(block) != avoid && seen.insert(block) {
            todo.extend(cfg.neighbors(block, direction));
        }
    }
    seen
}

/// Checks `tree` against the definition: removing a dominator cuts a block off.
fn assert_matches_definition(cfg: &Cfg, tree: &DomTree) {
    let direction = tree.dfs().direction();
    let roots = [&[tree.root()], tree.dfs().virtual_exits()].concat();
    let reachable = reach(cfg, direction, &roots, None);
    let frontiers = Frontiers::new(cfg, tree);
    for above in cfg.blocks() {
        let without = if above == tree.root() {
            BTreeSet::new()
        } else {
            reach(cfg, direction, &roots, Some(above))
        };
        let dominated = &reachable - &without;
        assert_eq!(dominated, cfg.blocks().filter(|&below| tree.dominates(above, below)).collect());
        assert_eq!(dominated, tree.subtree(above).iter().copied().collect());

        let children: BTreeSet<_> =
            cfg.blocks().filter(|&block| tree.parent(block) == Some(above)).collect();
        assert_eq!(children, tree.children(above).collect());
        assert!(children.iter().all(|&child| tree.depth(child) == tree.depth(above) + 1));

        let next = dominated.iter().flat_map(|&block| cfg.neighbors(block, direction));
        let frontier: BTreeSet<_> =
            next.filter(|&block| block == above || !dominated.contains(&block)).collect();
        assert_eq!(frontier, frontiers.of(above).iter().copied().collect());
        assert_eq!(frontier.len(), frontiers.of(above).len());
    }
}

#[test]
fn dominators_match_the_definition() {
    check(1000, |recipe: &CfgRecipe| {
        let cfg = recipe.build();
        assert_matches_definition(&cfg, &DomTree::dominators(&cfg));
    });
}

#[test]
fn post_dominators_match_the_definition() {
    check(1000, |recipe: &CfgRecipe| {
        let cfg = recipe.build();
        let tree = DomTree::post_dominators(&cfg);
        assert!(cfg.blocks().all(|block| tree.contains(block)));
        assert_matches_definition(&cfg, &tree);
    });
}

#[test]
fn dominators_match_petgraph() {
    check(1000, |recipe: &CfgRecipe| {
        let cfg = recipe.build();
        let (ours, theirs) = (DomTree::dominators(&cfg), simple_fast(&cfg, BlockId::ENTRY));
        for block in cfg.blocks() {
            assert_eq!(ours.parent(block), theirs.immediate_dominator(block));
        }
    });
}

#[test]
fn only_back_edges_go_against_the_orders() {
    check(1000, |recipe: &CfgRecipe| {
        let cfg = recipe.build();
        let tree = DomTree::dominators(&cfg);
        let dfs = tree.dfs();
        let components = kosaraju_scc(&cfg);
        for edge in cfg.edges().filter(|&edge| dfs.contains(cfg[edge].src())) {
            let (src, dest) = (cfg[edge].src(), cfg[edge].dest());
            if dfs.is_back_edge(&cfg, edge) {
                assert!(
                    components.iter().any(|blocks| blocks.contains(&src) && blocks.contains(&dest))
                );
                continue;
            }
            for order in [&dfs.reverse_postorder().collect::<Vec<_>>(), tree.preorder()] {
                let position = |block| order.iter().position(|&other| other == block);
                assert!(position(src) < position(dest));
            }
        }
    });
}

#[test]
fn recipes_and_their_shrinks_have_the_promised_shape() {
    check(500, |recipe: &CfgRecipe| {
        for recipe in recipe.shrink().take(5).chain([recipe.clone()]) {
            let cfg = recipe.build();
            let tree = DomTree::dominators(&cfg);
            let is_forward = |edge: EdgeRef<'_>| {
                use petgraph::visit::EdgeRef;
                !tree.dominates(edge.target(), edge.source())
            };
            let reducible = !is_cyclic_directed(&EdgeFiltered::from_fn(&cfg, is_forward));
            let all_reached = cfg.blocks().all(|block| tree.contains(block));
            let all_return = DfsOrder::backward(&cfg).virtual_exits().is_empty();
            match recipe.shape {
                Shape::Reducible => assert!(reducible && all_reached && all_return),
                Shape::Irreducible => assert!(!reducible && all_reached && all_return),
                Shape::Endless => assert!(all_reached && !all_return),
                _ => assert!(!all_reached),
            }
        }
    });
}

#[test]
#[should_panic(expected = "parents: [0, 0, 0], edges: []")]
fn a_failure_is_reported_with_its_smallest_recipe() {
    check(100, |recipe: &CfgRecipe| assert!(recipe.parents.len() < 3));
}

#[test]
fn removal_keeps_the_lists_in_step() {
    check(300, |(recipe, victim): &(CfgRecipe, usize)| {
        let mut cfg = recipe.build();
        let blocks: Vec<_> = cfg.blocks().skip(2).collect();
        let victim = blocks[victim % blocks.len()];
        cfg.remove_block(victim);
        assert_eq!(cfg.edges().count(), cfg.blocks().map(|block| cfg.preds(block).len()).sum());
        for edge in cfg.edges() {
            assert!(cfg.contains(cfg[edge].src()) && cfg.contains(cfg[edge].dest()));
            assert_eq!(cfg.preds(cfg[edge].dest())[cfg[edge].dest_index()], edge);
        }
        assert_matches_definition(&cfg, &DomTree::dominators(&cfg));
    });
}

#[test]
fn a_long_chain_needs_no_stack() {
    let mut cfg = Cfg::new();
    let blocks: Vec<_> = (0..200_000).map(|_| cfg.add_block()).collect();
    let (first, last) = (blocks[0], blocks[blocks.len() - 1]);
    let ends = [(BlockId::ENTRY, first), (last, first), (last, BlockId::EXIT)];
    for (src, dest) in blocks.windows(2).map(|pair| (pair[0], pair[1])).chain(ends) {
        cfg.add_edge(src, dest, EdgeFlags::empty());
    }
    assert_eq!(DomTree::dominators(&cfg).depth(last), 200_000);
    assert_eq!(DomTree::post_dominators(&cfg).depth(first), 200_000);
}

#[test]
fn an_optional_id_is_four_bytes() {
    assert_eq!(size_of::<Option<BlockId>>(), 4);
}
