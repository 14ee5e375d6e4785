//! Which items of a reordered list may be said to have stayed.

/// Given each item's new place and its weight, in the old order, marks the heaviest set whose
/// order is unchanged. The places are distinct. It takes O(n log n).
pub(super) fn heaviest_in_order(items: &[(usize, u64)]) -> Vec<bool> {
    if items.is_sorted() {
        return vec![true; items.len()];
    }
    let mut places: Vec<_> = items.iter().map(|item| item.0).collect();
    places.sort_unstable();
    // A Fenwick tree over the places: the weight and the last item of the best set that ends there.
    let mut tree = vec![(0, None); items.len() + 1];
    let best_up_to = |tree: &[(u64, Option<usize>)], rank: usize| {
        let nodes = std::iter::successors(Some(rank), |&at| (at > 0).then(|| at & (at - 1)));
        nodes.map(|node| tree[node]).max().unwrap_or_default()
    };
    let mut previous = Vec::with_capacity(items.len());
    for (index, &(place, weight)) in items.iter().enumerate() {
        let rank = places.partition_point(|&other| other < place);
        let (weight_before, last) = best_up_to(&tree, rank);
        previous.push(last);
        let mut node = rank + 1;
        while node < tree.len() {
            tree[node] = tree[node].max((weight_before + weight, Some(index)));
            node += 1 << node.trailing_zeros();
        }
    }
    let mut stays = vec![false; items.len()];
    let last = best_up_to(&tree, items.len()).1;
    std::iter::successors(last, |&index| previous[index]).for_each(|index| stays[index] = true);
    stays
}
