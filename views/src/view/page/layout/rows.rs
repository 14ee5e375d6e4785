//! Placing vertices that already have their rows. `rust-sugiyama` orders each row so that few links
//! cross, and lines linked vertices up.

use std::collections::BTreeSet;
use std::ops::Range;

use rtlssa_cfg::id::Id;
use rtlssa_cfg::{IdMap, define_id};
use rust_sugiyama::configure::{Config, RankingType};

/// The space between rows. It grows with the longest sideways run, to keep curves apart.
const GAP: Range<i32> = 20..100;
const RUN_PER_GAP: i32 = 20;
/// The library keeps a whole column as wide as its widest vertex, so it is told of no wider one.
const WIDEST_COLUMN: i32 = 420;

define_id! {
    /// A block, a loop, or the place where an edge passes a row.
    pub(super) struct VertexId = "v"
}

#[derive(Clone)]
pub(super) struct Vertex {
    pub(super) row: usize,
    extent: Extent,
    /// Where links meet it, once placed.
    pub(super) x: i32,
}

/// The space that a vertex needs to each side of its `x`, and downwards.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    pub(super) left: i32,
    pub(super) right: i32,
    pub(super) height: i32,
}

#[derive(Clone, Default)]
pub(super) struct Rows {
    pub(super) vertices: IdMap<VertexId, Vertex>,
    rows: Vec<Vec<VertexId>>,
    /// Each has the lower vertex first, and the other is in the row just above.
    links: BTreeSet<(VertexId, VertexId)>,
    /// The top and bottom of each row, once placed.
    pub(super) spans: Vec<Range<i32>>,
    pub(super) width: i32,
}

impl Rows {
    /// Row 0 must get exactly one vertex, and no row may stay empty above one that is not.
    pub(super) fn add(&mut self, row: usize, extent: Extent) -> VertexId {
        let id = self.vertices.push(Vertex { row, extent, x: 0 });
        self.rows.resize_with(self.rows.len().max(row + 1), Vec::new);
        self.rows[row].push(id);
        id
    }

    pub(super) fn link(&mut self, upper: VertexId, lower: VertexId) {
        debug_assert_eq!(self.vertices[upper].row + 1, self.vertices[lower].row);
        self.links.insert((lower, upper));
    }

    /// A vertex that `lower` is linked to in the row above.
    pub(super) fn above(&self, lower: VertexId) -> Option<VertexId> {
        let &(found, upper) = self.links.range((lower, VertexId::from_index(0))..).next()?;
        if found == lower { Some(upper) } else { None }
    }

    /// Gives each vertex its `x` and each row its span, from 0. `top_gap` follows the first row.
    pub(super) fn place(&mut self, top_gap: i32) {
        // The library finds the rows anew, and agrees only if each vertex hangs from the one above.
        for id in (0..self.vertices.len()).map(VertexId::from_index) {
            let row = self.vertices[id].row;
            if row > 0 && self.above(id).is_none() {
                self.link(self.rows[row - 1][0], id);
            }
        }
        self.ask_library();
        self.separate();
        self.stack(top_gap);
    }

    fn ask_library(&mut self) {
        let index = |id: VertexId| id.index() as u32;
        let width =
            |extent: Extent| f64::from(WIDEST_COLUMN.min(2 * extent.left.max(extent.right)));
        let size = |(id, vertex): (_, &Vertex)| (index(id), (width(vertex.extent), 1.0));
        let vertices: Vec<_> = self.vertices.iter().map(size).collect();
        let links: Vec<_> = self.links.iter().map(|&(low, up)| (index(up), index(low))).collect();
        // Transposing neighbours takes cubic time on the rows of a large `switch`.
        let transpose = self.rows.iter().all(|row| row.len() <= 24);
        let config = Config {
            vertex_spacing: 0.0,
            ranking_type: RankingType::Up,
            transpose,
            ..Config::default()
        };
        let parts = rust_sugiyama::from_vertices_and_edges(&vertices, &links, &config);
        for (index, (x, _)) in parts.into_iter().flat_map(|(places, _width, _height)| places) {
            self.vertices[VertexId::from_index(index)].x = x.clamp(0.0, 1e8).round() as i32;
        }
    }

    /// Pushes neighbours apart, from the widest of each row, and then moves the leftmost to 0.
    fn separate(&mut self) {
        let vertices = &mut self.vertices;
        for row in &mut self.rows {
            row.sort_by_key(|&id| vertices[id].x);
            let width =
                |&at: &usize| vertices[row[at]].extent.left + vertices[row[at]].extent.right;
            let widest = (0..row.len()).max_by_key(width).unwrap_or(0);
            for pair in row[widest..].windows(2) {
                let taken = vertices[pair[0]].x + vertices[pair[0]].extent.right;
                let next = &mut vertices[pair[1]];
                next.x = next.x.max(taken + next.extent.left);
            }
            for pair in row[..=widest].windows(2).rev() {
                let taken = vertices[pair[1]].x - vertices[pair[1]].extent.left;
                let next = &mut vertices[pair[0]];
                next.x = next.x.min(taken - next.extent.right);
            }
        }
        let left =
            vertices.iter().map(|(_, vertex)| vertex.x - vertex.extent.left).min().unwrap_or(0);
        for &id in self.rows.iter().flatten() {
            vertices[id].x -= left;
            self.width = self.width.max(vertices[id].x + vertices[id].extent.right);
        }
    }

    fn stack(&mut self, top_gap: i32) {
        // For each row, how far the links that leave it go sideways.
        let mut runs = vec![0; self.rows.len()];
        for &(lower, upper) in &self.links {
            let upper = &self.vertices[upper];
            runs[upper.row] = runs[upper.row].max((upper.x - self.vertices[lower].x).abs());
        }
        let mut top = 0;
        for (index, (row, run)) in self.rows.iter().zip(runs).enumerate() {
            let bottom =
                top + row.iter().map(|&id| self.vertices[id].extent.height).max().unwrap_or(0);
            self.spans.push(top..bottom);
            let gap = (GAP.start + run / RUN_PER_GAP).min(GAP.end);
            top = bottom + if index == 0 { top_gap } else { gap };
        }
    }
}
