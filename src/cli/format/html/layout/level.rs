//! The drawing of one loop, or of the whole function, in which each subloop is just a box.
//!
//! An edge passes a row in a lane. Edges to one goal share their lanes, and so do those of a large
//! `switch`.

use std::collections::HashMap;
use std::ops::Range;

use crate::cfg::BlockId;
use crate::loops::LoopId;

use super::rows::{Extent, Rows, VertexId};
use super::{Point, Rect};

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
    pub(super) size: Point,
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

/// The edges that share a lane.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Traffic {
    DownTo(Goal),
    DownFrom(Item),
    UpTo(Item),
}

#[derive(Default)]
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
    pub(super) fn new(items: &[(Item, Shape)], links: &[(Item, Goal)], budget: &mut usize) -> Self {
        let fans = links.chunk_by(|a, b| a.0 == b.0).filter(|fan| fan.len() > TIER_CASES);
        let switches = fans.map(|fan| (fan[0].0, TIER_CASES.max(fan.len().isqrt()))).collect();
        let mut level = Self { switches, ..Self::default() };
        level.rows.add(0, Extent::default());
        level.add_items(items, links);
        let mut links = links.to_vec();
        links.sort_by_cached_key(|&(from, goal)| level.passage(from, goal).1.len());
        let mut upward = Vec::new();
        for (from, goal) in links {
            match level.passage(from, goal) {
                (Traffic::UpTo(to), rows) => upward.push((from, to, rows)),
                (traffic, rows) => level.add_lanes_down(from, goal, traffic, rows, budget),
            }
        }
        for (from, to, rows) in upward {
            level.add_lanes_up(from, to, rows, budget);
        }
        level.rows.place(TITLE);
        level
    }

    fn add_items(&mut self, items: &[(Item, Shape)], links: &[(Item, Goal)]) {
        let mut preds = HashMap::<_, Vec<_>>::new();
        links.iter().for_each(|&(from, goal)| preds.entry(goal).or_default().push(from));
        // For each large `switch`, how many cases it has had and the row of its latest tier.
        let mut tiers = HashMap::<Item, (usize, usize)>::new();
        for &(item, shape @ Shape { size: Point(width, height), inlet }) in items {
            let preds = preds.get(&Goal::Item(item)).into_iter().flatten();
            let mut row = 1;
            for &pred in preds.filter(|pred| self.items.contains_key(pred)) {
                row = row.max(self.row(pred) + 1);
                if let Some(tier_cases) = self.switches.get(&pred) {
                    let (cases, tier) = tiers.entry(pred).or_default();
                    if *cases != 0 && *cases % tier_cases == 0 {
                        *tier = self.bottom;
                    }
                    (*cases, row) = (*cases + 1, row.max(*tier));
                }
            }
            let (left, right) = (inlet + SIDE, width - inlet + SIDE);
            let extent = Extent { left, right, height: HEADROOM + height + FOOTROOM };
            self.items.insert(item, (self.rows.add(row, extent), shape));
            self.bottom = self.bottom.max(row + 1);
        }
    }

    fn vertex(&self, item: Item) -> VertexId {
        self.items[&item].0
    }

    fn row(&self, item: Item) -> usize {
        self.rows.vertices[self.vertex(item)].row
    }

    /// The lanes that a link takes, and the rows that it passes. Going up, it passes both its ends.
    fn passage(&self, from: Item, goal: Goal) -> (Traffic, Range<usize>) {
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
        Vec::from_iter(chain).windows(2).for_each(|pair| self.rows.link(pair[0], pair[1]));
    }

    fn add_lanes_down(
        &mut self,
        from: Item,
        goal: Goal,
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

    pub(super) fn size(&self) -> Point {
        let bottom = self.rows.spans.last().map_or(0, |span| span.end);
        Point(self.rows.width + 2 * MARGIN, bottom + MARGIN)
    }

    pub(super) fn rect(&self, item: Item) -> Rect {
        let (vertex, Shape { size: Point(width, height), inlet }) = self.items[&item];
        Rect(
            MARGIN + self.rows.vertices[vertex].x - inlet,
            self.top(item) + HEADROOM,
            width,
            height,
        )
    }

    /// Where the row of `item` starts.
    pub(super) fn top(&self, item: Item) -> i32 {
        self.rows.spans[self.row(item)].start
    }

    /// The way from the bottom of `from`'s row, which it leaves at `x`, to the top of the goal's
    /// row or the bottom of the box. It lacks the last step sideways.
    pub(super) fn route(&self, from: Item, x: i32, goal: Goal) -> Option<Vec<Point>> {
        let (traffic, rows) = self.passage(from, goal);
        let mut points = Vec::new();
        for row in rows {
            let x = MARGIN + self.rows.vertices[*self.lanes.get(&(traffic, row))?].x;
            let Range { start, end } = self.rows.spans[row];
            points.extend([Point(x, start), Point(x, end)]);
        }
        if let Traffic::UpTo(_) = traffic {
            points.reverse();
        }
        points.insert(0, Point(x, self.rows.spans[self.row(from)].end));
        Some(points)
    }
}
