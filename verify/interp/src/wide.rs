//! Values of up to 512 bits. Scalar code never meets them, so it pays nothing for their size.

use rtlssa_rtl::Mode;

use crate::value::{MAX_WIDTH, Value};

/// How many chunks of [`MAX_WIDTH`] bits the widest value has.
pub(crate) const CHUNKS: usize = 4;

/// Whether a value of `mode` is too wide for a [`Value`].
#[inline]
pub(crate) fn is_wide(mode: Mode) -> bool {
    mode.size() > Some(MAX_WIDTH / 8)
}

/// The least significant chunk comes first.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wide(pub(crate) [Value; CHUNKS]);

impl Wide {
    /// `low` with `above` in each other chunk.
    pub(crate) fn extending(low: Value, above: Value) -> Self {
        Self([low, above, above, above])
    }

    fn chunk(&self, index: u32) -> Value {
        self.0.get(index as usize).copied().unwrap_or_default()
    }

    /// Up to 128 bits, from bit `start` up.
    pub(crate) fn field(&self, start: u32, width: u32) -> Value {
        let (index, offset) = (start / MAX_WIDTH, start % MAX_WIDTH);
        let here = MAX_WIDTH - offset;
        let low = self.chunk(index).field(offset, width);
        if width <= here {
            return low;
        }
        low.with_field(here, width - here, self.chunk(index + 1))
    }

    /// Puts up to 128 bits in place, from bit `start` up.
    pub(crate) fn set_field(&mut self, start: u32, width: u32, part: Value) {
        let (index, offset) = ((start / MAX_WIDTH) as usize, start % MAX_WIDTH);
        let here = MAX_WIDTH - offset;
        if let Some(chunk) = self.0.get_mut(index) {
            *chunk = chunk.with_field(offset, width, part);
        }
        if width > here
            && let Some(chunk) = self.0.get_mut(index + 1)
        {
            *chunk = chunk.with_field(0, width - here, part.field(here, width - here));
        }
    }

    /// Each chunk of a value of `width` bits, with its own width.
    pub(crate) fn chunks(self, width: u32) -> impl Iterator<Item = (Value, u32)> {
        let starts = (0..width).step_by(MAX_WIDTH as usize);
        starts.map(move |start| {
            let width = (width - start).min(MAX_WIDTH);
            (self.field(start, width), width)
        })
    }

    pub(crate) fn undefined_if(self, condition: bool) -> Self {
        Self(self.0.map(|chunk| chunk.undefined_if(condition)))
    }
}

impl From<Value> for Wide {
    fn from(low: Value) -> Self {
        Self::extending(low, Value::new(0))
    }
}
