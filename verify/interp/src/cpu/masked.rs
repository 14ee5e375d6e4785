//! Loads and stores that touch only the lanes which a mask selects, as AVX2 and AVX-512 have.

use rtlssa_rtl::{Code, Expr, Mode, ModeClass, View};

use super::effect::Write;
use super::wide::EvaluatedWide;
use super::{Access, Cpu, Host, unsupported};
use crate::family::Meaning;
use crate::ops::lanes::Lanes;
use crate::value::{Value, signed};
use crate::wide::Wide;

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// The lanes, of so many, that `mask` selects: by the signs of a vector, or by an integer's bits.
    fn selected(&mut self, mask: Expr<'a>, count: u32) -> Result<Vec<u32>, H::Stop> {
        let value = self.eval_wide(mask, 64)?;
        let step = match Lanes::of(mask.mode()) {
            Some(lanes) if mask.mode().class() == ModeClass::Vector => lanes.scalar.width(),
            _ => 1,
        };
        let mut selected = Vec::new();
        for lane in 0..count {
            if self.decisive(value.field((lane + 1) * step - 1, 1))? != 0 {
                selected.push(lane);
            }
        }
        Ok(selected)
    }

    /// The access for each lane of `mem`. Its address may be a base, a vector of indices and a scale.
    fn lane_accesses(&mut self, mem: Expr<'a>, lanes: Lanes) -> Result<Vec<Lane<'a>>, H::Stop> {
        let width = lanes.scalar.width();
        let mut accesses = Vec::new();
        if let Some(Meaning::LaneAddresses) = self.frame.family.meaning(mem.operand(0)) {
            let parts: Vec<_> = mem.operand(0).operands().collect();
            let [base, indices, scale, ..] = parts[..] else { return Err(unsupported(mem).into()) };
            let shape = Lanes::of(indices.mode()).ok_or_else(|| unsupported(mem))?;
            let base = self.eval(base, self.frame.address_width)?;
            let (indices, scale) = (self.eval_wide(indices, 64)?, self.eval(scale, 64)?.bits);
            for lane in 0..lanes.count.min(shape.count) {
                let index = shape.get_wide(&indices, lane);
                let offset = (signed(index.bits, shape.scalar.width()) as u128).wrapping_mul(scale);
                let address = Value { bits: base.bits.wrapping_add(offset), ..base };
                let address = address.undefined_if(!index.is_defined());
                let address = address.truncate(self.frame.address_width);
                let access = Access { is_computed: true, ..Access::new(mem, address, width / 8) };
                accesses.push(Lane { address, access });
            }
            return Ok(accesses);
        }
        let base = self.address(mem)?;
        for lane in 0..lanes.count {
            let address = self.address_of_field(base, lanes.width(), lane * width, width);
            accesses.push(Lane { address, access: Access::within(mem, base, address, width / 8) });
        }
        Ok(accesses)
    }

    /// The lanes of `mem` that `mask` selects, and the others from `rest`.
    fn load_masked(
        &mut self,
        mem: Expr<'a>,
        mask: Expr<'a>,
        lanes: Lanes,
        rest: Wide,
    ) -> EvaluatedWide<'a, H> {
        let accesses = self.lane_accesses(mem, lanes)?;
        let mut vector = rest;
        for lane in self.selected(mask, accesses.len() as u32)? {
            let Lane { address, access } = accesses[lane as usize];
            self.decisive(address)?;
            lanes.set_wide(&mut vector, lane, self.load(access)?);
        }
        Ok(vector)
    }

    /// The value of `expr`, if it is a masked load or a gather.
    pub(super) fn masked_load(&mut self, expr: Expr<'a>) -> Result<Option<Wide>, H::Stop> {
        let Some(lanes) = Lanes::of(expr.mode()) else { return Ok(None) };
        let operands: Vec<_> = expr.operands().filter(|it| it.mode() != Mode::BLK).collect();
        let is_mem = |operand: Expr<'_>| operand.code() == Code::Mem;
        let (mem, mask, rest) = match (self.frame.family.meaning(expr), &operands[..]) {
            (Some(Meaning::MaskedMove), &[mask, mem]) if is_mem(mem) => (mem, mask, None),
            (Some(Meaning::Gather), &[rest, mem, mask] | &[rest, mask, mem]) if is_mem(mem) => {
                (mem, mask, if rest.code() == Code::Pc { None } else { Some(rest) })
            }
            // The RTL does not tell a masked load from a blend, which reads all the lanes.
            (_, &[loaded, rest, mask]) if H::IS_REAL && expr.code() == Code::VecMerge => {
                let is_wrapped =
                    matches!(self.frame.family.meaning(loaded), Some(Meaning::Operand(0)));
                let mem = if is_wrapped { loaded.operands().next() } else { Some(loaded) };
                match mem {
                    Some(mem) if is_mem(mem) && self.is_mask_register(mask) => {
                        (mem, mask, Some(rest))
                    }
                    _ => return Ok(None),
                }
            }
            _ => return Ok(None),
        };
        let rest = match rest {
            Some(rest) => self.eval_wide(rest, 64)?,
            None => Wide::default(),
        };
        self.load_masked(mem, mask, lanes, rest).map(Some)
    }

    fn is_mask_register(&self, mask: Expr<'_>) -> bool {
        mask.code() != Code::ConstInt && !self.frame.machine.order.bytes_big_endian
    }

    /// Queues `(set dest src)` if it is a masked store or a scatter, and says whether it is.
    pub(super) fn masked_store(&mut self, dest: Expr<'a>, src: Expr<'a>) -> Result<bool, H::Stop> {
        let (data, mask) = match src.view() {
            View::Ternary(Code::VecMerge, data, old, mask)
                if H::IS_REAL && old == dest && self.is_mask_register(mask) =>
            {
                (data, mask)
            }
            View::Unspec(..) => {
                let operands: Vec<_> = src.operands().collect();
                match (self.frame.family.meaning(src), &operands[..]) {
                    (Some(Meaning::MaskedMove), &[mask, data, old]) if old == dest => (data, mask),
                    (Some(Meaning::MaskedStore), &[data, _, mask])
                    | (Some(Meaning::Scatter), &[mask, data]) => (data, mask),
                    _ => return Ok(false),
                }
            }
            _ => return Ok(false),
        };
        let Some(lanes) = Lanes::of(data.mode()) else { return Ok(false) };
        let vector = self.eval_wide(data, 64)?;
        let accesses = self.lane_accesses(dest, lanes)?;
        for lane in self.selected(mask, accesses.len() as u32)? {
            let Lane { address, access } = accesses[lane as usize];
            self.decisive(address)?;
            self.writes.push(Write::memory(access, lanes.get_wide(&vector, lane)));
        }
        Ok(true)
    }
}

/// Where one lane is in memory.
#[derive(Clone, Copy)]
struct Lane<'a> {
    /// It need not be defined unless the lane is selected.
    address: Value,
    access: Access<'a>,
}
