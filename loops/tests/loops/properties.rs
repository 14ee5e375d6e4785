//! Every query against a naive twin, on random graphs.

use std::collections::{BTreeMap, BTreeSet};

use rtlssa_cfg::arbitrary::{CfgRecipe, check};
use rtlssa_cfg::{BlockFlags, BlockId, Cfg, Direction, DomTree, EdgeFlags, EdgeId};
use rtlssa_loops::{Exits, Irreducible, LoopId, LoopTree, Order};

type Blocks = BTreeSet<BlockId>;

/// A graph, and which of its edges to make abnormal.
type Recipe = (CfgRecipe, [Option<u8>; 2]);

/// A graph with its loops found both ways.
struct Case {
    cfg: Cfg,
    dominators: DomTree,
    tree: LoopTree,
    /// Each header's body, straight from the definition. The entry heads the root.
    bodies: BTreeMap<BlockId, Blocks>,
}

fn build((recipe, abnormal): &Recipe) -> Cfg {
    let mut cfg = recipe.build();
    let edges: Vec<_> = cfg.edges().collect();
    for &index in abnormal.iter().flatten() {
        cfg[edges[usize::from(index) % edges.len()]].flags |= EdgeFlags::ABNORMAL;
    }
    cfg
}

fn for_random_graphs(property: impl Fn(&Case)) {
    check(2000, |recipe: &Recipe| property(&Case::new(build(recipe))));
}

/// What one step or more leads to from `start`, through `allowed` blocks only.
fn reach(cfg: &Cfg, direction: Direction, start: BlockId, allowed: &Blocks) -> Blocks {
    let mut seen = Blocks::new();
    let mut todo = vec![start];
    while let Some(block) = todo.pop() {
        let next = cfg.neighbors(block, direction);
        todo.extend(next.filter(|next| allowed.contains(next) && seen.insert(*next)));
    }
    seen
}

/// The items as a set, after checking that none comes twice.
fn distinct<T: Ord>(items: impl IntoIterator<Item = T>) -> BTreeSet<T> {
    let mut set = BTreeSet::new();
    assert!(items.into_iter().all(|item| set.insert(item)));
    set
}

fn sole<T: Copy + Ord>(items: &BTreeSet<T>) -> Option<T> {
    if items.len() == 1 { items.first().copied() } else { None }
}

impl Case {
    fn new(cfg: Cfg) -> Self {
        let dominators = DomTree::dominators(&cfg);
        let mut bodies = BTreeMap::from([(BlockId::ENTRY, cfg.blocks().collect())]);
        for header in cfg.blocks().filter(|&block| !cfg.has_pred_with(block, EdgeFlags::ABNORMAL)) {
            let dominated = dominators.subtree(header).iter().copied().collect();
            let body = reach(&cfg, Direction::Backward, header, &dominated);
            if !body.is_empty() {
                bodies.insert(header, body);
            }
        }
        Self { tree: LoopTree::new(&cfg, &dominators), cfg, dominators, bodies }
    }

    fn loops(&self) -> impl Iterator<Item = LoopId> {
        self.tree.nest(LoopId::ROOT, Order::OutermostFirst)
    }

    fn body(&self, id: LoopId) -> &Blocks {
        &self.bodies[&self.tree[id].header()]
    }

    /// The loops that hold `block`, largest first.
    fn around(&self, block: BlockId) -> Vec<LoopId> {
        let mut loops: Vec<_> = self.loops().filter(|&id| self.body(id).contains(&block)).collect();
        loops.sort_by_key(|&id| std::cmp::Reverse(self.body(id).len()));
        loops
    }

    fn latches(&self, header: BlockId) -> Blocks {
        &self.cfg.pred_blocks(header).collect() & &self.bodies[&header]
    }

    fn edges_where(&self, holds: impl Fn(BlockId, BlockId) -> bool) -> BTreeSet<EdgeId> {
        self.cfg.edges().filter(|&e| holds(self.cfg[e].src(), self.cfg[e].dest())).collect()
    }

    /// The smallest body that holds both blocks, without its header.
    fn interior_around(&self, a: BlockId, b: BlockId) -> Blocks {
        let id = self.around(a).into_iter().rfind(|&id| self.body(id).contains(&b)).unwrap();
        self.body(id) - &[self.tree[id].header()].into()
    }
}

fn flagged(cfg: &Cfg, flag: EdgeFlags) -> BTreeSet<EdgeId> {
    cfg.edges().filter(|&edge| cfg[edge].flags.contains(flag)).collect()
}

/// A copy with every loop mark set, so that marking has to clear some.
fn with_stale_marks(cfg: &Cfg) -> Cfg {
    let mut stale = cfg.clone();
    for edge in cfg.edges() {
        stale[edge].flags |= EdgeFlags::LOOP_EXIT | EdgeFlags::IRREDUCIBLE_LOOP;
        stale[cfg[edge].src()].flags |= BlockFlags::IRREDUCIBLE_LOOP;
    }
    stale
}

