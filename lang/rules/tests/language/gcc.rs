use rtlssa_rtl::Definitions;
use rtlssa_rules::{Matcher, Rules};

#[test]
#[ignore = "needs the source of GCC 12"]
fn all_of_match_pd_is_read_and_its_rules_apply_to_rtl() {
    let rules = Rules::read(rtlssa_oracle::rule_file()).unwrap();
    assert_eq!((rules.simplifications().count(), rules.forms().count()), (636, 636 + 43));
    println!("{} patterns", rules.simplifications().map(|it| it.instance_count()).sum::<usize>());

    let (matcher, none) = (Matcher::new([&rules]), Definitions::default());
    for apply in [Matcher::apply, Matcher::apply_by_scan] {
        crate::short::assert_rewrites(
            "(minus:SI (ior:SI a:SI b:SI) (xor:SI a:SI b:SI)) => (and:SI a:SI b:SI)
             (lshiftrt:DI (lshiftrt:DI a:DI 3) 4) => (lshiftrt:DI a:DI 7)
             (eq (neg:SI a:SI) b:SI)",
            |pool, expr| apply(&matcher, pool, expr, &none).map_or(expr, |found| found.0),
        );
    }
}
