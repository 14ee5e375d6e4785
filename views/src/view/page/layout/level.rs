//! The drawing of one loop, or of the whole function, in which each subloop is just a box.
//!
//! An edge passes a row in a lane. Edges to one goal share their lanes, and so do those of a large
//! `switch`.

use std::collections::HashMap;
use std::ops::Range;

use rtlssa_cfg::BlockId;
use rtlssa_loops::LoopId;

use super::geometry::{Point, Rect, Size};
use super::rows::{Extent, Rows, VertexId};

const LANE: Extent = Extent { left: 6, right: 6, height: 0 };
/// The space on each side of an item, above it for arrowheads and below it for labels.
const SIDE: i32 = 10;
const HEADROOM: i32 = 8;
const FOOTROOM: i32 = 11;
/// The space inside a level's box: at its sides, and above the first row for its title.
const MARGIN: i32 = 6;
const TITLE: i32 = 34;
/// An item with more links than this is a large `switch`. Its cases come in tiers of this many, or
/// more if it is very large, so that the drawing does not become a thin strip.
const TIER_CASES: usize = 10;

/// The width and height of an item, and how far from its left edges enter it.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) size: Size,
    pub(super) inlet: i32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Item {
    Block(BlockId),
    Loop(LoopId),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Goal {
    Item(Item),
    /// A block outside the loop. Edges leave for it through the bottom of the box.
    Outside(BlockId),
}

/// The part of one or more edges that runs in this level.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Link {
    pub(super) from: Item,
    pub(super) goal: Goal,
}

/// The edges that share a lane.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Traffic {
    DownTo(Goal),
    DownFrom(Item),
    UpTo(Item),
}

/// How far the placing of a large `switch` has got.
#[derive(Default)]
struct Tiers {
    cases: usize,
    /// The row of the latest tier.
    row: usize,
}

#[derive(Clone, Default)]
pub(super) struct Level {
    rows: Rows,
    items: HashMap<Item, (VertexId, Shape)>,
    /// Each large `switch`, with the number of cases in its tiers.
    switches: HashMap<Item, usize>,
    lanes: HashMap<(Traffic, usize), VertexId>,
    /// The row below all items.
    bottom: usize,
}

impl Level {
    /// Links to a later one of `items` go down. Each lane in each row takes one from `budget`, and
    /// the longest links get none once that is spent. `links` are sorted.
    pub(super) fn new(items: &[(Item, Shape)], links: &[Link], budget: &mut usize) -> Self {
        let mut level = Self::default();
        for fan in links.chunk_by(|a, b| a.from == b.from) {
            if fan.len() > TIER_CASES {
                level.switches.insert(fan[0].from, TIER_CASES.max(fan.len().isqrt()));
            }
        }
        level.rows.add(0, Extent::default());
        level.add_items(items, links);

        let mut links = links.to_vec();
        links.sort_by_cached_key(|&link| {
            let (_, rows) = level.passage(link);
            rows.len()
        });
        let mut upward = Vec::new();
        for link in links {
            match level.passage(link) {
                (Traffic::UpTo(to), rows) => upward.push((link.from, to, rows)),
                (traffic, rows) => level.add_lanes_down(link, traffic, rows, budget),
            }
        }
        for (from, to, rows) in upward {
            level.add_lanes_up(from, to, rows, budget);
        }
        level.rows.place(TITLE);
        level
    }

    /// Puts each item in a row below all the earlier items that lead to it.
    fn add_items(&mut self, items: &[(Item, Shape)], links: &[Link]) {
        let mut preds = HashMap::<_, Vec<_>>::new();
        for link in links {
            preds.entry(link.goal).or_default().push(link.from);
        }
        let mut tiers = HashMap::<Item, Tiers>::new();
        for &(item, shape) in items {
            let preds = preds.get(&Goal::Item(item)).into_iter().flatten();
            let mut row = 1;
            for &pred in preds.filter(|pred| self.items.contains_key(pred)) {
                row = row.max(self.row(pred) + 1);
                if let Some(tier_cases) = self.switches.get(&pred) {
                    let tiers = tiers.entry(pred).or_default();
                    let is_full = tiers.cases != 0 && tiers.cases.is_multiple_of(*tier_cases);
                    if is_full {
                        tiers.row = self.bottom;
                    }
                    tiers.cases += 1;
                    row = row.max(tiers.row);
                }
            }
            let extent = Extent {
                left: shape.inlet + SIDE,
                right: shape.size.width - shape.inlet + SIDE,
                height: HEADROOM + shape.size.height + FOOTROOM,
            };
            self.items.insert(item, (self.rows.add(row, extent), shape));
            self.bottom = self.bottom.max(row + 1);
        }
    }