#[test]
fn loops_match_the_definition() {
    for_random_graphs(|case @ Case { cfg, tree, bodies, .. }| {
        assert_eq!(tree.verify(cfg), Ok(()));
        assert!(distinct(case.loops().map(|id| tree[id].header())).iter().eq(bodies.keys()));
        assert_eq!(tree.len(), bodies.len() - 1);
        for id in case.loops() {
            let (header, body) = (tree[id].header(), case.body(id));
            assert_eq!(body, &cfg.blocks().filter(|&block| tree.contains(id, block)).collect());
            assert_eq!(tree[id].block_count(), body.len());
            assert_eq!(distinct(tree[id].latches().iter().copied()), case.latches(header));
            assert_eq!(tree[id].latch(), sole(&case.latches(header)));
        }
        for block in cfg.blocks() {
            assert_eq!(Some(tree.innermost(block)), case.around(block).pop());
            let headed = case.loops().skip(1).find(|&id| tree[id].header() == block);
            assert_eq!(tree.headed_by(block), headed);
        }
    });
}

#[test]
fn nesting_matches_the_inclusion_of_bodies() {
    for_random_graphs(|case @ Case { tree, .. }| {
        for id in case.loops() {
            let around = case.around(tree[id].header());
            assert_eq!(tree[id].depth(), around.len() - 1);
            assert!(tree.superloops(id).eq(around.iter().rev().skip(1).copied()));
            for depth in 0..=around.len() {
                assert_eq!(tree.superloop_at_depth(id, depth), around.get(depth).copied());
            }
            let children = case.loops().filter(|&child| tree[child].parent() == Some(id));
            assert!(tree.children(id).eq(children));
            for other in case.loops() {
                let encloses = |outer| case.body(outer).is_superset(case.body(other));
                assert_eq!(tree.encloses(id, other), encloses(id));
                assert_eq!(tree.strictly_encloses(id, other), encloses(id) && id != other);
                let common = around.iter().copied().rfind(|&outer| encloses(outer));
                assert_eq!(Some(tree.common_loop(id, other)), common);
            }
        }
    });
}

#[test]
fn walks_match_recursion() {
    fn recurse(tree: &LoopTree, id: LoopId, order: Order) -> Vec<LoopId> {
        let inner: Vec<_> = tree.children(id).flat_map(|id| recurse(tree, id, order)).collect();
        match order {
            Order::OutermostFirst => [vec![id], inner].concat(),
            Order::OnlyInnermost if !inner.is_empty() => inner,
            _ => [inner, vec![id]].concat(),
        }
    }
    for_random_graphs(|case @ Case { tree, .. }| {
        for order in [Order::OutermostFirst, Order::InnermostFirst, Order::OnlyInnermost] {
            assert!(case.loops().all(|id| tree.nest(id, order).eq(recurse(tree, id, order))));
            let all = recurse(tree, LoopId::ROOT, order);
            assert!(tree.iter(order).eq(all.into_iter().filter(|&id| id != LoopId::ROOT)));
        }
    });
}

#[test]
fn bodies_come_in_the_promised_orders() {
    fn search_backwards(cfg: &Cfg, body: &Blocks, block: BlockId, met: &mut Vec<BlockId>) {
        if body.contains(&block) && !met.contains(&block) {
            met.push(block);
            for pred in cfg.pred_blocks(block) {
                search_backwards(cfg, body, pred, met);
            }
        }
    }
    for_random_graphs(|case @ Case { cfg, dominators, tree, .. }| {
        assert!(cfg.blocks().eq(tree.body(cfg, LoopId::ROOT)));
        for id in case.loops() {
            let (header, body) = (tree[id].header(), case.body(id));
            let number = |block: BlockId| u64::from(cfg[block].number().0);
            assert_eq!(tree.weight(cfg, id, number), body.iter().copied().map(number).sum());
            if id != LoopId::ROOT {
                let mut met = Vec::new();
                search_backwards(cfg, body, header, &mut met);
                assert_eq!(tree.body(cfg, id), met);
            }

            let reachable = dominators.preorder().iter().copied().filter(|b| body.contains(b));
            assert!(tree.body_in_dominator_order(dominators, id).eq(reachable.clone()));

            let breadth_first = tree.body_in_breadth_first_order(cfg, id);
            assert_eq!(distinct(breadth_first.clone()), reachable.collect());
            let mut near = Blocks::from([header]);
            for _ in body {
                assert_eq!(near, breadth_first[..near.len()].iter().copied().collect());
                let next = near.iter().flat_map(|&block| cfg.succ_blocks(block)).collect();
                near = &near | &(&next & body);
            }
        }
    });
}

