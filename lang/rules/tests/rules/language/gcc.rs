use rtlssa_rtl::Definitions;
use rtlssa_rules::{Matcher, Rules};

use super::assert_rewrites;

#[test]
#[ignore = "needs the source of GCC 12"]
fn all_of_match_pd_is_read_and_its_rules_apply_to_rtl() {
    let rules = Rules::read(rtlssa_oracle::rule_file()).unwrap();
    assert_eq!((rules.simplifications().count(), rules.forms().count()), (636, 636 + 43));
    println!(
        "{} patterns",
        rules.simplifications().map(|form| form.instance_count()).sum::<usize>()
    );

    let matcher = Matcher::new([&rules]);
    let none = Definitions::default();
    for apply in [Matcher::apply, Matcher::apply_by_scan] {
        assert_rewrites(
            "(minus:SI (ior:SI (reg:SI 100) (reg:SI 101)) (xor:SI (reg:SI 100) (reg:SI 101)))
               => (and:SI (reg:SI 100) (reg:SI 101))
             (lshiftrt:DI (lshiftrt:DI (reg:DI 100) (const_int 3)) (const_int 4))
               => (lshiftrt:DI (reg:DI 100) (const_int 7))
             (eq (neg:SI (reg:SI 100)) (reg:SI 101))",
            |pool, expr| apply(&matcher, pool, expr, &none).map_or(expr, |(result, _)| result),
        );
    }
}
