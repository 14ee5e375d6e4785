//! Which items of a reordered list may be said to have stayed.

#[derive(Clone, Copy, Debug)]
pub(crate) struct Item {
    /// Its place in the new order. No two items have the same.
    pub(crate) place: usize,
    pub(crate) weight: u64,
}

/// Some items that are in the same order on both sides.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Chain {
    weight: u64,
    /// The index of its last item.
    last: Option<usize>,
}

/// A Fenwick tree, which holds chains by the rank of their last item's place.
struct Chains {
    nodes: Vec<Chain>,
}

impl Chains {
    fn heaviest_below(&self, rank: usize) -> Chain {
        let mut heaviest = Chain::default();
        let mut node = rank;
        while node > 0 {
            heaviest = heaviest.max(self.nodes[node]);
            node &= node - 1;
        }
        heaviest
    }

    fn insert(&mut self, rank: usize, chain: Chain) {
        let mut node = rank + 1;
        while node < self.nodes.len() {
            self.nodes[node] = self.nodes[node].max(chain);
            node += 1 << node.trailing_zeros();
        }
    }
}

/// Marks the heaviest set of `items` whose order is unchanged. They come in their old order.
/// It takes O(n log n).
pub(crate) fn heaviest_in_order(items: &[Item]) -> Vec<bool> {
    if items.is_sorted_by_key(|item| item.place) {
        return vec![true; items.len()];
    }
    let mut places: Vec<_> = items.iter().map(|item| item.place).collect();
    places.sort_unstable();

    let mut chains = Chains { nodes: vec![Chain::default(); items.len() + 1] };
    // For each item, the one before it in the heaviest chain that it ends.
    let mut previous = Vec::with_capacity(items.len());
    for (index, item) in items.iter().enumerate() {
        let rank = places.partition_point(|&place| place < item.place);
        let before = chains.heaviest_below(rank);
        previous.push(before.last);
        chains.insert(rank, Chain { weight: before.weight + item.weight, last: Some(index) });
    }

    let mut stays = vec![false; items.len()];
    let mut last = chains.heaviest_below(items.len()).last;
    while let Some(index) = last {
        stays[index] = true;
        last = previous[index];
    }
    stays
}
