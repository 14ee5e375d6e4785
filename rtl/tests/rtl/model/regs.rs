use std::collections::{BTreeMap, BTreeSet};

use rtlssa_cfg::arbitrary::check;
use rtlssa_rtl::{RegMap, RegNo, RegSet};

/// Mostly registers that share words, on both sides of 128, and a few far apart.
fn reg(seed: u16) -> RegNo {
    let seed = u32::from(seed);
    RegNo(if seed % 8 == 1 { seed * 1021 } else { seed % 701 })
}

fn twins(seeds: &[u16]) -> (RegSet, BTreeSet<RegNo>) {
    let regs = seeds.iter().copied().map(reg);
    (regs.clone().collect(), regs.collect())
}

#[track_caller]
fn assert_same(set: &RegSet, twin: &BTreeSet<RegNo>) {
    assert!(set.iter().eq(twin.iter().copied()), "{set:?} is not {twin:?}");
    assert_eq!((set.len(), set.is_empty()), (twin.len(), twin.is_empty()));
    assert_eq!(*set, twin.iter().copied().collect(), "equal sets differ by their history");
}

#[test]
fn a_set_changes_like_its_twin() {
    check(300, |steps: &Vec<(bool, u16)>| {
        let (mut set, mut twin) = twins(&[]);
        for &(is_insertion, seed) in steps {
            let reg = reg(seed);
            assert_eq!(set.contains(reg), twin.contains(&reg));
            match is_insertion {
                true => assert_eq!(set.insert(reg), twin.insert(reg)),
                false => assert_eq!(set.remove(reg), twin.remove(&reg)),
            }
        }
        assert_same(&set, &twin);
        while let Some(reg) = twin.pop_first() {
            assert!(set.remove(reg));
            assert_same(&set, &twin);
        }
    });
}

#[test]
fn sets_combine_like_their_twins() {
    check(500, |(left, right, shared): &(Vec<u16>, Vec<u16>, Vec<u16>)| {
        let (a, a_twin) = twins(&[left.as_slice(), shared].concat());
        let (b, b_twin) = twins(&[right.as_slice(), shared].concat());
        assert!(a.intersection(&b).eq(&a_twin & &b_twin));

        let mut result = a.clone();
        assert_eq!(result.union_with(&b), !b_twin.is_subset(&a_twin));
        assert!(!result.union_with(&b));
        assert_same(&result, &(&a_twin | &b_twin));
        result.clone_from(&a);
        result.subtract(&b);
        assert_same(&result, &(&a_twin - &b_twin));
        result.clone_from(&a);
        result.intersect_with(&b);
        assert_same(&result, &(&a_twin & &b_twin));
        result.clear();
        assert_same(&result, &BTreeSet::new());
    });
}

#[test]
fn a_small_set_meets_a_large_one() {
    let large: RegSet = (0..1000).map(|step| RegNo(step * 100)).collect();
    check(200, |steps: &Vec<u16>| {
        let regs = steps.iter().take(5).map(|&step| RegNo(u32::from(step % 2500) * 50));
        let small: RegSet = regs.collect();
        let both: BTreeSet<_> = small.iter().filter(|&reg| large.contains(reg)).collect();
        for (a, b) in [(&small, &large), (&large, &small)] {
            assert_same(&a.common(b), &both);
            assert_eq!(a.intersects(b), !both.is_empty());
        }
    });
}

#[test]
fn a_map_changes_like_its_twin() {
    check(200, |(writes, reads): &(Vec<(u16, u8)>, Vec<u16>)| {
        let (mut map, mut twin) = (RegMap::<u8>::new(), BTreeMap::new());
        for &(seed, value) in writes {
            map[reg(seed)] = value;
            twin.insert(reg(seed), value);
        }
        for reg in reads.iter().copied().map(reg).chain(twin.keys().copied()) {
            assert_eq!(map[reg], twin.get(&reg).copied().unwrap_or_default());
        }
        let written = map.iter().map(|(reg, &value)| (reg, value)).filter(|it| it.1 != 0);
        assert!(written.eq(twin.into_iter().filter(|it| it.1 != 0)));
    });
}
