//! Arguments as a user writes them.

use std::fmt::Write;
use std::str::FromStr;

use crate::Argument;
use crate::ops::float::Format;
use crate::value::{mask, signed};

/// The most bytes of one buffer.
const MAX_BUFFER: usize = 1 << 20;

/// An argument in the form that `rtlssa-dump run` takes.
///
/// ```
/// use rtlssa_interp::WrittenArgument;
///
/// for text in ["-5", "0xffu32", "2.5", "1e3f32", "str:hello", "buf:16", "hex:01ff", "i32:1,-2"] {
///     assert!(text.parse::<WrittenArgument>().is_ok());
/// }
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct WrittenArgument(pub(super) Written);

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Written {
    Integer {
        bits: u128,
        is_negative: bool,
        /// How it is passed if the type of its parameter is not known.
        argument: Argument,
    },
    Float(f64, Format),
    Buffer(Element, Vec<u128>),
}

/// What a buffer is made of, which is also how it is printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Element {
    Text,
    Hex,
    Integer { width: u32, is_signed: bool },
    Float(Format),
}

impl FromStr for WrittenArgument {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, &'static str> {
        if let Some(quoted) = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
            return buffer("str", quoted).map(Self);
        }
        if let Some((kind, contents)) = text.split_once(':') {
            return buffer(kind, contents).map(Self);
        }
        let is_hex = text.trim_start_matches('-').starts_with("0x");
        if is_hex || text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit()) {
            return integer(text).map(Self);
        }
        let plain = |suffix| text.strip_suffix(suffix).and_then(|number| number.parse().ok());
        if let Some(number) = plain("").or(plain("f64")) {
            return Ok(Self(Written::Float(number, Format::Double)));
        }
        match plain("f32").or(plain("f")) {
            Some(number) => Ok(Self(Written::Float(number, Format::Single))),
            None if text.starts_with(|first: char| first == '-' || first.is_ascii_digit()) => {
                integer(text).map(Self)
            }
            None => {
                Err("it is not a number; write a string as `str:TEXT`, and a buffer as `buf:SIZE`")
            }
        }
    }
}

/// The magnitude of an integer, and whether it is negative.
fn magnitude(text: &str) -> Option<(u128, bool)> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let magnitude = match digits.strip_prefix("0x") {
        Some(hex) => u128::from_str_radix(hex, 16).ok()?,
        None => digits.parse().ok()?,
    };
    Some((magnitude, text.starts_with('-')))
}

fn integer(text: &str) -> Result<Written, &'static str> {
    let suffixes = ["u32", "i64", "u64", "i128", "u128"];
    let suffix = suffixes.into_iter().find(|suffix| text.ends_with(suffix)).unwrap_or_default();
    let (magnitude, is_negative) = match magnitude(&text[..text.len() - suffix.len()]) {
        Some((magnitude, is_negative)) if !is_negative || magnitude <= 1 << 127 => {
            (magnitude, is_negative)
        }
        _ => return Err("it is not an integer of up to 128 bits"),
    };
    let bits = if is_negative { magnitude.wrapping_neg() } else { magnitude };
    let most_in_word = if is_negative { 1 << 63 } else { u64::MAX.into() };
    let is_wide = magnitude > most_in_word;
    let argument = match suffix {
        "u32" => Argument::Unsigned(
            bits.try_into().map_err(|_| "it is not an unsigned integer of up to 32 bits")?,
        ),
        "i64" | "u64" if is_wide => return Err("it is not an integer of up to 64 bits"),
        "i64" | "u64" => Argument::Long(bits as u64),
        "" if !is_wide => Argument::Word(bits as u64),
        _ => Argument::Wide(bits),
    };
    Ok(Written::Integer { bits, is_negative, argument })
}

