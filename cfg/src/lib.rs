//! Control-flow graphs as GCC has them, with no notion of RTL.
//!
//! A [`Cfg`] holds blocks and edges with their flags and profile. Analyses such as [`DfsOrder`]
//! and [`DomTree`] are plain values built from a `&Cfg`. None of them recurses, so a graph may
//! have any depth.
//!
//! ```
//! use rtlssa_cfg::{BlockId, Cfg, DomTree, EdgeFlags};
//!
//! let mut cfg = Cfg::new();
//! let [test, then, join] = [(); 3].map(|()| cfg.add_block());
//! cfg.add_edge(BlockId::ENTRY, test, EdgeFlags::FALLTHRU);
//! cfg.add_edge(test, then, EdgeFlags::FALLTHRU);
//! cfg.add_edge(test, join, EdgeFlags::empty());
//! cfg.add_edge(then, join, EdgeFlags::FALLTHRU);
//! cfg.add_edge(join, BlockId::EXIT, EdgeFlags::FALLTHRU);
//!
//! assert_eq!(DomTree::dominators(&cfg).parent(join), Some(test));
//! assert_eq!(DomTree::post_dominators(&cfg).parent(test), Some(join));
//! ```

#[cfg(feature = "quickcheck")]
pub mod arbitrary;
mod dominators;
mod flags;
mod frontiers;
mod graph;
pub mod id;
mod order;
mod parts;
mod profile;
mod visit;

/// The release of petgraph whose traits a [`Cfg`] has.
pub use petgraph;
/// The release of quickcheck whose traits the [recipes](arbitrary) have.
#[cfg(feature = "quickcheck")]
pub use quickcheck;

pub use dominators::DomTree;
pub use flags::{BlockFlags, EdgeFlags};
pub use frontiers::Frontiers;
pub use graph::{Cfg, GraphRevision, Neighbors};
pub use id::IdMap;
pub use order::DfsOrder;
pub use parts::{Block, BlockId, BlockNumber, Direction, Edge, EdgeId, EdgeOrigin, Hotness};
pub use profile::{Count, Frequencies, Inconsistency, Probability, Quality, Tolerance};
pub use visit::{BlockSet, EdgeRef};
