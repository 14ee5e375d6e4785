//! Operations on blocks of memory, whose `mem`s do not say how much they touch.

use std::cmp::Ordering;

use rtlssa_rtl::{Code, Expr, View};

use super::{Access, Cpu, Evaluated, Host, unsupported, width_of};
use crate::family::{Block, Length, Meaning, used};
use crate::ops::{self, Scalar, condition};
use crate::value::Origin;

/// A block, and the address at which it starts.
#[derive(Clone, Copy)]
struct Located<'a> {
    mem: Expr<'a>,
    start: u64,
}

impl<'a> Located<'a> {
    fn at(self, offset: u64, size: u32) -> Access<'a> {
        let address = self.start.wrapping_add(offset);
        Access {
            address,
            size,
            mem: self.mem,
            noted: None,
            is_computed: true,
            origin: Origin::NONE,
        }
    }
}

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// Does `(set dest src)` for a `dest` of mode `BLK`, which is a part of `pattern`.
    pub(super) fn set_block(
        &mut self,
        dest: Expr<'a>,
        src: Expr<'a>,
        pattern: Expr<'a>,
    ) -> Result<(), H::Stop> {
        let family = self.frame.family;
        let is_unspec = matches!(src.code(), Code::Unspec | Code::UnspecVolatile);
        match (family.meaning(src), src.operands().next()) {
            (Some(Meaning::PushRegisters), Some(first)) => return self.push(dest, first, pattern),
            (Some(Meaning::StoreBlock), Some(stored)) => return self.store_block(dest, stored),
            _ => {}
        }
        let block = (family.block)(pattern);
        let is_fill = block.is_some_and(|block| block.filler.is_some());
        if is_unspec && !is_fill || src.code() == Code::AsmOperands {
            if dest.is_volatile() {
                self.host.on_volatile(src)?;
            }
            return self.valueless(src);
        }
        let block = block.ok_or_else(|| unsupported(dest))?;
        let to = self.locate(dest)?;
        let length = self.length(block, to, src)?;
        match src.view() {
            View::Mem(_) => self.combine_blocks(to, src, None, length, block.step),
            View::Binary(code @ (Code::And | Code::Ior | Code::Xor), _, other) => {
                self.combine_blocks(to, other, Some(code), length, block.step)
            }
            View::Int(_) | View::Unspec(..) => {
                let filler = block.filler.unwrap_or(src);
                // An unspec repeats a byte, and a `use` says its own size.
                let size = if is_unspec { 1 } else { filler.mode().size().unwrap_or(1) };
                let value = self.eval(filler, 64)?.truncate(size * 8);
                for offset in (0..length).step_by(size as usize) {
                    self.host.tick()?;
                    self.store(to.at(offset, size), value)?;
                }
                Ok(())
            }
            _ => Err(unsupported(src).into()),
        }
    }

    /// Copies `length` bytes from `src`, or combines them with those of `to` by `code`.
    fn combine_blocks(
        &mut self,
        to: Located<'a>,
        src: Expr<'a>,
        code: Option<Code>,
        length: u64,
        step: u32,
    ) -> Result<(), H::Stop> {
        let from = self.locate(src)?;
        for offset in (0..length).step_by(step as usize) {
            self.host.tick()?;
            let size = (length - offset).min(step.into()) as u32;
            let mut value = self.load(from.at(offset, size))?;
            if let Some(code) = code {
                let old = self.load(to.at(offset, size))?;
                let combined = ops::binary(code, Scalar::Int(size * 8), old, value);
                value = combined.ok_or_else(|| unsupported(src))?;
            }
            self.store(to.at(offset, size), value)?;
        }
        Ok(())
    }

    /// The condition codes for the bytes of two blocks, as `memcmp` orders them.
    pub(super) fn compare_blocks(&mut self, a: Expr<'a>, b: Expr<'a>) -> Evaluated<'a, H> {
        let block = self.frame.insn.and_then(|insn| (self.frame.family.block)(insn.pattern()));
        let block = block.ok_or_else(|| unsupported(a))?;
        let (a, b) = (self.locate(a)?, self.locate(b)?);
        // Strings end at their first difference too, so the end is not looked for in advance.
        let (length, end) = match block.length {
            Length::String(end) => (u64::MAX, Some(self.eval(end, 8)?.truncate(8).bits)),
            _ => (self.length(block, a, b.mem)?, None),
        };
        let mut order = Ordering::Equal;
        let mut is_undefined = false;
        for offset in 0..length {
            self.host.tick()?;
            let x = self.load(a.at(offset, 1))?.truncate(8);
            let y = self.load(b.at(offset, 1))?.truncate(8);
            is_undefined |= !x.is_defined() || !y.is_defined();
            order = x.bits.cmp(&y.bits);
            if order.is_ne() || Some(x.bits) == end {
                break;
            }
        }
        Ok(condition::of_integers(order, order).undefined_if(is_undefined))
    }

    fn locate(&mut self, mem: Expr<'a>) -> Result<Located<'a>, H::Stop> {
        let address = self.address(mem)?;
        Ok(Located { mem, start: self.decisive(address)? })
    }

    fn length(
        &mut self,
        block: Block<'a>,
        first: Located<'a>,
        src: Expr<'a>,
    ) -> Result<u64, H::Stop> {
        let word = self.frame.word;
        Ok(match block.length {
            Length::Until(end) => {
                let end = self.eval(end, word)?;
                self.decisive(end)?.wrapping_sub(first.start)
            }
            Length::String(end) => {
                let start = self.locate(src)?.start;
                (self.find_byte(src, end)?.bits as u64).wrapping_sub(start) + 1
            }
            Length::Bytes(count) => {
                let count = self.eval(count, word)?.truncate(word);
                self.decisive(count)?
            }
            Length::OneMoreThanByte(count) => {
                let count = self.eval(count, word)?.truncate(8);
                self.decisive(count)? + 1
            }
        })
    }

    fn store_block(&mut self, dest: Expr<'a>, stored: Expr<'a>) -> Result<(), H::Stop> {
        // A constant has no mode, and then the block says how large it is.
        let stated = dest.mem_attrs().and_then(|attrs| attrs.size?.to_constant());
        let size = stored.mode().size().map(i64::from).or(stated);
        let Some(size @ 1..=16) = size else { return Err(unsupported(dest).into()) };
        let value = self.eval(stored, size as u32 * 8)?;
        let to = self.locate(dest)?;
        self.store(to.at(0, size as u32), value)
    }

    /// Stores `first` and the registers that `pattern` uses at the address of `dest`, going up.
    fn push(&mut self, dest: Expr<'a>, first: Expr<'a>, pattern: Expr<'a>) -> Result<(), H::Stop> {
        let to = self.locate(dest)?;
        let mut offset = 0;
        for reg in [first].into_iter().chain(used(pattern)) {
            let width = width_of(reg.mode())?;
            let value = self.eval(reg, width)?;
            self.store(to.at(offset, width / 8), value)?;
            offset += u64::from(width / 8);
        }
        Ok(())
    }
}
