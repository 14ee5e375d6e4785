//! Machine modes.

use std::fmt;

/// What kind of value a mode holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ModeClass {
    /// No value, or a constant that fits any mode: `VOID`.
    Void,
    /// Memory of no fixed size: `BLK`.
    Block,
    /// Condition codes: `CC`, `CCZ`, `CC_NZ` and so on.
    Cc,
    /// An integer.
    Int,
    /// An integer that does not fill its storage, or a pair of mask registers.
    PartialInt,
    /// A binary floating-point number.
    Float,
    /// A decimal floating-point number.
    DecimalFloat,
    /// A real and an imaginary part.
    Complex,
    /// A vector, or a tuple of vectors.
    Vector,
    /// A mode whose name says nothing that we know.
    Unknown,
}

const MAX_NAME: usize = 11;

/// The size and kind of a value, such as `SI` or `V4SF`.
///
/// GCC's modes differ by target and release, so a mode is its name and what the name implies.
///
/// ```
/// use rtlssa_rtl::{Mode, ModeClass};
///
/// let mode = Mode::from_name("V4SF").unwrap();
/// assert_eq!((mode.class(), mode.size(), mode.element()), (ModeClass::Vector, Some(16), Mode::SF));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mode {
    /// Padded with zeros.
    name: [u8; MAX_NAME],
    class: ModeClass,
    scalable: bool,
    /// How many vectors a tuple such as `V2x8QI` holds; otherwise 1.
    vectors: u8,
    /// In bytes; zero if unknown.
    size: u16,
}

macro_rules! common_modes {
    ($($name:ident: $doc:literal,)*) => {
        impl Mode {
            $(
                #[doc = $doc]
                pub const $name: Self = Self::from_name(stringify!($name)).unwrap();
            )*
        }
    };
}

common_modes! {
    VOID: "No mode.",
    BLK: "A block of memory.",
    CC: "The general condition-code mode.",
    BI: "One bit.",
    QI: "An 8-bit integer.",
    HI: "A 16-bit integer.",
    SI: "A 32-bit integer.",
    DI: "A 64-bit integer.",
    TI: "A 128-bit integer.",
    SF: "A single-precision float.",
    DF: "A double-precision float.",
    XF: "An x87 extended float.",
    TF: "A quadruple-precision float.",
}

impl Mode {
    /// The mode that dumps call `name`. `None` if no mode could have such a name.
    pub const fn from_name(name: &str) -> Option<Self> {
        let bytes = name.as_bytes();
        if bytes.is_empty() || bytes.len() > MAX_NAME || !bytes[0].is_ascii_uppercase() {
            return None;
        }
        let mut padded = [0; MAX_NAME];
        let mut index = 0;
        while index < bytes.len() {
            if !bytes[index].is_ascii_alphanumeric() && bytes[index] != b'_' {
                return None;
            }
            padded[index] = bytes[index];
            index += 1;
        }
        let (class, size) = scalar_facts(bytes);
        let mut mode = Self { name: padded, class, scalable: false, vectors: 1, size };
        if let Some(shape) = VectorShape::parse(bytes) {
            mode.class = ModeClass::Vector;
            mode.scalable = shape.scalable;
            mode.vectors = shape.vectors as u8;
            mode.size = shape.size();
        }
        Some(mode)
    }

    /// The integer mode that is exactly `bits` wide.
    pub fn int(bits: u32) -> Option<Self> {
        match bits {
            1 => Some(Self::BI),
            8 => Some(Self::QI),
            16 => Some(Self::HI),
            32 => Some(Self::SI),
            64 => Some(Self::DI),
            128 => Some(Self::TI),
            _ => None,
        }
    }

    /// The name, without GCC's `mode` suffix.
    pub fn name(&self) -> &str {
        let len = self.name.iter().position(|&byte| byte == 0).unwrap_or(MAX_NAME);
        std::str::from_utf8(&self.name[..len]).expect("names are ASCII")
    }

    /// What kind of value the mode holds.
    #[inline]
    pub fn class(self) -> ModeClass {
        self.class
    }

    /// The size in bytes, if the name tells it; for a scalable vector, the least size.
    ///
    /// `XF` is 16 bytes here: [`Machine::size_of`](crate::Machine::size_of) knows where it is 12.
    #[inline]
    pub fn size(self) -> Option<u32> {
        if self.size != 0 { Some(self.size.into()) } else { None }
    }

    /// The width in bits, if this is an integer mode.
    #[inline]
    pub fn int_bits(self) -> Option<u32> {
        if self.class != ModeClass::Int {
            return None;
        }
        Some(if self == Self::BI { 1 } else { u32::from(self.size) * 8 })
    }

