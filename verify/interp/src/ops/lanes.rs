//! The lanes of a vector.

use rtlssa_rtl::{Code, Mode};

use super::Scalar;
use crate::value::{MAX_WIDTH, Value};
use crate::wide::Wide;

/// How a vector divides. Lane 0 is the least significant, which RTL calls the last on a big-endian
/// machine.
#[derive(Clone, Copy)]
pub(crate) struct Lanes {
    pub(crate) count: u32,
    pub(crate) scalar: Scalar,
}

impl Lanes {
    /// A scalar has one lane.
    pub(crate) fn of(mode: Mode) -> Option<Self> {
        let scalar = Scalar::of(mode.element())?;
        if !(8..=MAX_WIDTH).contains(&scalar.width()) || mode.is_scalable() {
            return None;
        }
        Some(Self { count: mode.size()? * 8 / scalar.width(), scalar })
    }

    pub(crate) fn width(self) -> u32 {
        self.count * self.scalar.width()
    }

    pub(crate) fn get(self, vector: Value, lane: u32) -> Value {
        vector.field(lane * self.scalar.width(), self.scalar.width())
    }

    pub(crate) fn get_wide(self, vector: &Wide, lane: u32) -> Value {
        vector.field(lane * self.scalar.width(), self.scalar.width())
    }

    pub(crate) fn set_wide(self, vector: &mut Wide, lane: u32, value: Value) {
        vector.set_field(lane * self.scalar.width(), self.scalar.width(), value);
    }

    pub(crate) fn build_wide(self, mut lane: impl FnMut(u32) -> Option<Value>) -> Option<Wide> {
        let mut vector = Wide::default();
        for index in 0..self.count {
            self.set_wide(&mut vector, index, lane(index)?);
        }
        Some(vector)
    }

    pub(crate) fn build(self, mut lane: impl FnMut(u32) -> Option<Value>) -> Option<Value> {
        let width = self.scalar.width();
        let mut vector = Value::new(0);
        for index in 0..self.count {
            vector = vector.with_field(index * width, width, lane(index)?);
        }
        Some(vector)
    }

    /// Gives each lane the one that `pick` names, counting through `a` and then `b`.
    pub(crate) fn permute(
        self,
        a: Value,
        b: Value,
        pick: impl Fn(u32, u32) -> u32,
    ) -> Option<Value> {
        self.build(|lane| {
            let from = pick(lane, self.count);
            Some(self.get(*[a, b].get((from / self.count) as usize)?, from % self.count))
        })
    }
}

/// A shift in which a count of `width` or more moves all bits out.
pub(crate) fn shift(code: Code, width: u32, a: Value, count: Value) -> Option<Value> {
    let all_out = match code {
        Code::Ashift | Code::Lshiftrt if count.bits >= width.into() => Value::new(0),
        Code::Ashiftrt if count.bits >= width.into() => a.field(width - 1, 1).sign_extend(1),
        _ => return super::binary(code, Scalar::Int(width), a, count),
    };
    Some(all_out.undefined_if(!count.is_defined()))
}
