//! Putting two versions of a function side by side.

use std::collections::HashMap;

use rtlssa_diff::{Both, Side};
use rtlssa_rtl::{Function, Insn};

/// The insns of both versions in their own orders. A row has both if they are the same insn.
pub(super) fn side_by_side(versions: Both<&Function>) -> Vec<Both<Option<Insn<'_>>>> {
    let insns: Both<Vec<_>> =
        versions.map(|func| func.blocks().flat_map(|block| func.nondebug_insns(block)).collect());
    let places: Both<HashMap<_, _>> = insns
        .as_ref()
        .map(|insns| insns.iter().enumerate().map(|(place, insn)| (insn.uid(), place)).collect());

    let mut rows = Vec::new();
    let mut next = Both { old: 0, new: 0 };
    loop {
        let heads = Both::from_fn(|side| insns[side].get(next[side]).copied());
        // How far the other side has to go to meet this side's insn.
        let wait = |side: Side| {
            let place = places[side.other()].get(&heads[side]?.uid());
            let ahead = place.and_then(|place| place.checked_sub(next[side.other()]));
            Some(ahead.unwrap_or(usize::MAX))
        };
        let row = match Both::from_fn(wait) {
            Both { old: None, new: None } => return rows,
            Both { old: Some(0), .. } => heads,
            Both { old, new } if old >= new => Both { new: None, ..heads },
            _ => Both { old: None, ..heads },
        };
        for side in Side::BOTH {
            next[side] += usize::from(row[side].is_some());
        }
        rows.push(row);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(old: &[u32], new: &[u32]) -> String {
        let function = |uids: &[u32]| {
            let insn = |uid| format!("(insn {uid} 0 0 2 (use (reg:SI 90)) -1 (nil))\n");
            rtlssa_rtl::read_str(&uids.iter().map(insn).collect::<String>()).unwrap().remove(0)
        };
        let uid = |insn: Option<Insn<'_>>| insn.map_or("-".into(), |insn| insn.uid().to_string());
        let versions = Both { old: function(old), new: function(new) };
        let rows = side_by_side(versions.as_ref()).into_iter();
        rows.map(|row| uid(row.old) + &uid(row.new)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn only_what_is_removed_added_or_moved_stands_alone() {
        assert_eq!(rows(&[1, 2, 3], &[1, 4, 3, 5]), "11 2- -4 33 -5");
        assert_eq!(rows(&[1, 2, 3, 4], &[2, 3, 4, 1]), "1- 22 33 44 -1");
        assert_eq!(rows(&[1, 2, 3, 4], &[4, 1, 2, 3]), "-4 11 22 33 4-");
    }
}