#[test]
fn edges_into_and_out_of_loops_match_the_definition() {
    for_random_graphs(|case @ Case { cfg, tree, .. }| {
        let exits = Exits::new(cfg, tree);
        let mut all_exits = BTreeSet::new();
        for id in case.loops() {
            let (header, inside) = (tree[id].header(), |block| case.body(id).contains(&block));
            let back = case.edges_where(|src, dest| dest == header && inside(src));
            assert_eq!(tree.latch_edge(cfg, id), sole(&back));

            let entries = case.edges_where(|src, dest| dest == header && !inside(src));
            assert_eq!(distinct(tree.entry_edges(cfg, id)), entries);
            let is_preheader = |src: BlockId| !src.is_fixed() && cfg.succ_blocks(src).eq([header]);
            let from_preheader = sole(&entries).filter(|&edge| is_preheader(cfg[edge].src()));
            assert_eq!(tree.preheader_edge(cfg, id), from_preheader);

            let leaving = case.edges_where(|src, dest| inside(src) && !inside(dest));
            assert_eq!(leaving, cfg.edges().filter(|&edge| tree.is_exit(cfg, id, edge)).collect());
            assert_eq!(distinct(exits.of(id)), leaving);
            assert_eq!((exits.count(id), exits.single(id)), (leaving.len(), sole(&leaving)));
            all_exits.extend(leaving);
        }
        assert_eq!(distinct(exits.all()), all_exits);
        let mut marked = with_stale_marks(cfg);
        exits.mark(&mut marked);
        assert_eq!(flagged(&marked, EdgeFlags::LOOP_EXIT), all_exits);
    });
}

/// An edge is irreducible if it is on a cycle that avoids the header of the smallest loop around it.
#[test]
fn irreducible_regions_match_a_search_for_cycles() {
    for_random_graphs(|case @ Case { cfg, dominators, tree, .. }| {
        let on_cycle = |src, dest| {
            let interior = case.interior_around(src, dest);
            dominators.contains(src)
                && interior.contains(&dest)
                && reach(cfg, Direction::Forward, dest, &interior).contains(&src)
        };
        let edges = case.edges_where(on_cycle);
        let blocks: Blocks = cfg.blocks().filter(|&block| on_cycle(block, block)).collect();

        let found = Irreducible::new(cfg, dominators, tree);
        assert!(found.edges().iter().eq(&edges) && found.blocks().iter().eq(&blocks));
        assert!(cfg.edges().all(|edge| found.contains_edge(edge) == edges.contains(&edge)));
        assert_eq!(found.is_empty(), edges.is_empty());

        let mut marked = with_stale_marks(cfg);
        found.mark(&mut marked);
        assert_eq!(flagged(&marked, EdgeFlags::IRREDUCIBLE_LOOP), edges);
        let is_marked = |&b: &BlockId| marked[b].flags.contains(BlockFlags::IRREDUCIBLE_LOOP);
        assert!(cfg.blocks().filter(is_marked).eq(blocks));
    });
}

#[test]
fn a_block_runs_once_if_no_trip_skips_or_repeats_it() {
    for_random_graphs(|case @ Case { cfg, dominators, tree, .. }| {
        let irreducible = Irreducible::new(cfg, dominators, tree);
        for (id, block) in case.loops().flat_map(|id| cfg.blocks().map(move |block| (id, block))) {
            let cycle_avoids = |on, avoided| {
                reach(cfg, Direction::Forward, on, &(case.body(id) - &[avoided].into()))
                    .contains(&on)
            };
            let header = tree[id].header();
            let once = id != LoopId::ROOT
                && case.body(id).contains(&block)
                && !cycle_avoids(header, block)
                && !cycle_avoids(block, header);
            assert_eq!(tree.runs_once_each_iteration(dominators, &irreducible, id, block), once);
        }
    });
}

#[test]
fn the_verifier_accepts_an_edited_graph_only_if_its_loops_are_the_same() {
    check(5000, |(recipe, src, dest): &(Recipe, u8, u8)| {
        let before = Case::new(build(recipe));
        let mut cfg = before.cfg.clone();
        let blocks: Vec<_> = cfg.blocks().filter(|block| !block.is_fixed()).collect();
        let [src, dest] = [src, dest].map(|&index| blocks[usize::from(index) % blocks.len()]);
        match cfg.find_edge(src, dest) {
            Some(edge) => cfg.remove_edge(edge),
            None => _ = cfg.add_edge(src, dest, EdgeFlags::empty()),
        }
        let after = Case::new(cfg);
        let same = before.bodies == after.bodies
            && before.bodies.keys().all(|&header| before.latches(header) == after.latches(header));
        assert_eq!(before.tree.verify(&after.cfg).is_ok(), same);
        assert!(before.tree.verify(&Cfg::new()).is_err());
    });
}
