use rtlssa_cfg::arbitrary::{CfgRecipe, check};
use rtlssa_cfg::{DomTree, EdgeFlags};

use super::*;

fn draw(cfg: &Cfg, budget: usize) -> (Drawing, LoopTree) {
    let dom = DomTree::dominators(cfg);
    let loops = LoopTree::new(cfg, &dom);
    (Plan::new(cfg, dom.dfs(), &loops, budget).draw(), loops)
}

fn right(rect: Rect) -> i32 {
    rect.left + rect.width
}

fn overlap(a: Rect, b: Rect) -> bool {
    a.left < right(b) && b.left < right(a) && a.top < b.bottom() && b.top < a.bottom()
}

fn encloses(outer: Rect, inner: Rect) -> bool {
    let across = outer.left <= inner.left && right(inner) <= right(outer);
    across && outer.top <= inner.top && inner.bottom() <= outer.bottom()
}

fn boxes(drawing: &Drawing) -> impl Iterator<Item = (BlockId, Rect)> {
    drawing.blocks.iter().filter_map(|(block, rect)| Some((block, (*rect)?)))
}

#[test]
fn blocks_keep_apart_and_lie_in_just_their_own_loops() {
    check(300, |(recipe, budget): &(CfgRecipe, u8)| {
        let (drawing, loops) = draw(&recipe.build(), usize::from(*budget));
        for (block, rect) in boxes(&drawing) {
            assert!(
                boxes(&drawing).all(|(other, its_rect)| other == block || !overlap(rect, its_rect))
            );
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
            let [src, dest] =
                [cfg[id].src(), cfg[id].dest()].map(|end| drawing.blocks[end].unwrap());
            let (first, last) = (route[0], route[route.len() - 1]);
            assert!(first.y == src.bottom() && (src.left..right(src)).contains(&first.x));
            assert!(last.y == dest.top && (dest.left..right(dest)).contains(&last.x));
            // Dead code may jump into the middle of a loop, for which there is no lane.
            if !dfs.contains(cfg[id].src()) {
                continue;
            }
            for (from, to) in route.iter().zip(&route[1..]) {
                let size = Size { width: (from.x - to.x).abs(), height: (from.y - to.y).abs() };
                let swept = Rect::new(from.x.min(to.x), from.y.min(to.y), size);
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
    for (&src, &dest) in pairs {
        cfg.add_edge(src, dest, EdgeFlags::empty());
    }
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
    let routed = drawing.edges.iter().filter(|(_, route)| route.is_some()).count();
    assert_eq!(routed, length + 1 + LANE_BUDGET / (stride - 1));
    assert!(draw(&ladder(length + 1, stride)).is_none());
}
