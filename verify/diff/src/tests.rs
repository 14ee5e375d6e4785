//! Properties: random edits are reported exactly, and the fast searches equal naive ones.

use std::collections::BTreeSet;

use rtlssa_cfg::BlockNumber;
use rtlssa_cfg::arbitrary::check;
use rtlssa_rtl::arbitrary::FunctionRecipe;
use rtlssa_rtl::{Code, Function, Insn, InsnId, InsnKind, Mode, Position, RegNoteKind, read_str};

use crate::by_content::align::best_alignment;
use crate::order::{Item, heaviest_in_order};
use crate::{Also, BlockChange, Both, Diff, InsnChange, Matching, Side, compare_with};

/// What to do, and two numbers that choose to what.
type Edits = Vec<(u8, u8, u8)>;

/// The weight of the heaviest rising subsequence, in quadratic time.
fn naive_heaviest(items: &[Item]) -> u64 {
    // For each item, the heaviest that ends with it.
    let mut best: Vec<u64> = Vec::new();
    for item in items {
        let before = items.iter().zip(&best).filter(|(earlier, _)| earlier.place < item.place);
        best.push(item.weight + before.map(|(_, &sum)| sum).max().unwrap_or(0));
    }
    best.into_iter().max().unwrap_or(0)
}

#[test]
fn what_stays_is_in_order_and_as_heavy_as_can_be() {
    check(500, |recipe: &Vec<(u8, u8)>| {
        let mut items = Vec::new();
        for (index, &(place, weight)) in recipe.iter().enumerate() {
            let place = usize::from(place) * 1000 + index;
            items.push(Item { place, weight: u64::from(weight % 4) + 1 });
        }
        let marked = items.iter().zip(heaviest_in_order(&items));
        let kept: Vec<_> = marked.filter(|&(_, stays)| stays).map(|(item, _)| item).collect();
        assert!(kept.is_sorted_by_key(|item| item.place));
        assert_eq!(kept.iter().map(|item| item.weight).sum::<u64>(), naive_heaviest(&items));
    });
}

#[test]
fn no_alignment_beats_the_best() {
    fn naive(old: &[u8], new: &[u8]) -> u32 {
        let ([a, old_rest @ ..], [b, new_rest @ ..]) = (old, new) else { return 0 };
        let joined = u32::from((a ^ b) % 3) + naive(old_rest, new_rest);
        joined.max(naive(old_rest, new)).max(naive(old, new_rest))
    }
    check(200, |(old, new): &(Vec<u8>, Vec<u8>)| {
        let lists = Both { old, new }.map(|list| &list[..list.len().min(6)]);
        let score = |at: Both<usize>| u32::from((old[at.old] ^ new[at.new]) % 3);
        let chosen = best_alignment(lists.map(<[u8]>::len), score);
        assert!(chosen.is_sorted_by(|a, b| a.old < b.old && a.new < b.new));
        assert!(chosen.iter().all(|&pair| score(pair) > 0));
        assert_eq!(chosen.into_iter().map(score).sum::<u32>(), naive(lists.old, lists.new));
    });
}

fn pick<T: Copy>(items: impl Iterator<Item = T>, choice: u8) -> Option<T> {
    let items: Vec<_> = items.collect();
    items.get(usize::from(choice) % items.len().max(1)).copied()
}

fn plain_insns(func: &Function) -> impl Iterator<Item = InsnId> {
    func.chain().filter(|insn| insn.kind() == InsnKind::Plain).map(|insn| insn.id())
}

/// Adds, removes, changes and moves insns, and adds notes that do not count.
fn edit_insns(func: &mut Function, edits: &Edits) {
    for (serial, &(action, first, second)) in (1 << 20..).zip(edits) {
        let Some(insn) = pick(plain_insns(func), first) else { return };
        let Some(other) = pick(plain_insns(func), second) else { return };
        let number = func.exprs_mut().int(serial);
        let pattern = func.exprs_mut().unary(Code::Use, Mode::VOID, number);
        match action % 5 {
            0 => {
                let new = func.create_insn(InsnKind::Plain, pattern);
                func.place_insn(new, Position::Before(insn));
            }
            1 => func.remove_insn(insn),
            2 => _ = func.insn_mut(insn).set_pattern(pattern),
            3 if insn != other => func.place_insn(insn, Position::Before(other)),
            _ => {
                let reg = func.new_pseudo();
                let reg = func.exprs_mut().reg(Mode::SI, reg);
                func.insn_mut(insn).add_note(RegNoteKind::Dead, reg);
            }
        }
    }
}

