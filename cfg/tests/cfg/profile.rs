//! Probabilities and counts.

use std::num::NonZeroU64;

use rtlssa_cfg::{Count, Probability, Quality};

#[test]
fn they_print_as_in_a_dump() {
    let third = Probability::from_ratio(1, 3, Quality::Guessed).unwrap();
    assert_eq!(third.to_string(), "33.3% (guessed)");
    assert_eq!(third.invert().to_string(), "66.7% (guessed)");
    assert_eq!(Probability::ALWAYS.invert().to_string(), "never");
    assert_eq!(Count::new(7, Quality::GuessedLocal).to_string(), "7 (estimated locally)");
}

#[test]
fn a_share_has_the_lower_quality_and_does_not_overflow() {
    let half = Count::new(u64::MAX, Quality::Precise).apply(Probability::EVEN);
    assert_eq!(half, Count::new(Count::MAX / 2, Quality::Guessed));
    assert_eq!(half.apply(Probability::NEVER), Count::ZERO);
}

#[test]
fn a_ratio_needs_a_whole_and_stops_at_certainty() {
    assert_eq!(Probability::from_ratio(1, 0, Quality::Precise), None);
    assert_eq!(Probability::from_ratio(9, 2, Quality::Precise), Some(Probability::ALWAYS));
}

#[test]
fn arithmetic_saturates() {
    let [one, three] = [1, 3].map(|n| NonZeroU64::new(n).unwrap());
    let most = Count::new(Count::MAX, Quality::Precise);
    assert_eq!([most, most, most].into_iter().sum::<Count>(), most);
    assert_eq!(Count::ZERO - most, Count::ZERO);
    assert_eq!(most.scale(u64::MAX, one), Count::new(Count::MAX, Quality::Adjusted));
    assert_eq!(most.scale(3, three), most);
    assert_eq!(Count::new(10, Quality::Guessed).scale(2, three), Count::new(7, Quality::Guessed));

    let certain = Probability::ALWAYS.with_quality(Quality::Guessed);
    let quarter = Probability::EVEN * Probability::EVEN;
    assert_eq!([Probability::EVEN; 3].into_iter().sum::<Probability>(), certain);
    assert_eq!(quarter.scale(u64::MAX, three), certain);
    assert_eq!(quarter.given(Probability::EVEN), Some(Probability::EVEN));
    assert_eq!(Probability::EVEN.given(quarter), Some(certain));
    assert_eq!(quarter.given(Probability::NEVER), None);
    assert_eq!(Probability::from_f64(7.0, Quality::Guessed), certain);
    assert_eq!(Probability::from_f64(-1.0, Quality::Precise), Probability::NEVER);
}
