//! Where blocks, loops and edges go in the page's drawing.
//!
//! Each loop is laid out on its own, from the innermost outwards. So its box holds just its blocks,
//! and the layout library, which knows nothing of clusters, gets small graphs.

mod level;
mod rows;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::thread;

use crate::cfg::{BlockId, Cfg, DfsOrder, EdgeId, IdMap};
use crate::loops::{LoopId, LoopTree, Order};
use serde::Serialize;

use self::level::{Goal, Item, Level, Shape};

/// Beyond any of these, a graph is not drawn. Browsers would not keep up.
const MAX_BLOCKS: usize = 6_000;
const MAX_EDGES: usize = 20_000;
const MAX_LOOP_DEPTH: usize = 50;
/// How often edges may pass a row. The library's time and stack grow with it.
const LANE_BUDGET: usize = 40_000;
const STACK_BYTES: usize = 128 << 20;

const BLOCK_SIZE: Point = Point(116, 40);
/// That of the entry and the exit.
const END_SIZE: Point = Point(60, 22);
/// The most space between the edges that leave a block.
const PORT_SPACING: i32 = 36;
/// More edges than this leave from one point.
const MAX_PORTS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(super) struct Point(i32, i32);

/// The left, top, width and height.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(super) struct Rect(i32, i32, i32, i32);

impl Rect {
    fn middle(self) -> i32 {
        self.0 + self.2 / 2
    }

    fn bottom(self) -> i32 {
        self.1 + self.3
    }
}

/// It starts downwards, and each step is straight, a bend to one side, or a turn: a level step.
pub(super) type Route = Vec<Point>;

pub(super) struct Drawing {
    /// An exit that nothing leads to is left out.
    pub(super) blocks: IdMap<BlockId, Option<Rect>>,
    /// The root's is the whole drawing.
    pub(super) loops: IdMap<LoopId, Rect>,
    pub(super) edges: IdMap<EdgeId, Option<Route>>,
}

impl Drawing {
    /// There is none if the graph is too big.
    pub(super) fn new(cfg: &Cfg, dfs: &DfsOrder, loops: &LoopTree) -> Option<Self> {
        let is_too_deep =
            loops.iter(Order::OutermostFirst).any(|id| loops[id].depth() > MAX_LOOP_DEPTH);
        if is_too_deep || cfg.blocks().count() > MAX_BLOCKS || cfg.edges().count() > MAX_EDGES {
            return None;
        }
        // The library recurses over its vertices. Should it panic, the rest of the page still works.
        thread::scope(|scope| {
            let draw = || Plan::new(cfg, dfs, loops, LANE_BUDGET).draw();
            let thread = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, draw);
            thread.ok()?.join().ok()
        })
    }
}

/// Each level, laid out but not yet put in its place.
struct Plan<'a> {
    cfg: &'a Cfg,
    loops: &'a LoopTree,
    blocks: Vec<BlockId>,
    levels: IdMap<LoopId, Level>,
}

impl<'a> Plan<'a> {
    fn new(cfg: &'a Cfg, dfs: &DfsOrder, loops: &'a LoopTree, mut budget: usize) -> Self {
        let unreachable = cfg.blocks().filter(|&block| !dfs.contains(block));
        let inner = unreachable.chain(dfs.reverse_postorder()).filter(|block| !block.is_fixed());
        let exit = Some(BlockId::EXIT).filter(|&exit| !cfg.preds(exit).is_empty());
        let blocks = [BlockId::ENTRY].into_iter().chain(inner).chain(exit).collect();
        let levels = Vec::from_iter(loops.loop_map(()).iter().map(|_| Level::default())).into();
        let mut plan = Self { cfg, loops, blocks, levels };

        let mut items = loops.loop_map(Vec::new());
        for &block in &plan.blocks {
            items[loops.innermost(block)].push(Item::Block(block));
            if let Some(id) = loops.headed_by(block) {
                items[loops[id].parent().unwrap_or(LoopId::ROOT)].push(Item::Loop(id));
            }
        }
        let mut links = loops.loop_map(BTreeSet::new());
        for (level, from, goal) in cfg.edges().flat_map(|edge| plan.legs(edge)) {
            links[level].insert((from, goal));
        }
        for id in loops.iter(Order::InnermostFirst).chain([LoopId::ROOT]) {
            let items: Vec<_> = items[id].iter().map(|&item| (item, plan.shape(item))).collect();
            plan.levels[id] = Level::new(&items, &Vec::from_iter(links[id].clone()), &mut budget);
        }
        plan
    }