    /// Whether this is a vector whose length is fixed only at run time.
    pub fn is_scalable(self) -> bool {
        self.scalable
    }

    /// How many vectors a tuple mode such as `V3x8QI` holds. Other modes give 1.
    #[inline]
    pub fn vectors(self) -> u32 {
        self.vectors.into()
    }

    /// The number of elements: the least for a scalable vector, 2 for a complex mode, else 1.
    pub fn lanes(self) -> u32 {
        match VectorShape::parse(self.name().as_bytes()) {
            Some(shape) => shape.lanes * shape.vectors,
            None if self.class == ModeClass::Complex => 2,
            None => 1,
        }
    }

    /// The mode of a vector's elements or of a complex number's parts; otherwise the mode itself.
    pub fn element(self) -> Self {
        let name = self.name();
        let element = match (self.class, name.as_bytes()) {
            (ModeClass::Vector, _) => Self::from_name(&name[name.len() - 2..]),
            (ModeClass::Complex, [b'C', _, _]) => Self::from_name(&name[1..]),
            (ModeClass::Complex, _) => Self::from_name(&format!("{}F", &name[..1])),
            _ => None,
        };
        element.unwrap_or(self)
    }
}

const fn scalar_facts(name: &[u8]) -> (ModeClass, u16) {
    use ModeClass::*;
    match name {
        b"VOID" => (Void, 0),
        b"BLK" => (Block, 0),
        [b'C', b'C', ..] => (Cc, 4),
        b"BI" => (Int, 1),
        [width, b'I'] if int_size(*width) != 0 => (Int, int_size(*width)),
        [b'P', width, b'I'] => (PartialInt, int_size(*width)),
        [b'P', b'2', width, b'I'] => (PartialInt, 2 * int_size(*width)),
        [b'C', width, b'I'] => (Complex, 2 * int_size(*width)),
        [width, b'F'] if float_size(*width) != 0 => (Float, float_size(*width)),
        [width, b'C'] if float_size(*width) != 0 => (Complex, 2 * float_size(*width)),
        [width @ (b'S' | b'D' | b'T'), b'D'] => (DecimalFloat, float_size(*width)),
        _ => (Unknown, 0),
    }
}

const fn int_size(letter: u8) -> u16 {
    match letter {
        b'Q' => 1,
        b'H' => 2,
        b'S' => 4,
        b'D' => 8,
        b'T' => 16,
        b'O' => 32,
        b'C' => 48,
        b'X' => 64,
        _ => 0,
    }
}

const fn float_size(letter: u8) -> u16 {
    match letter {
        b'H' | b'B' => 2,
        b'S' => 4,
        b'D' => 8,
        b'X' | b'T' | b'K' | b'I' => 16,
        _ => 0,
    }
}

/// The parts of a name such as `V4SI`, `VNx4SI` or `V2x4SI`.
struct VectorShape<'a> {
    scalable: bool,
    vectors: u32,
    lanes: u32,
    element: &'a [u8],
}

impl<'a> VectorShape<'a> {
    const fn parse(name: &'a [u8]) -> Option<Self> {
        let (scalable, rest) = match name {
            [b'V', b'N', b'x', rest @ ..] => (true, rest),
            [b'V', rest @ ..] => (false, rest),
            _ => return None,
        };
        let (vectors, (lanes, element)) = match rest {
            [count @ b'2'..=b'9', b'x', rest @ ..] => (*count - b'0', leading_number(rest)),
            _ => (1, leading_number(rest)),
        };
        if lanes == 0 || element.len() != 2 {
            return None;
        }
        Some(Self { scalable, vectors: vectors as u32, lanes, element })
    }

    const fn size(&self) -> u16 {
        let lanes = self.lanes as u64 * self.vectors as u64;
        let size = match self.element {
            // An SVE predicate has a bit for each byte of a vector, however many lanes it governs.
            b"BI" if self.scalable => lanes.div_ceil(16) * 2,
            b"BI" => lanes.div_ceil(8),
            element => {
                let (_, element_size) = scalar_facts(element);
                lanes * element_size as u64
            }
        };
        if size > u16::MAX as u64 { 0 } else { size as u16 }
    }
}

/// Takes at most six digits, so that nothing overflows.
const fn leading_number(mut text: &[u8]) -> (u32, &[u8]) {
    let mut value = 0;
    while let [digit @ b'0'..=b'9', rest @ ..] = text
        && value < 100_000
    {
        value = value * 10 + (*digit - b'0') as u32;
        text = rest;
    }
    (value, text)
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Debug for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
