//! The world of a real run, in which nothing is made up.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Expr, Insn, InsnUid, Machine, RtxFlags};
use rustc_hash::FxHashMap;

use super::tables::Tables;
use super::{Event, Registers};
use crate::address::{Space, Symbols};
use crate::cpu::{Access, Host, unsupported};
use crate::memory::Memory;
use crate::value::Value;
use crate::{Data, Fault};

/// How many 8-byte words a run may write.
const MAX_WORDS: usize = 1 << 23;

/// The room for each buffer. A store beyond its bytes stops the run.
const BUFFER_ROOM: u64 = 1 << 24;

pub(super) type Observer<'r> = &'r dyn Fn(Event<'_>);

pub(super) enum Stop {
    Fault(Fault),
    /// The argument at this index must be passed as these bits instead.
    Extend {
        argument: usize,
        bits: u64,
    },
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

pub(super) struct Process<'r, 'a> {
    data: &'r Data,
    tables: &'r Tables,
    space: &'static Space,
    memory: Memory,
    /// The addresses of its words that are in the stack, the lowest first.
    stack_words: BinaryHeap<Reverse<u64>>,
    /// How much of the heap the buffers and `malloc` have taken.
    heap_size: u64,
    /// What notes have said of pooled constants that the data lacks.
    pub(super) constants: Memory,
    /// The places of the symbols that the data does not define.
    outside: Symbols,
    /// The address of each symbol that the run has met.
    symbols: FxHashMap<&'a str, u64>,
    /// The bits of the arguments, if they may still be extended.
    pub(super) arguments: Vec<u128>,
    insn: Option<Insn<'a>>,
    pub(super) steps: u64,
    step_limit: u64,
    /// The first use of undefined bits in the running function, with its insn if it has one.
    pub(super) undefined_use: Option<Option<InsnUid>>,
    pub(super) observer: Option<Observer<'r>>,
}

impl<'r> Process<'r, '_> {
    pub(super) fn new(
        data: &'r Data,
        tables: &'r Tables,
        machine: &Machine,
        step_limit: u64,
    ) -> Self {
        Self {
            data,
            tables,
            space: Space::of(machine),
            memory: Memory::new(machine.order.bytes_big_endian),
            stack_words: BinaryHeap::new(),
            heap_size: 0,
            constants: Memory::new(machine.order.bytes_big_endian),
            outside: data.outside.clone(),
            symbols: FxHashMap::default(),
            arguments: Vec::new(),
            insn: None,
            steps: 0,
            step_limit,
            undefined_use: None,
            observer: None,
        }
    }

    #[inline]
    pub(super) fn notify(&self, event: Event<'_>) {
        if let Some(observer) = self.observer {
            observer(event);
        }
    }

    /// The symbol without contents that `address` is in or near.
    fn name_near(&self, address: u64) -> Option<&str> {
        self.outside.name_near(self.space, address)
    }

    /// The symbol without contents that is at `address`.
    pub(super) fn name_at(&self, address: u64) -> Option<&str> {
        if address.is_multiple_of(self.space.symbol_size) { self.name_near(address) } else { None }
    }

    pub(super) fn read(
        &self,
        address: u64,
        size: u32,
        noted: Option<u128>,
    ) -> Result<Value, Fault> {
        let (value, missing) = self.memory.read(address, size);
        if missing == 0 {
            return Ok(value);
        }
        // Code may read past the end of a string as far as it knows the page to go.
        let is_just_past =
            self.space.heap.contains(&address) && self.memory.is_written(address & !63, 1);
        if self.space.stack.contains(&address) || is_just_past {
            return Ok(value.blend(missing, Value::junk(Self::JUNK)));
        }
        if let Some(initial) = self.data.read(address, size).or(noted.map(Value::new)) {
            return Ok(value.blend(missing, initial));
        }
        if self.constants.is_written(address, size) {
            return Ok(value.blend(missing, self.constants.read_or_zero(address, size)));
        }
        // A late pass may drop the mark that says that the global offset table is read-only.
        if let Some(contents) = self.space.linked_contents(address, size) {
            return Ok(contents.into());
        }
        match self.name_near(address) {
            Some(name) => Err(Fault::MissingData(name.to_owned())),
            None => Err(Fault::BadAddress(address)),
        }
    }

    pub(super) fn write(&mut self, address: u64, size: u32, value: Value) -> Result<(), Fault> {
        let exists = self.space.stack.contains(&address)
            || self.memory.is_written(address, size)
            || self.data.read(address, size).is_some()
            || self.name_near(address).is_some();
        if !exists {
            return Err(Fault::BadAddress(address));
        }
        if self.memory.word_count() > MAX_WORDS {
            return Err(Fault::OutOf("memory"));
        }
        let words = self.memory.word_count();
        self.memory.write(address, size, value);
        if self.memory.word_count() > words && self.space.stack.contains(&address) {
            self.stack_words
                .extend((address & !7..address + u64::from(size)).step_by(8).map(Reverse));
        }
        Ok(())
    }

    /// Makes the stack undefined below `pointer`, and shows `on_word` each word that had a value.
    pub(super) fn forget_stack_below(&mut self, pointer: u64, mut on_word: impl FnMut(u64)) {
        if !self.space.stack.contains(&pointer) {
            return;
        }
        while let Some(&Reverse(word)) = self.stack_words.peek()
            && word < pointer
        {
            if word + 8 > pointer {
                return self.memory.forget(word, (pointer - word) as u32);
            }
            self.stack_words.pop();
            self.memory.remove_word(word);
            on_word(word);
        }
    }

    pub(super) fn buffer_address(&self, index: usize) -> u64 {
        self.space.heap.start + index as u64 * BUFFER_ROOM
    }

    pub(super) fn place_buffers(&mut self, buffers: &[Vec<u8>]) -> Result<(), Fault> {
        for bytes in buffers {
            let address = self.allocate(bytes.len() as u64, Value::new(0))?;
            self.heap_size = self.heap_size.next_multiple_of(BUFFER_ROOM);
            for (address, &byte) in (address..).zip(bytes) {
                self.memory.write(address, 1, Value::new(byte.into()));
            }
        }
        Ok(())
    }

    pub(super) fn read_buffers(&self, buffers: &[Vec<u8>]) -> Result<Vec<Vec<Option<u8>>>, Fault> {
        let byte = |address| Ok(self.read(address, 1, None)?.defined_bits().map(|bits| bits as u8));
        let buffer = |(index, bytes): (usize, &Vec<u8>)| {
            (self.buffer_address(index)..).take(bytes.len()).map(byte).collect()
        };
        buffers.iter().enumerate().map(buffer).collect()
    }

    /// The address of a new object of `size` bytes, each of which is `filler`. A gap follows it.
    pub(super) fn allocate(&mut self, size: u64, filler: Value) -> Result<u64, Fault> {
        let address = self.space.heap.start + self.heap_size;
        let is_full =
            self.memory.word_count() > MAX_WORDS || address + BUFFER_ROOM > self.space.heap.end;
        if size > BUFFER_ROOM / 2 || is_full {
            return Err(Fault::OutOf("memory"));
        }
        self.heap_size += size.next_multiple_of(64) + 64;
        for byte in address..address + size {
            self.memory.write(byte, 1, filler);
        }
        Ok(address)
    }
}

impl<'a> Host<'a> for Process<'_, 'a> {
    type Stop = Stop;

    const JUNK: u128 = 0;
    const IS_REAL: bool = true;

    fn symbol(&mut self, name: &'a str) -> Result<u64, Fault> {
        if let Some(&address) = self.symbols.get(name) {
            return Ok(address);
        }
        let address = self.data.place(name, self.space, &mut self.outside)?;
        self.symbols.insert(name, address);
        Ok(address)
    }

    fn load(&mut self, access: Access<'a>) -> Result<Value, Stop> {
        self.notify(Event::Load { address: access.address, size: access.size });
        let result = self.read(access.address, access.size, access.noted);
        if let Some(bits) = access.noted
            && self.name_near(access.address).is_some()
        {
            self.constants.write(access.address, access.size, Value::new(bits));
        }
        if let Err(Fault::MissingData(_)) = result
            && access.mem.flags().contains(RtxFlags::UNCHANGING)
            && let Some(entry) = self.insn.and_then(|insn| self.data.pool_entry(insn))
        {
            let offset = access.address % self.space.symbol_size;
            return Ok(self.read(entry + offset, access.size, None)?);
        }
        Ok(result?)
    }

    fn store(&mut self, access: Access<'a>, value: Value) -> Result<(), Stop> {
        self.notify(Event::Store { address: access.address, size: access.size });
        Ok(self.write(access.address, access.size, value)?)
    }

    #[inline]
    fn on_insn(&mut self, insn: Insn<'a>, regs: &[Value]) {
        self.insn = Some(insn);
        self.notify(Event::Insn(insn, Registers(regs)));
    }

    #[inline]
    fn on_block(&mut self, block: BlockId) {
        self.notify(Event::Block(block));
    }

    #[inline]
    fn tick(&mut self) -> Result<(), Stop> {
        if self.steps == self.step_limit {
            return Err(Fault::StepLimit(self.step_limit).into());
        }
        self.steps += 1;
        Ok(())
    }

    fn opaque(&mut self, expr: Expr<'a>, _: Value) -> Result<Value, Stop> {
        Err(unsupported(expr).into())
    }

    fn known_table_entry(&self, table: InsnUid, index: u64) -> Option<BlockId> {
        self.tables.entry(self.insn?.function(), table, index.try_into().ok()?)
    }

    fn allow_guess(&mut self, why: impl FnOnce() -> Fault) -> Result<(), Stop> {
        Err(why().into())
    }

    fn uses_undefined(&mut self, insn: Option<InsnUid>) -> Result<(), Stop> {
        self.undefined_use.get_or_insert(insn);
        Ok(())
    }

    fn on_promotion(&mut self, _: Expr<'a>, found: Value, promised: Value) -> Result<(), Stop> {
        if !found.is_defined() || found.bits == promised.bits {
            return Ok(());
        }
        // The caller must extend an argument as the function's type for it says.
        if let Some(index) = found.origin.index()
            && self.arguments.get(index) == Some(&found.bits)
        {
            return Err(Stop::Extend { argument: index, bits: promised.bits as u64 });
        }
        Ok(())
    }
}