    fn vertex(&self, item: Item) -> VertexId {
        let (vertex, _) = self.items[&item];
        vertex
    }

    fn row(&self, item: Item) -> usize {
        self.rows.vertices[self.vertex(item)].row
    }

    /// The lanes that a link takes, and the rows that it passes. Going up, it passes both its ends.
    fn passage(&self, Link { from, goal }: Link) -> (Traffic, Range<usize>) {
        let below = self.row(from) + 1;
        let Goal::Item(to) = goal else { return (Traffic::DownTo(goal), below..self.bottom + 1) };
        match self.row(to) {
            row if row < below => (Traffic::UpTo(to), row..below),
            row if self.switches.contains_key(&from) => (Traffic::DownFrom(from), below..row),
            row => (Traffic::DownTo(goal), below..row),
        }
    }

    /// The lanes in `rows` from the top, with the missing ones added if the budget allows.
    fn lanes(
        &mut self,
        traffic: Traffic,
        rows: Range<usize>,
        budget: &mut usize,
    ) -> Option<Vec<VertexId>> {
        let missing = rows.clone().filter(|&row| !self.lanes.contains_key(&(traffic, row)));
        *budget = budget.checked_sub(missing.take(*budget + 1).count())?;
        let lane =
            |row| *self.lanes.entry((traffic, row)).or_insert_with(|| self.rows.add(row, LANE));
        Some(rows.map(lane).collect())
    }

    fn link_all(&mut self, chain: impl Iterator<Item = VertexId>) {
        for pair in Vec::from_iter(chain).windows(2) {
            self.rows.link(pair[0], pair[1]);
        }
    }

    fn add_lanes_down(
        &mut self,
        Link { from, goal }: Link,
        traffic: Traffic,
        rows: Range<usize>,
        budget: &mut usize,
    ) {
        let Some(lanes) = self.lanes(traffic, rows, budget) else { return };
        let end = if let Goal::Item(to) = goal { Some(self.vertex(to)) } else { None };
        self.link_all([self.vertex(from)].into_iter().chain(lanes).chain(end));
    }

    /// The lane goes on for a row below `from`, and is tied to both ends to keep it near them.
    fn add_lanes_up(&mut self, from: Item, to: Item, rows: Range<usize>, budget: &mut usize) {
        let rows = rows.start..rows.end + 1;
        let Some(lanes) = self.lanes(Traffic::UpTo(to), rows, budget) else { return };
        self.rows.link(self.vertex(from), lanes[lanes.len() - 1]);
        self.link_all(self.rows.above(self.vertex(to)).into_iter().chain(lanes));
    }

    pub(super) fn size(&self) -> Size {
        let bottom = self.rows.spans.last().map_or(0, |span| span.end);
        Size { width: self.rows.width + 2 * MARGIN, height: bottom + MARGIN }
    }

    pub(super) fn rect(&self, item: Item) -> Rect {
        let (vertex, shape) = self.items[&item];
        let left = MARGIN + self.rows.vertices[vertex].x - shape.inlet;
        Rect::new(left, self.top(item) + HEADROOM, shape.size)
    }

    /// Where the row of `item` starts.
    pub(super) fn top(&self, item: Item) -> i32 {
        self.rows.spans[self.row(item)].start
    }

    /// The way from the bottom of the link's first row, which it leaves at `x`, to the top of its
    /// goal's row or the bottom of the box. It lacks the last step sideways.
    pub(super) fn route(&self, link: Link, x: i32) -> Option<Vec<Point>> {
        let (traffic, rows) = self.passage(link);
        let mut points = Vec::new();
        for row in rows {
            let x = MARGIN + self.rows.vertices[*self.lanes.get(&(traffic, row))?].x;
            let Range { start, end } = self.rows.spans[row];
            points.extend([Point { x, y: start }, Point { x, y: end }]);
        }
        if let Traffic::UpTo(_) = traffic {
            points.reverse();
        }
        points.insert(0, Point { x, y: self.rows.spans[self.row(link.from)].end });
        Some(points)
    }
}
