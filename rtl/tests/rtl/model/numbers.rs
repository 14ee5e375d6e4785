use rtlssa_cfg::arbitrary::check;
use rtlssa_rtl::{Code, ExprPool, Mode, read_str};

fn read_float(text: &str) -> Option<u64> {
    let func = read_str(&format!("(use {text})")).unwrap().remove(0);
    func.chain().next().unwrap().pattern().operand(0).as_float().map(f64::to_bits)
}

fn assert_float_reads_back(value: f64) {
    let mut pool = ExprPool::new();
    let float = pool.float(Mode::DF, value);
    assert_eq!(read_float(&pool.get(float).to_string()), Some(value.to_bits()), "{value:e}");
}

#[test]
fn every_float_reads_back_exactly() {
    let extremes = [0.0, -0.0, 5e-324, f64::MIN_POSITIVE, f64::MAX, f64::NEG_INFINITY];
    extremes.into_iter().for_each(assert_float_reads_back);
    check(500, |&bits: &u64| {
        // The second is subnormal.
        let values = [bits, bits >> 12].map(f64::from_bits);
        values.into_iter().filter(|value| !value.is_nan()).for_each(assert_float_reads_back);
    });
}

#[test]
fn the_hex_of_a_float_counts_and_only_if_it_fits() {
    for (text, value) in [
        ("2.5e+0 [0x0.ap+2]", Some(2.5)),
        ("9.9e+9 [-0x0.8p+0]", Some(-0.5)),
        ("-Inf [-Inf]", Some(f64::NEG_INFINITY)),
        ("1.0e-1 [0x0.cccccccccccccccdp-3]", None),
        ("1.0e+400 [0x0.8p+1330]", None),
        ("1.0e-400 [0x0.8p-1330]", None),
    ] {
        assert_eq!(read_float(&format!("(const_double:XF {text})")), value.map(f64::to_bits));
    }
    let nan = read_float("(const_double:DF +QNaN [+QNaN])");
    assert!(f64::from_bits(nan.unwrap()).is_nan());
}

#[test]
fn every_integer_reads_back_exactly() {
    let assert_reads_back = |value: i128| {
        let mut pool = ExprPool::new();
        let int = pool.wide_int(value);
        let func = read_str(&format!("(use {})", pool.get(int))).unwrap().remove(0);
        let read = func.chain().next().unwrap().pattern().operand(0);
        assert_eq!(read.as_wide_int(), Some(value));
        assert_eq!(read.code() == Code::ConstInt, i64::try_from(value).is_ok(), "{value}");
    };
    let edges = [0, i64::MIN.into(), i64::MAX.into(), u64::MAX.into(), i128::MIN, i128::MAX];
    edges.into_iter().flat_map(|it: i128| [it, !it]).for_each(assert_reads_back);
    check(500, |&(value, shift): &(i128, u8)| assert_reads_back(value >> (shift % 128)));
}