fn buffer(kind: &str, contents: &str) -> Result<Written, &'static str> {
    let (element, items) = match kind {
        "str" => (Element::Text, contents.bytes().chain([0]).map(u128::from).collect()),
        "buf" => match contents.parse() {
            Ok(size @ 0..=MAX_BUFFER) => (Element::Hex, vec![0; size]),
            _ => return Err("the size of a buffer is a number of bytes, up to 1048576"),
        },
        "hex" => {
            let digit = |byte: u8| char::from(byte).to_digit(16).map(u128::from);
            let byte = |pair: &[u8]| Some(digit(pair[0])? << 4 | digit(*pair.get(1)?)?);
            let bytes: Option<_> = contents.as_bytes().chunks(2).map(byte).collect();
            (Element::Hex, bytes.ok_or("`hex:` takes two hexadecimal digits for each byte")?)
        }
        _ => {
            let element = Element::named(kind).ok_or(
                "a buffer starts with `str:`, `buf:`, `hex:`, or a type such as `i32:`, `u8:` or `f64:`",
            )?;
            let items: Option<_> =
                contents.split(',').map(|item| element.parse(item.trim())).collect();
            (element, items.ok_or("an element is not a number that fits the type")?)
        }
    };
    Ok(Written::Buffer(element, items))
}

impl Element {
    fn named(name: &str) -> Option<Self> {
        match (name.get(..1)?, name.get(1..)?.parse().ok()?) {
            ("f", 32) => Some(Self::Float(Format::Single)),
            ("f", 64) => Some(Self::Float(Format::Double)),
            (sign @ ("i" | "u"), width @ (8 | 16 | 32 | 64)) => {
                Some(Self::Integer { width, is_signed: sign == "i" })
            }
            _ => None,
        }
    }

    /// How many bytes one has.
    pub(super) fn size(self) -> usize {
        match self {
            Self::Text | Self::Hex => 1,
            Self::Integer { width, .. } => width as usize / 8,
            Self::Float(format) => format.width() as usize / 8,
        }
    }

    fn parse(self, text: &str) -> Option<u128> {
        if let Self::Float(format) = self {
            return Some(format.encode(text.parse().ok()?));
        }
        let width = self.size() as u32 * 8;
        match magnitude(text)? {
            (magnitude, true) if magnitude <= 1 << (width - 1) => {
                Some(magnitude.wrapping_neg() & mask(width))
            }
            (magnitude, false) if magnitude <= mask(width) => Some(magnitude),
            _ => None,
        }
    }

    /// A buffer of these as an argument would write it, with `?` for what is undefined.
    pub(super) fn show(self, items: &[Option<u128>]) -> String {
        let (mut text, separator) = match self {
            Self::Text => ("str:".to_owned(), ""),
            Self::Hex => ("hex:".to_owned(), ""),
            Self::Integer { width, is_signed } => {
                (format!("{}{width}:", if is_signed { 'i' } else { 'u' }), ",")
            }
            Self::Float(format) => (format!("f{}:", format.width()), ","),
        };
        let items = if self == Self::Text {
            items.strip_suffix(&[Some(0)]).unwrap_or(items)
        } else {
            items
        };
        for (index, item) in items.iter().enumerate() {
            text += if index == 0 { "" } else { separator };
            _ = match (self, *item) {
                (Self::Hex, None) => write!(text, "??"),
                (Self::Text, None) => write!(text, "\\x??"),
                (_, None) => write!(text, "?"),
                (Self::Text, Some(byte)) => write!(text, "{}", (byte as u8).escape_ascii()),
                (Self::Hex, Some(byte)) => write!(text, "{byte:02x}"),
                (Self::Integer { width, is_signed: true }, Some(bits)) => {
                    write!(text, "{}", signed(bits, width))
                }
                (Self::Integer { .. }, Some(bits)) => write!(text, "{bits}"),
                (Self::Float(format), Some(bits)) => write!(text, "{}", show_float(format, bits)),
            };
        }
        text
    }
}

/// The shortest text that reads back as the same number.
pub(super) fn show_float(format: Format, bits: u128) -> String {
    match format {
        Format::Single => format!("{:?}", f32::from_bits(bits as u32)),
        Format::Double => format!("{:?}", f64::from_bits(bits as u64)),
    }
}