/// `func` as its dump reads back, once `renumber` has had each number that follows a marker.
fn reread(func: &Function, markers: &[&str], renumber: impl Fn(u32) -> u32) -> Function {
    let mut text = func.compact().to_string();
    for marker in markers {
        let mut pieces = text.split(marker);
        let mut out = pieces.next().unwrap().to_owned();
        for piece in pieces {
            let rest = piece.trim_start_matches(|char: char| char.is_ascii_digit());
            out += marker;
            if let Ok(number) = piece[..piece.len() - rest.len()].parse() {
                out += &renumber(number).to_string();
            }
            out += rest;
        }
        text = out;
    }
    read_str(&text).unwrap().remove(0)
}

const BEFORE_BLOCKS: [&str; 4] = ["(block ", "[bb ", "(edge-from ", "(edge-to "];

fn with_other_block_numbers(func: &Function) -> Function {
    reread(func, &BEFORE_BLOCKS, |number| 5000 - number)
}

fn with_same_numbers(func: &Function) -> Function {
    reread(func, &[], |number| number)
}

/// The uids of the reported insns for which `holds` is true.
fn uids(diff: &Diff, holds: fn(&InsnChange) -> bool) -> BTreeSet<u32> {
    let changes = diff.insns().filter(|change| holds(change));
    let insns = changes.filter_map(|change| change.insn.new.as_ref().or(change.insn.old.as_ref()));
    insns.map(|insn| insn.uid.0).collect()
}

fn has_only_insns(diff: &Diff) -> bool {
    diff.sections.iter().all(|section| section.edges.is_empty() && section.blocks.is_empty())
}

#[test]
fn edits_of_insns_are_reported_exactly_whatever_the_blocks_are_called() {
    check(300, |(recipe, edits): &(FunctionRecipe, Edits)| {
        let old = recipe.build();
        let mut new = old.clone();
        edit_insns(&mut new, edits);
        let funcs = Both { old: &with_same_numbers(&old), new: &with_other_block_numbers(&new) };
        assert_eq!(Matching::detect(funcs.old, funcs.new), Matching::Uid);
        let diff = compare_with(funcs.old, funcs.new, Matching::Uid, Also::empty());

        let all = Both { old: &old, new: &new }.map(|func| {
            let insns = func.chain().filter(|insn| insn.kind().is_nondebug());
            insns.map(|insn| insn.uid().0).collect::<BTreeSet<_>>()
        });
        assert_eq!(uids(&diff, InsnChange::is_added), &all.new - &all.old);
        assert_eq!(uids(&diff, InsnChange::is_removed), &all.old - &all.new);
        let kept = || old.chain().filter(|insn| all.new.contains(&insn.uid().0));
        let changed = kept().filter(|insn| insn.pattern() != new.insn(insn.id()).pattern());
        assert_eq!(uids(&diff, InsnChange::is_changed), changed.map(|insn| insn.uid().0).collect());
        assert!(has_only_insns(&diff));
        assert_eq!(diff.renumbered.len(), old.real_blocks().count());

        // Without the moved insns each block is in its old order, and no fewer would do.
        let moved = uids(&diff, |change| change.is_moved);
        let mut most_unmoved = 0;
        for block in old.real_blocks() {
            let order = Both { old: &old, new: &new }.map(|func| {
                let uids = func.nondebug_insns(block).map(|insn| insn.uid().0);
                uids.filter(|uid| all.old.contains(uid) && all.new.contains(uid))
                    .collect::<Vec<_>>()
            });
            let unmoved = order.as_ref().map(|uids| uids.iter().filter(|uid| !moved.contains(uid)));
            assert!(unmoved.old.eq(unmoved.new));
            let place =
                |uid| Some(Item { place: order.new.iter().position(|new| new == uid)?, weight: 1 });
            most_unmoved += naive_heaviest(&order.old.iter().filter_map(place).collect::<Vec<_>>());
        }
        assert_eq!(moved.len() as u64 + most_unmoved, kept().count() as u64);

        let with_debug = compare_with(funcs.old, funcs.new, Matching::Uid, Also::DEBUG);
        assert_eq!((&uids(&with_debug, |change| change.is_moved) & &all.old).len(), moved.len());
    });
}

#[test]
fn edits_of_edges_are_reported_exactly() {
    let edges = |func: &Function| -> BTreeSet<[BlockNumber; 2]> {
        let cfg = func.cfg();
        cfg.edges()
            .map(|edge| [cfg[edge].src(), cfg[edge].dest()].map(|end| cfg[end].number()))
            .collect()
    };
    check(200, |(recipe, edits): &(FunctionRecipe, Edits)| {
        let old = recipe.build();
        let mut new = old.clone();
        for &(action, first, second) in edits {
            let edge = pick(new.cfg().edges(), first).unwrap();
            let dest = pick(new.real_blocks(), second).unwrap();
            // Some edges cannot be edited, and then stay.
            match action % 2 {
                0 => _ = new.redirect_edge(edge, dest),
                _ => _ = new.split_edge(edge),
            }
        }
        let diff = compare_with(&old, &new, Matching::Uid, Also::empty());
        let reported = |side| -> BTreeSet<_> {
            let lone = diff.edges().filter(|pair| pair.zip().is_none());
            lone.filter_map(|pair| pair[side]).map(|edge| [edge.src, edge.dest]).collect()
        };
        assert_eq!(reported(Side::Old), &edges(&old) - &edges(&new));
        assert_eq!(reported(Side::New), &edges(&new) - &edges(&old));
        assert_eq!(uids(&diff, |change| change.is_moved), BTreeSet::new());
    });
}

