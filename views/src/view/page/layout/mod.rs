//! Where blocks, loops and edges go in the page's drawing.
//!
//! Each loop is laid out on its own, from the innermost outwards. So its box holds just its blocks,
//! and the layout library, which knows nothing of clusters, gets small graphs.

mod geometry;
mod level;
mod rows;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::thread;

use rtlssa_cfg::{BlockId, Cfg, DfsOrder, EdgeId, IdMap};
use rtlssa_loops::{LoopId, LoopTree, Order};

pub(super) use self::geometry::Rect;
use self::geometry::{Point, Size};
use self::level::{Goal, Item, Level, Link, Shape};

/// Beyond any of these, a graph is not drawn. Browsers would not keep up.
const MAX_BLOCKS: usize = 6_000;
const MAX_EDGES: usize = 20_000;
const MAX_LOOP_DEPTH: usize = 50;
/// How often edges may pass a row. The library's time and stack grow with it.
const LANE_BUDGET: usize = 40_000;
const STACK_BYTES: usize = 128 << 20;

const BLOCK_SIZE: Size = Size { width: 116, height: 40 };
/// That of the entry and the exit.
const END_SIZE: Size = Size { width: 60, height: 22 };
/// The most space between the edges that leave a block.
const PORT_SPACING: i32 = 36;
/// More edges than this leave from one point.
const MAX_PORTS: usize = 8;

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
        // The library recurses over its vertices. Should it panic, the rest of the page still
        // works.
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
        let mut blocks = vec![BlockId::ENTRY];
        blocks.extend(unreachable.chain(dfs.reverse_postorder()).filter(|block| !block.is_fixed()));
        if !cfg.preds(BlockId::EXIT).is_empty() {
            blocks.push(BlockId::EXIT);
        }
        let levels = loops.loop_map(Level::default());
        let mut plan = Self { cfg, loops, blocks, levels };

        let mut items = loops.loop_map(Vec::new());
        for &block in &plan.blocks {
            items[loops.innermost(block)].push(Item::Block(block));
            if let Some(id) = loops.headed_by(block) {
                items[loops[id].parent().unwrap_or(LoopId::ROOT)].push(Item::Loop(id));
            }
        }
        let mut links = loops.loop_map(BTreeSet::new());
        for (level, link) in cfg.edges().flat_map(|edge| plan.legs(edge)) {
            links[level].insert(link);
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
                Shape { size, inlet: size.width / 2 }
            }
            Item::Loop(id) => {
                let level = &self.levels[id];
                let header = Item::Block(self.loops[id].header());
                Shape { size: level.size(), inlet: level.rect(header).middle() }
            }
        }
    }

    /// The levels that `edge` runs in, from the inside out, with its ends in each.
    fn legs(&self, edge: EdgeId) -> Vec<(LoopId, Link)> {
        let loops = self.loops;
        let src = self.cfg[edge].src();
        let dest = self.cfg[edge].dest();
        let mut legs = Vec::new();
        let mut level = loops.innermost(src);
        let mut from = Item::Block(src);
        while let Some(parent) = loops[level].parent()
            && !loops.contains(level, dest)
        {
            legs.push((level, Link { from, goal: Goal::Outside(dest) }));
            from = Item::Loop(level);
            level = parent;
        }
        let to = match loops.superloop_at_depth(loops.innermost(dest), loops[level].depth() + 1) {
            Some(subloop) => Item::Loop(subloop),
            None => Item::Block(dest),
        };
        legs.push((level, Link { from, goal: Goal::Item(to) }));
        legs
    }

    fn draw(&self) -> Drawing {
        let mut loops = self.loops.loop_map(Rect::new(0, 0, self.levels[LoopId::ROOT].size()));
        let place = |outer: Rect, level: LoopId, item| {
            let inner = self.levels[level].rect(item);
            Rect { left: outer.left + inner.left, top: outer.top + inner.top, ..inner }
        };
        for id in self.loops.iter(Order::OutermostFirst) {
            let parent = self.loops[id].parent().unwrap_or(LoopId::ROOT);
            loops[id] = place(loops[parent], parent, Item::Loop(id));
        }
        let mut blocks = self.cfg.block_map(None);
        for &block in &self.blocks {
            let level = self.loops.innermost(block);
            blocks[block] = Some(place(loops[level], level, Item::Block(block)));
        }

        let edges = IdMap::filled(self.cfg.edge_bound(), None);
        let mut drawing = Drawing { blocks, loops, edges };
        for &block in &self.blocks {
            let route = |&edge| Some((edge, self.route(&drawing, edge)?));
            let mut routes: Vec<_> = self.cfg.succs(block).iter().filter_map(route).collect();
            if routes.len() <= MAX_PORTS {
                spread(&mut routes, self.shape(Item::Block(block)).size.width);
            }
            for (edge, route) in routes {
                drawing.edges[edge] = Some(simplified(route));
            }
        }
        drawing
    }

    fn route(&self, drawing: &Drawing, edge: EdgeId) -> Option<Route> {
        let src = drawing.blocks[self.cfg[edge].src()]?;
        let dest = drawing.blocks[self.cfg[edge].dest()]?;
        let mut route = vec![Point { x: src.middle(), y: src.bottom() }];
        for (id, link) in self.legs(edge) {
            let level = &self.levels[id];
            let Rect { left, top, .. } = drawing.loops[id];
            for point in level.route(link, route.last()?.x - left)? {
                route.push(Point { x: left + point.x, y: top + point.y });
            }
            let Goal::Item(item) = link.goal else { continue };
            let last = *route.last()?;
            let y = top + level.top(item);
            let mut x = dest.middle();
            // One that comes from below arrives on its own side, clear of those from above.
            if last.y == y {
                x += (last.x - x).signum() * dest.width / 4;
            }
            route.extend([Point { x, y }, Point { x, y: dest.top }]);
        }
        Some(route)
    }
}

/// Gives each route from one block its own start, in the order of where they head.
fn spread(routes: &mut [(EdgeId, Route)], block_width: i32) {
    // The first two points lead straight down out of the block's row.
    routes.sort_by_key(|(_, route)| route[2].x);
    let count = routes.len() as i32;
    let span = (PORT_SPACING * (count - 1)).min(block_width * 3 / 4);
    for (index, (_, route)) in (0..).zip(routes) {
        let shift = span * index / (count - 1).max(1) - span / 2;
        route[0].x += shift;
        route[1].x += shift;
    }
}

/// Drops the points in the middle of vertical runs.
fn simplified(mut route: Route) -> Route {
    route.dedup();
    let mut needed = Vec::new();
    for (index, &point) in route.iter().enumerate() {
        let is_end = index == 0 || index == route.len() - 1;
        if is_end || route[index - 1].x != point.x || route[index + 1].x != point.x {
            needed.push(point);
        }
    }
    needed
}
