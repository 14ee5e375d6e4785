//! Edge and block flags, under the names that GCC prints.

bitflags::bitflags! {
    /// What kind of transfer an edge is, and marks left on it. A plain jump has no flag.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct EdgeFlags: u32 {
        /// Control runs on into the destination with no jump.
        const FALLTHRU = 1 << 0;
        /// The edge cannot be redirected or split: a computed jump, an exception and the like.
        const ABNORMAL = 1 << 1;
        /// A call leaves by this edge instead of returning.
        const ABNORMAL_CALL = 1 << 2;
        /// An exception goes to its landing pad.
        const EH = 1 << 3;
        /// The two blocks must not be merged.
        const PRESERVE = 1 << 4;
        /// Control never takes this edge; it is there for an analysis.
        const FAKE = 1 << 5;
        /// GCC's last depth-first search met this as a back edge.
        const DFS_BACK = 1 << 6;
        /// GCC marked this as part of an irreducible region.
        const IRREDUCIBLE_LOOP = 1 << 7;
        /// Taken when a GIMPLE condition holds.
        const TRUE_VALUE = 1 << 8;
        /// Taken when a GIMPLE condition fails.
        const FALSE_VALUE = 1 << 9;
        /// A propagation engine found that the edge can run.
        const EXECUTABLE = 1 << 10;
        /// The ends lie in different hot and cold sections.
        const CROSSING = 1 << 11;
        /// A tail call leaves the function.
        const SIBCALL = 1 << 12;
        /// Block reordering may turn this into a fall-through edge.
        const CAN_FALLTHRU = 1 << 13;
        /// GCC marked this as leaving a loop.
        const LOOP_EXIT = 1 << 14;
        /// Leads to the uninstrumented copy of a transaction.
        const TM_UNINSTRUMENTED = 1 << 15;
        /// Taken when a transaction aborts.
        const TM_ABORT = 1 << 16;
        /// A pass has asked that the edge be overlooked.
        const IGNORE = 1 << 17;
    }
}

impl EdgeFlags {
    /// Whether the edge needs special care: nothing can be put on it, and no EBB runs along it.
    pub fn is_complex(self) -> bool {
        self.intersects(Self::ABNORMAL | Self::ABNORMAL_CALL | Self::EH | Self::PRESERVE)
    }
}

bitflags::bitflags! {
    /// Marks on a block. Only the partitions and `NON_LOCAL_GOTO_TARGET` affect any analysis.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct BlockFlags: u32 {
        /// Made since the mark was last cleared.
        const NEW = 1 << 0;
        /// GCC's last search reached the block.
        const REACHABLE = 1 << 1;
        /// GCC marked this as part of an irreducible region.
        const IRREDUCIBLE_LOOP = 1 << 2;
        /// May still hold jumps in its middle.
        const SUPERBLOCK = 1 << 3;
        /// The scheduler leaves the block alone.
        const DISABLE_SCHEDULE = 1 << 4;
        /// Goes in the hot section.
        const HOT_PARTITION = 1 << 5;
        /// Goes in the cold section.
        const COLD_PARTITION = 1 << 6;
        /// Is a copy of another block.
        const DUPLICATED = 1 << 7;
        /// A nonlocal goto or `__builtin_longjmp` lands here.
        const NON_LOCAL_GOTO_TARGET = 1 << 8;
        /// Holds RTL, not GIMPLE.
        const RTL = 1 << 9;
        /// Does nothing but pass control on.
        const FORWARDER_BLOCK = 1 << 10;
        /// Jumps cannot be threaded through it.
        const NONTHREADABLE_BLOCK = 1 << 11;
        /// Changed since dataflow was last solved.
        const MODIFIED = 1 << 12;
        /// A walk has been here.
        const VISITED = 1 << 13;
        /// Lies inside a transaction.
        const IN_TRANSACTION = 1 << 14;
    }
}

impl BlockFlags {
    /// The marks that say which section a block goes in.
    pub const SECTIONS: Self = Self::HOT_PARTITION.union(Self::COLD_PARTITION);
}