#[test]
fn splitting_or_merging_a_block_moves_no_insn_and_changes_no_edge() {
    check(200, |(recipe, choice): &(FunctionRecipe, u8)| {
        let whole = recipe.build();
        let has_more = |&id: &InsnId| {
            let mut later = std::iter::successors(whole.insn(id).next(), |insn| insn.next());
            later.any(|insn| insn.kind().is_nondebug())
        };
        let Some(insn) = pick(plain_insns(&whole).filter(has_more), *choice) else { return };
        let mut split = whole.clone();
        let edge = split.split_block(insn).unwrap();
        let tail = split.cfg()[edge].dest();
        let merged = BlockChange::Merged(split.cfg()[tail].number());
        for (old, new, change) in [(&whole, &split, BlockChange::Split), (&split, &whole, merged)] {
            let diff = compare_with(old, new, Matching::Uid, Also::empty());
            let [section] = diff.sections.as_slice() else { panic!("{diff:?}") };
            assert_eq!(section.blocks, [change]);
            assert!(section.insns.is_empty() && section.edges.is_empty(), "{diff:?}");
        }
    });
}

/// `func` with other uids, pseudos and blocks, as another compilation might have made it.
fn recompiled(func: &Function) -> Function {
    let insns = ["(cinsn ", "(cjump_insn ", "(ccall_insn ", "(cnote ", "(cdebug_insn "];
    let labels = ["(clabel ", "(clabel/s ", "(label_ref ", "(label_ref:DI "];
    let rest = ["(cbarrier ", "(cjump_table_data ", "(ccall_insn/u ", "(ccall_insn/i ", " <"];
    reread(func, &[&insns[..], &labels, &rest, &BEFORE_BLOCKS].concat(), |number| 5000 - number)
}

#[test]
fn other_numbers_are_no_difference_by_content() {
    check(300, |recipe: &FunctionRecipe| {
        let old = with_same_numbers(&recipe.build());
        let funcs = Both { old: &old, new: &recompiled(&old) };
        assert!(!compare_with(funcs.old, funcs.new, Matching::Uid, Also::empty()).is_empty());
        let diff = compare_with(
            funcs.old,
            funcs.new,
            Matching::Content,
            Also::NOTES | Also::ATTRS | Also::DEBUG,
        );
        assert!(diff.is_empty(), "{diff:?}");
    });
}

#[test]
fn by_content_no_new_insn_goes_unreported_and_the_numbers_add_up() {
    check(300, |(recipe, edits): &(FunctionRecipe, Edits)| {
        let old = recipe.build();
        let mut new = old.clone();
        edit_insns(&mut new, edits);
        let funcs = Both { old: &with_same_numbers(&old), new: &recompiled(&new) };
        let diff = compare_with(funcs.old, funcs.new, Matching::Content, Also::empty());

        let is_marked = |insn: &Insn<'_>| {
            insn.pattern().code() == Code::Use && insn.pattern().operand(0).as_int().is_some()
        };
        let reported = uids(&diff, |change| change.is_added() || change.is_changed());
        assert!(funcs.new.chain().filter(is_marked).all(|insn| reported.contains(&insn.uid().0)));
        let count = funcs.map(|func| func.chain().filter(|insn| insn.kind().is_nondebug()).count());
        let [added, removed] =
            [InsnChange::is_added, InsnChange::is_removed].map(|holds| uids(&diff, holds));
        assert_eq!(count.old + added.len(), count.new + removed.len());
    });
}

#[test]
fn by_content_one_new_insn_is_all_that_is_reported() {
    check(300, |(recipe, choice): &(FunctionRecipe, u8)| {
        let old = recipe.build();
        let mut new = old.clone();
        edit_insns(&mut new, &vec![(0, *choice, 0)]);
        let funcs = Both { old: &with_same_numbers(&old), new: &recompiled(&new) };
        let diff = compare_with(funcs.old, funcs.new, Matching::Content, Also::empty());
        let [change] = diff.insns().collect::<Vec<_>>()[..] else { panic!("{diff:?}") };
        assert!(change.is_added(), "{diff:?}");
        assert_eq!(change.insn.new.as_ref().unwrap().text, "use 0x100000");
        assert!(has_only_insns(&diff));
    });
}