    fn shape(&self, item: Item) -> Shape {
        match item {
            Item::Block(block) => {
                let size = if block.is_fixed() { END_SIZE } else { BLOCK_SIZE };
                Shape { size, inlet: size.0 / 2 }
            }
            Item::Loop(id) => {
                let (level, header) = (&self.levels[id], Item::Block(self.loops[id].header()));
                Shape { size: level.size(), inlet: level.rect(header).middle() }
            }
        }
    }

    /// The levels that `edge` runs in, from the inside out, with its ends in each.
    fn legs(&self, edge: EdgeId) -> Vec<(LoopId, Item, Goal)> {
        let (loops, src, dest) = (self.loops, self.cfg[edge].src(), self.cfg[edge].dest());
        let (mut level, mut from, mut legs) = (loops.innermost(src), Item::Block(src), Vec::new());
        while let Some(parent) = loops[level].parent().filter(|_| !loops.contains(level, dest)) {
            legs.push((level, from, Goal::Outside(dest)));
            (level, from) = (parent, Item::Loop(level));
        }
        let subloop = loops.superloop_at_depth(loops.innermost(dest), loops[level].depth() + 1);
        legs.push((level, from, Goal::Item(subloop.map_or(Item::Block(dest), Item::Loop))));
        legs
    }

    fn draw(&self) -> Drawing {
        let Point(width, height) = self.levels[LoopId::ROOT].size();
        let mut loops = self.loops.loop_map(Rect(0, 0, width, height));
        let place = |loops: &IdMap<LoopId, Rect>, level, item| {
            let (Rect(x, y, width, height), outer) = (self.levels[level].rect(item), loops[level]);
            Rect(outer.0 + x, outer.1 + y, width, height)
        };
        for id in self.loops.iter(Order::OutermostFirst) {
            let parent = self.loops[id].parent().unwrap_or(LoopId::ROOT);
            loops[id] = place(&loops, parent, Item::Loop(id));
        }
        let mut blocks = self.cfg.block_map(None);
        for &block in &self.blocks {
            blocks[block] = Some(place(&loops, self.loops.innermost(block), Item::Block(block)));
        }
        let edges = IdMap::filled(self.cfg.edge_bound(), None);
        let mut drawing = Drawing { blocks, loops, edges };
        for &block in &self.blocks {
            let route = |&edge| Some((edge, self.route(&drawing, edge)?));
            let mut routes: Vec<_> = self.cfg.succs(block).iter().filter_map(route).collect();
            if routes.len() <= MAX_PORTS {
                spread(&mut routes, self.shape(Item::Block(block)).size.0);
            }
            routes.into_iter().for_each(|(edge, it)| drawing.edges[edge] = Some(simplified(it)));
        }
        drawing
    }

    fn route(&self, drawing: &Drawing, edge: EdgeId) -> Option<Route> {
        let src = drawing.blocks[self.cfg[edge].src()]?;
        let dest = drawing.blocks[self.cfg[edge].dest()]?;
        let mut route = vec![Point(src.middle(), src.bottom())];
        for (id, from, goal) in self.legs(edge) {
            let (level, Rect(left, top, ..)) = (&self.levels[id], drawing.loops[id]);
            let points = level.route(from, route.last()?.0 - left, goal)?;
            route.extend(points.into_iter().map(|Point(x, y)| Point(left + x, top + y)));
            let Goal::Item(item) = goal else { continue };
            // One that comes from below arrives on its own side, clear of those from above.
            let (&Point(last_x, last_y), y) = (route.last()?, top + level.top(item));
            let shift =
                if last_y == y { (last_x - dest.middle()).signum() * dest.2 / 4 } else { 0 };
            route.extend([Point(dest.middle() + shift, y), Point(dest.middle() + shift, dest.1)]);
        }
        Some(route)
    }
}

/// Gives each route from one block its own start, in the order of where they head.
fn spread(routes: &mut [(EdgeId, Route)], block_width: i32) {
    routes.sort_by_key(|(_, route)| route[2].0);
    let count = routes.len() as i32;
    let span = (PORT_SPACING * (count - 1)).min(block_width * 3 / 4);
    for (index, (_, route)) in (0..).zip(routes) {
        let shift = span * index / (count - 1).max(1) - span / 2;
        route[..2].iter_mut().for_each(|point| point.0 += shift);
    }
}

/// Drops the points in the middle of straight runs.
fn simplified(mut route: Route) -> Route {
    route.dedup();
    let is_needed = |&(at, point): &(usize, &Point)| {
        let neighbours = at.checked_sub(1).map(|before| route[before]).zip(route.get(at + 1));
        neighbours.is_none_or(|(before, after)| before.0 != point.0 || after.0 != point.0)
    };
    route.iter().enumerate().filter(is_needed).map(|(_, &point)| point).collect()
}
