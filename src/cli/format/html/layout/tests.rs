use crate::cfg::arbitrary::{CfgRecipe, check};
use crate::cfg::{DomTree, EdgeFlags};

use super::*;

fn draw(cfg: &Cfg, budget: usize) -> (Drawing, LoopTree) {
    let dom = DomTree::dominators(cfg);
    let loops = LoopTree::new(cfg, &dom);
    (Plan::new(cfg, dom.dfs(), &loops, budget).draw(), loops)
}

fn overlap(a: Rect, b: Rect) -> bool {
    a.0 < b.0 + b.2 && b.0 < a.0 + a.2 && a.1 < b.bottom() && b.1 < a.bottom()
}

fn encloses(outer: Rect, inner: Rect) -> bool {
    let across = outer.0 <= inner.0 && inner.0 + inner.2 <= outer.0 + outer.2;
    across && outer.1 <= inner.1 && inner.bottom() <= outer.bottom()
}

fn boxes(drawing: &Drawing) -> impl Iterator<Item = (BlockId, Rect)> {
    drawing.blocks.iter().filter_map(|(block, rect)| Some((block, (*rect)?)))
}

#[test]
fn blocks_keep_apart_and_lie_in_just_their_own_loops() {
    check(300, |(recipe, budget): &(CfgRecipe, u8)| {
        let (drawing, loops) = draw(&recipe.build(), usize::from(*budget));
        for (block, rect) in boxes(&drawing) {
            assert!(boxes(&drawing).all(|other| other.0 == block || !overlap(rect, other.1)));
            for id in loops.iter(Order::OutermostFirst).chain([LoopId::ROOT]) {
                let is_inside = id == LoopId::ROOT || loops.contains(id, block);
                assert_eq!(encloses(drawing.loops[id], rect), is_inside);
                assert_eq!(overlap(drawing.loops[id], rect), is_inside);
            }
        }
    });
}

/// Makes the first block a `switch` over the last few.
fn with_switch(mut cfg: Cfg, cases: u8) -> Cfg {
    let blocks: Vec<_> = cfg.blocks().filter(|block| !block.is_fixed()).collect();
    for &case in blocks.iter().rev().take(usize::from(cases % 32)) {
        cfg.add_edge(blocks[0], case, EdgeFlags::empty());
    }
    cfg
}

#[test]
fn edges_join_their_blocks_and_cross_none() {
    check(300, |(recipe, cases): &(CfgRecipe, u8)| {
        let cfg = with_switch(recipe.build(), *cases);
        let (drawing, _) = draw(&cfg, LANE_BUDGET);
        let dfs = DfsOrder::forward(&cfg);
        for id in cfg.edges() {
            let route = drawing.edges[id].as_ref().unwrap();
            let [src, dest] = [cfg[id].src(), cfg[id].dest()].map(|it| drawing.blocks[it].unwrap());
            let (first, last) = (route[0], route[route.len() - 1]);
            assert!(first.1 == src.bottom() && (src.0..src.0 + src.2).contains(&first.0));
            assert!(last.1 == dest.1 && (dest.0..dest.0 + dest.2).contains(&last.0));
            // Dead code may jump into the middle of a loop, for which there is no lane.
            for step in route.windows(2).filter(|_| dfs.contains(cfg[id].src())) {
                let (Point(x, y), Point(to_x, to_y)) = (step[0], step[1]);
                let swept = Rect(x.min(to_x), y.min(to_y), (x - to_x).abs(), (y - to_y).abs());
                assert!(boxes(&drawing).all(|(_, rect)| !overlap(swept, rect)), "{route:?}");
            }
        }
    });
}

/// A chain of blocks, each of which can also jump to the one `stride` further on.
fn ladder(length: usize, stride: usize) -> Cfg {
    let mut cfg = Cfg::new();
    let inner: Vec<_> = (0..length).map(|_| cfg.add_block()).collect();
    let blocks = [&[BlockId::ENTRY], &inner[..], &[BlockId::EXIT]].concat();
    let pairs = blocks.iter().zip(&blocks[1..]).chain(inner.iter().zip(&inner[stride..]));
    pairs.for_each(|(&src, &dest)| _ = cfg.add_edge(src, dest, EdgeFlags::empty()));
    cfg
}

#[test]
fn long_edges_and_then_the_whole_drawing_are_given_up() {
    let draw = |cfg: &Cfg| {
        let dom = DomTree::dominators(cfg);
        Drawing::new(cfg, dom.dfs(), &LoopTree::new(cfg, &dom))
    };
    let (length, stride) = (MAX_BLOCKS - 2, 1000);
    let drawing = draw(&ladder(length, stride)).unwrap();
    assert_eq!(boxes(&drawing).count(), MAX_BLOCKS);
    let routed = drawing.edges.iter().filter(|it| it.1.is_some()).count();
    assert_eq!(routed, length + 1 + LANE_BUDGET / (stride - 1));
    assert!(draw(&ladder(length + 1, stride)).is_none());
}
