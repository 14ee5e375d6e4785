//! The drawing of one loop, or of the whole function, in which each subloop is just a box.
//!
//! An edge that passes a row does so in a lane of its own, which all edges to that goal share.

use std::collections::HashMap;
use std::ops::Range;

use rtlssa::cfg::BlockId;
use rtlssa::loops::LoopId;

use super::rows::{Rows, VertexId};
use super::{Point, Rect};

const LANE_WIDTH: i32 = 12;
/// The space on each side of an item, and above it for arrowheads.
const SIDE: i32 = 10;
const HEADROOM: i32 = 8;
/// The space inside a level's box: at its sides, and above the first row for its title.
const MARGIN: i32 = 6;
const TITLE: i32 = 30;
/// Rows may be this full, or fuller in a large graph. The rest of a large `switch` goes lower.
const LEAST_ROW_LIMIT: usize = 10;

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

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Way {
    Down,
    Up,
}

#[derive(Default)]
pub(super) struct Level {
    rows: Rows,
    /// Each with its width and height.
    items: HashMap<Item, (VertexId, Point)>,
    lanes: HashMap<(Goal, Way, usize), VertexId>,
    /// The row below all items.
    bottom: usize,
}

impl Level {
    /// Links to a later one of `items` go down. Each lane in each row takes one from `budget`, and
    /// the longest links get none once that is spent.
    pub(super) fn new(items: &[(Item, Point)], links: &[(Item, Goal)], budget: &mut usize) -> Self {
        let mut level = Self::default();
        level.rows.add(0, 0, 0);
        level.add_items(items, links);
        let mut links = links.to_vec();
        links.sort_by_key(|&(from, goal)| level.lane_rows(from, goal).1.len());
        let mut upward = Vec::new();
        for (from, goal) in links {
            match level.lane_rows(from, goal) {
                (Way::Down, rows) => level.add_lanes_down(from, goal, rows, budget),
                (Way::Up, rows) => upward.push((from, goal, rows)),
            }
        }
        for (from, goal, rows) in upward {
            level.add_lanes_up(from, goal, rows, budget);
        }
        level.rows.place(TITLE);
        level
    }

    fn add_items(&mut self, items: &[(Item, Point)], links: &[(Item, Goal)]) {
        let mut preds = HashMap::<_, Vec<_>>::new();
        links.iter().for_each(|&(from, goal)| preds.entry(goal).or_default().push(from));
        let limit = LEAST_ROW_LIMIT.max(items.len().isqrt());
        for &(item, size) in items {
            let preds = preds.get(&Goal::Item(item)).into_iter().flatten();
            let placed = preds.filter_map(|pred| self.items.get(pred));
            let mut row = 1 + placed.map(|pred| self.rows.vertices[pred.0].row).max().unwrap_or(0);
            while self.rows.row_size(row) >= limit {
                row += 1;
            }
            let vertex = self.rows.add(row, size.0 + 2 * SIDE, size.1 + HEADROOM);
            self.items.insert(item, (vertex, size));
            self.bottom = self.bottom.max(row + 1);
        }
    }

    fn row(&self, item: Item) -> usize {
        self.rows.vertices[self.items[&item].0].row
    }

    /// Which way a link goes, and the rows that it passes. Going up, it passes both its ends.
    fn lane_rows(&self, from: Item, goal: Goal) -> (Way, Range<usize>) {
        let below = self.row(from) + 1;
        match goal {
            Goal::Outside(_) => (Way::Down, below..self.bottom + 1),
            Goal::Item(to) if self.row(to) >= below => (Way::Down, below..self.row(to)),
            Goal::Item(to) => (Way::Up, self.row(to)..below),
        }
    }

    /// The lanes in `rows` from the top, with the missing ones added if the budget allows.
    fn lanes(
        &mut self,
        goal: Goal,
        way: Way,
        rows: Range<usize>,
        budget: &mut usize,
    ) -> Option<Vec<VertexId>> {
        let key = |row| (goal, way, row);
        let missing = rows.clone().filter(|&row| !self.lanes.contains_key(&key(row))).count();
        *budget = budget.checked_sub(missing)?;
        let lane =
            |row| *self.lanes.entry(key(row)).or_insert_with(|| self.rows.add(row, LANE_WIDTH, 0));
        Some(rows.map(lane).collect())
    }

    fn link_all(&mut self, chain: impl Iterator<Item = VertexId>) {
        Vec::from_iter(chain).windows(2).for_each(|pair| self.rows.link(pair[0], pair[1]));
    }

    fn vertex(&self, goal: Goal) -> Option<VertexId> {
        if let Goal::Item(item) = goal { Some(self.items[&item].0) } else { None }
    }

    fn add_lanes_down(&mut self, from: Item, goal: Goal, rows: Range<usize>, budget: &mut usize) {
        let Some(lanes) = self.lanes(goal, Way::Down, rows, budget) else { return };
        self.link_all([self.items[&from].0].into_iter().chain(lanes).chain(self.vertex(goal)));
    }

    /// The lane goes on for a row below `from`, and is tied to both ends to keep it near them.
    fn add_lanes_up(&mut self, from: Item, goal: Goal, rows: Range<usize>, budget: &mut usize) {
        let rows = rows.start..rows.end + 1;
        let Some(lanes) = self.lanes(goal, Way::Up, rows, budget) else { return };
        self.rows.link(self.items[&from].0, lanes[lanes.len() - 1]);
        let above = self.vertex(goal).and_then(|vertex| self.rows.above(vertex));
        self.link_all(above.into_iter().chain(lanes));
    }

    pub(super) fn size(&self) -> Point {
        let bottom = self.rows.spans.last().map_or(0, |span| span.end);
        Point(self.rows.width + 2 * MARGIN, bottom + MARGIN)
    }

    pub(super) fn rect(&self, item: Item) -> Rect {
        let (vertex, Point(width, height)) = self.items[&item];
        let (x, top) = (self.rows.vertices[vertex].x, self.rows.spans[self.row(item)].start);
        Rect(MARGIN + x - width / 2, top + HEADROOM, width, height)
    }

    /// The way from the bottom of `from`'s row, which it leaves at `x`, to the top of the goal's row
    /// or the bottom of the box. It lacks the last step sideways.
    pub(super) fn route(&self, from: Item, x: i32, goal: Goal) -> Option<Vec<Point>> {
        let (way, rows) = self.lane_rows(from, goal);
        let mut points = Vec::new();
        for row in rows {
            let x = MARGIN + self.rows.vertices[*self.lanes.get(&(goal, way, row))?].x;
            points.extend(
                [self.rows.spans[row].start, self.rows.spans[row].end].map(|y| Point(x, y)),
            );
        }
        if way == Way::Up {
            points.reverse();
        }
        points.insert(0, Point(x, self.rows.spans[self.row(from)].end));
        Some(points)
    }

    /// Where the row of `item` starts.
    pub(super) fn top(&self, item: Item) -> i32 {
        self.rows.spans[self.row(item)].start
    }
}
