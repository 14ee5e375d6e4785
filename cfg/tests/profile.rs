//! Probabilities and counts.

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
