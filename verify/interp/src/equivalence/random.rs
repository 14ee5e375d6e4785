//! Random values for inputs.

use rtlssa_rtl::{Code, Expr};

use super::inputs::Kind;
use crate::address::Space;
use crate::ops::float::Format;
use crate::value::{mask, mix};

/// How many constants of each type are kept.
const MAX_CONSTANTS: usize = 64;

/// Which values a run prefers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Style {
    /// Some of each of the others.
    #[default]
    Mixed,
    /// Values with which loops end and shift counts are in range.
    Small,
    /// The ends of each type's range, and NaNs, infinities and denormals.
    Extreme,
    /// The constants of the changed insns, and their neighbours.
    Mentioned,
    /// Any bits.
    Wide,
}

/// The numbers that some insns mention.
#[derive(Clone, Default)]
pub(super) struct Constants {
    integers: Vec<i64>,
    floats: Vec<f64>,
}

impl Constants {
    /// Adds those of `expr`, but for the offsets in its addresses.
    pub(super) fn add(&mut self, expr: Expr<'_>) {
        if let Some(integer) = expr.as_int() {
            if self.integers.len() < MAX_CONSTANTS && !self.integers.contains(&integer) {
                self.integers.push(integer);
            }
        } else if let Some(float) = expr.as_float() {
            if self.floats.len() < MAX_CONSTANTS {
                self.floats.push(float);
            }
        } else if expr.code() != Code::Mem {
            for operand in expr.operands() {
                self.add(operand);
            }
        }
    }

    /// The largest integer that is at most `limit`.
    pub(super) fn largest_up_to(&self, limit: u64) -> u64 {
        let sizes = self.integers.iter().map(|integer| integer.unsigned_abs());
        sizes.filter(|&size| size <= limit).max().unwrap_or(0)
    }
}

/// The hashes of a counter, as random numbers. Verdicts depend on them, so they do not come from a
/// crate, whose next release might give others.
#[derive(Clone, Debug)]
pub(super) struct Random(pub(super) u64);

impl Random {
    pub(super) fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(1);
        mix(self.0, 0)
    }

    pub(super) fn bits(&mut self) -> u128 {
        u128::from(self.next()) << 64 | u128::from(self.next())
    }

    pub(super) fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.next()) * bound as u128) >> 64) as usize
    }

    pub(super) fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub(super) fn pick<'i, T>(&mut self, items: &'i [T]) -> Option<&'i T> {
        items.get(self.below(items.len()))
    }

    pub(super) fn one_of<T: Copy, const N: usize>(&mut self, items: [T; N]) -> T {
        items[self.below(N)]
    }

    /// An aligned pointer to an object of its own.
    pub(super) fn pointer(&mut self, width: u32) -> u128 {
        let heap = &Space::of_width(width).heap;
        ((heap.start + self.next() % (heap.end - heap.start)) & !63).into()
    }

    pub(super) fn value(
        &mut self,
        kind: Kind,
        width: u32,
        style: Style,
        constants: &Constants,
    ) -> u128 {
        let value = match kind {
            Kind::Rare => self.one_in(8).into(),
            Kind::Pointer => self.pointer(width),
            Kind::Extended(format) => format.encode(self.float(Format::Double, style, constants)),
            Kind::Float(format) => format.encode(self.float(format, style, constants)),
            Kind::Integer if width > 64 => self.lanes(width, style, constants),
            Kind::Integer => self.integer(width, style, constants),
        };
        value & mask(width)
    }

    /// The style of one value. Even a run with a style of its own has some values of the others.
    fn blend(&mut self, style: Style) -> Style {
        if style != Style::Mixed && !self.one_in(4) {
            return style;
        }
        match self.below(16) {
            0..8 => Style::Small,
            8..11 => Style::Extreme,
            11 => Style::Mentioned,
            _ => Style::Wide,
        }
    }

    pub(super) fn small(&mut self) -> u128 {
        let bound = self.one_of([1, 2, 4, 10, 10, 10, 33, 70]);
        self.below(bound) as u128
    }

    fn integer(&mut self, width: u32, style: Style, constants: &Constants) -> u128 {
        let neighbour = self.one_of([0, 0, 1, -1]);
        match (self.blend(style), self.pick(&constants.integers)) {
            (Style::Small, _) if self.one_in(6) => !self.small(),
            (Style::Small, _) => self.small(),
            (Style::Mentioned, Some(&constant)) => {
                let constant = i128::from(constant);
                (self.one_of([constant, constant, -constant]) + neighbour) as u128
            }
            (Style::Extreme | Style::Mentioned, _) => {
                // A register is often wider than the type of the value in it.
                let narrow = self.one_of([8, 16, 32, 32, width, width]).clamp(1, width.max(1));
                let any_bit = 1 << self.below(width as usize);
                let sign = 1i128 << (narrow - 1);
                (self.one_of([0, sign, sign, -sign, 2 * sign, any_bit]) + neighbour) as u128
            }
            _ => {
                let bits = self.next();
                let shorter = bits >> self.below(64);
                let whole = bits.into();
                self.one_of([whole, whole, whole, bits as i32 as u128, shorter.into()])
            }
        }
    }

    fn float(&mut self, format: Format, style: Style, constants: &Constants) -> f64 {
        let sign = self.one_of([1.0, -1.0]);
        let neighbour = |number, by| format.decode(format.encode(number).wrapping_add_signed(by));
        let step = self.one_of([0, 0, 1, -1]);
        match (self.blend(style), self.pick(&constants.floats)) {
            (Style::Small, _) => sign * self.small() as f64 / self.one_of([1.0, 1.0, 2.0, 4.0]),
            (Style::Mentioned, Some(&constant)) => neighbour(constant, step),
            (Style::Extreme | Style::Mentioned, _) => {
                // Around these powers of two, conversions to and from integers change their ways.
                let power = f64::from(self.one_of([23, 24, 31, 32, 52, 53, 63, 64])).exp2();
                let special = [neighbour(0.0, 1), neighbour(f64::INFINITY, -1)];
                let rare = self.one_of([special[0], special[1], neighbour(power, step)]);
                match self.below(8) {
                    0..2 => f64::NAN,
                    2..4 => sign * 0.0,
                    4 => sign * f64::INFINITY,
                    _ => sign * rare,
                }
            }
            _ if self.one_in(4) => self.next() as i64 as f64,
            // These are rounded by most operations.
            _ => f64::from(self.next() as i32) / 1e6,
        }
    }

    /// A value that may be a vector of any type.
    fn lanes(&mut self, width: u32, style: Style, constants: &Constants) -> u128 {
        let (kind, lane) = self.one_of([
            (Kind::Integer, 8),
            (Kind::Integer, 16),
            (Kind::Integer, 32),
            (Kind::Integer, 64),
            (Kind::Integer, 64),
            (Kind::Float(Format::Single), 32),
            (Kind::Float(Format::Double), 64),
        ]);
        let mut bits = 0;
        for _ in 0..width.div_ceil(lane) {
            bits = bits << lane | self.value(kind, lane, style, constants);
        }
        bits
    }
}
