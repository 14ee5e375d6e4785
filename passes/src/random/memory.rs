//! The statements that load and store.

use rtlssa_rtl::{Code, ExprId, Mode, RtxFlags};

use super::recipe::Statement;
use super::writer::{VARIABLES, Writer};

/// How many bytes are accessed at each base. They are few, so that accesses often overlap.
pub(super) const AREA_SIZE: i64 = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Base {
    /// One of the two pointers, which may point anywhere.
    Pointer(usize),
    Global,
    Frame,
}

#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) base: Base,
    pub(super) offset: i64,
    pub(super) mode: Mode,
}

fn size_of(mode: Mode) -> i64 {
    mode.size().map_or(1, i64::from)
}

impl Writer<'_> {
    pub(super) fn any_base(&mut self) -> Base {
        use Base::{Frame, Global, Pointer};
        // After allocation the frame has no pointer of its own, and registers are scarce.
        if self.is_allocated() || self.machine.frame_pointer.is_none() {
            return self.pick(&[Pointer(0), Pointer(0), Pointer(1)]);
        }
        self.pick(&[Pointer(0), Pointer(0), Pointer(0), Pointer(1), Pointer(1), Global, Frame])
    }

    /// The start of `count` aligned elements of `mode`.
    pub(super) fn any_place(&mut self, mode: Mode, count: i64) -> Place {
        let last = (AREA_SIZE / size_of(mode) - count).clamp(0, 3);
        Place { base: self.any_base(), offset: size_of(mode) * self.rng.i64(0..=last), mode }
    }

    fn any_access_mode(&mut self) -> Mode {
        let (wide, int) = (self.wide, self.int);
        self.pick(&[wide, wide, wide, wide, int, int, Mode::HI, Mode::QI])
    }

    pub(super) fn offset_from(&mut self, reg: ExprId, offset: i64) -> ExprId {
        if offset == 0 {
            return reg;
        }
        let offset = self.b.int(offset);
        self.b.binary(Code::Plus, self.wide, reg, offset)
    }

    pub(super) fn address(&mut self, base: Base, mut offset: i64) -> ExprId {
        let reg = match base {
            Base::Pointer(index) => self.long_lived(VARIABLES + index),
            Base::Global => *self.global.get_or_insert_with(|| self.b.pseudo(self.wide)),
            Base::Frame => {
                self.uses_frame = true;
                if self.machine.stack.frame_grows_down {
                    offset -= AREA_SIZE;
                }
                let pointer = self.machine.frame_pointer.expect("`any_base` has checked");
                self.b.reg(self.wide, pointer)
            }
        };
        self.offset_from(reg, offset)
    }

    pub(super) fn mem(&mut self, place: Place) -> ExprId {
        let address = self.address(place.base, place.offset);
        self.b.mem(place.mode, address)
    }

    /// A local that is read before it is set would make runs undefined.
    pub(super) fn clear_frame(&mut self) {
        let zero = self.b.int(0);
        for offset in (0..AREA_SIZE).step_by(size_of(self.wide) as usize) {
            let mem = self.mem(Place { base: Base::Frame, offset, mode: self.wide });
            self.assign(mem, zero);
        }
    }

    fn load_from(&mut self, mem: ExprId) {
        let mode = self.mode_of(mem);
        let mut dest = self.destination();
        if self.mode_of(dest).size() < mode.size() || mode == self.int && !self.one_in(3) {
            dest = self.variable(mode);
        }
        self.assign_extended(dest, mem);
    }

    fn store_to(&mut self, mem: ExprId) {
        let mode = self.mode_of(mem);
        let value = if self.one_in(6) {
            self.pick_stored_constant()
        } else {
            let whole = if mode == self.wide { self.source(mode) } else { self.any_variable() };
            self.low_part(mode, whole)
        };
        self.assign(mem, value);
    }

    fn pick_stored_constant(&mut self) -> ExprId {
        if self.rng.bool() { self.b.int(0) } else { self.small_constant() }
    }

    fn access(&mut self, place: Place, is_store: bool) {
        let mut mem = self.mem(place);
        if self.one_in(40) {
            mem = self.b.with_flags(mem, RtxFlags::VOLATILE);
        }
        if is_store { self.store_to(mem) } else { self.load_from(mem) }
    }

    /// Sets `dest` to an extended load.
    pub(super) fn load_narrow(&mut self, dest: ExprId) {
        let mode = self.narrower_mode(self.mode_of(dest));
        let place = self.any_place(mode, 1);
        let mem = self.mem(place);
        self.assign_extended(dest, mem);
    }

    pub(super) fn single_load(&mut self) {
        let mode = self.any_access_mode();
        let place = self.any_place(mode, 1);
        self.access(place, false);
    }

    pub(super) fn single_store(&mut self) {
        let mode = self.any_access_mode();
        let place = self.any_place(mode, 1);
        self.access(place, true);
    }

    pub(super) fn neighbours(&mut self, between: &[Statement]) {
        let mode = self.pick(&[self.wide, self.wide, self.int]);
        let count = self.pick(&[2, 2, 3]);
        let first = self.any_place(mode, count);
        let is_store = self.rng.bool();
        let mut elements: Vec<_> = (0..count).collect();
        self.rng.shuffle(&mut elements);
        for (turn, element) in elements.into_iter().enumerate() {
            if turn == 1 {
                self.statements(between);
            }
            let offset = first.offset + element * size_of(mode);
            self.access(Place { offset, ..first }, is_store);
        }
    }

    pub(super) fn repeat(&mut self, between: &[Statement]) {
        let mode = self.any_access_mode();
        let mut places = [self.any_place(mode, 1); 2];
        if mode != Mode::QI && self.one_in(3) {
            let part = self.narrower_mode(mode);
            let offset = size_of(part) * self.rng.i64(0..size_of(mode) / size_of(part));
            places[1].offset += offset;
            places[1].mode = part;
            self.rng.shuffle(&mut places);
        }
        let starts_with_store = !self.one_in(5);
        let ends_with_store = self.rng.bool();
        self.access(places[0], starts_with_store);
        self.statements(between);
        self.access(places[1], ends_with_store);
    }

    pub(super) fn indexed(&mut self) {
        let mut index = match self.counters.last() {
            Some(&counter) => counter,
            None => {
                let variable = self.any_variable();
                let mask = self.b.int(3);
                self.compute(Code::And, variable, mask)
            }
        };
        if self.one_in(3) {
            let three = self.b.int(3);
            index = self.compute(Code::Mult, index, three);
        }
        if self.mode_of(index) != self.wide {
            let extended = self.b.unary(Code::SignExtend, self.wide, index);
            index = self.force_reg(self.wide, extended);
        }
        let mode = self.pick(&[self.wide, self.int]);
        let shift = self.b.int(size_of(mode).ilog2().into());
        let offset = self.compute(Code::Ashift, index, shift);
        let pointer = self.any_pointer();
        let address = self.compute(Code::Plus, pointer, offset);
        let mem = self.b.mem(mode, address);
        if self.rng.bool() { self.store_to(mem) } else { self.load_from(mem) }
    }

    pub(super) fn any_pointer(&mut self) -> ExprId {
        let index = self.pick(&[0, 0, 1]);
        self.long_lived(VARIABLES + index)
    }

    pub(super) fn change_pointer(&mut self) {
        let dest = self.any_pointer();
        let from = if self.one_in(3) { self.any_pointer() } else { dest };
        let offset = size_of(self.wide) * self.pick(&[-1, 1, 1, 2]);
        let mut value = self.offset_from(from, offset);
        if self.one_in(3) {
            value = self.b.mem(self.wide, value);
        }
        self.assign(dest, value);
    }
}
