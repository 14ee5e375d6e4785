//! The loop tree as text.

use std::fmt;

use rtlssa_cfg::{BlockId, Cfg};

use crate::{LoopTree, Order};

impl LoopTree {
    /// One line for each loop, outermost first. A block is listed under its innermost loop only.
    pub fn display<'a>(&'a self, cfg: &'a Cfg) -> impl fmt::Display {
        self.assert_same_graph(cfg);
        Listing { tree: self, cfg }
    }
}

struct Listing<'a> {
    tree: &'a LoopTree,
    cfg: &'a Cfg,
}

impl Listing<'_> {
    fn write_blocks(&self, f: &mut fmt::Formatter, label: &str, blocks: &[BlockId]) -> fmt::Result {
        write!(f, ", {label}")?;
        for &block in blocks {
            write!(f, " bb{}", self.cfg[block].number())?;
        }
        Ok(())
    }
}

impl fmt::Display for Listing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { tree, cfg } = *self;
        let mut own_blocks = tree.loop_map(Vec::new());
        for block in cfg.blocks() {
            own_blocks[tree.innermost(block)].push(block);
        }
        for id in tree.iter(Order::OutermostFirst) {
            write!(f, "loop {id}: depth {}", tree[id].depth())?;
            self.write_blocks(f, "header", &[tree[id].header()])?;
            let label = if tree[id].latch().is_some() { "latch" } else { "latches" };
            self.write_blocks(f, label, tree[id].latches())?;
            self.write_blocks(f, "blocks", &own_blocks[id])?;
            if !tree[id].is_innermost() {
                write!(f, ", subloops")?;
                for child in tree.children(id) {
                    write!(f, " {child}")?;
                }
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
