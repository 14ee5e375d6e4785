//! The text of a `const_double`: a decimal, then the exact value as `[0x0.ap+2]`.

pub(super) fn print(value: f64) -> String {
    let sign = if value.is_sign_negative() { "-" } else { "" };
    if !value.is_finite() {
        let sign = if sign.is_empty() { "+" } else { sign };
        let name = if value.is_nan() { "QNaN" } else { "Inf" };
        return format!("{sign}{name} [{sign}{name}]");
    }
    if value == 0.0 {
        return format!("{sign}0.0 [{sign}0x0.0p+0]");
    }
    let biased_exponent = ((value.to_bits() >> 52) & 0x7ff) as i32;
    let fraction = value.to_bits() & ((1 << 52) - 1);
    // A subnormal number has no leading one.
    let significand = if biased_exponent == 0 { fraction } else { fraction | (1 << 52) };
    let shift = significand.leading_zeros();
    let digits = format!("{:016x}", significand << shift);
    let exponent = biased_exponent.max(1) - 1075 + 64 - shift as i32;
    format!("{value:e} [{sign}0x0.{}p{exponent:+}]", digits.trim_end_matches('0'))
}

/// The value, if an `f64` holds it exactly. A NaN's payload is never printed, so it is lost.
pub(super) fn parse(text: &str) -> Option<f64> {
    let exact = exact_part(text)?;
    let magnitude = match exact.trim_start_matches(['+', '-']) {
        "Inf" => f64::INFINITY,
        "QNaN" | "SNaN" | "NaN" => f64::NAN,
        hex => parse_hex(hex)?,
    };
    Some(if exact.starts_with('-') { -magnitude } else { magnitude })
}

pub(super) fn exact_part(text: &str) -> Option<&str> {
    let (_decimal, rest) = text.split_once('[')?;
    rest.strip_suffix(']')
}

/// Whether the [exact part](exact_part) of a constant's text is that of no other constant.
pub(super) fn shows_all_bits(exact: &str) -> bool {
    !exact.ends_with("NaN") && exact != "N/A"
}

fn parse_hex(text: &str) -> Option<f64> {
    let (digits, exponent) = text.strip_prefix("0x0.")?.split_once('p')?;
    if digits.len() > 16 {
        return None;
    }
    let significand = u64::from_str_radix(digits, 16).ok()?;
    if significand == 0 {
        return Some(0.0);
    }
    let zeros = significand.trailing_zeros();
    let odd = significand >> zeros;
    let lowest = i64::from(exponent.parse::<i32>().ok()?) - 4 * digits.len() as i64 + zeros as i64;
    let width = i64::from(odd.ilog2()) + 1;
    if width > 53 || lowest < -1074 || lowest + width > 1024 {
        return None;
    }
    // Two steps, as the power itself may be out of range.
    let power = |exponent: i64| f64::from_bits(((exponent + 1023) as u64) << 52);
    Some(odd as f64 * power(lowest / 2) * power(lowest - lowest / 2))
}
