//! The stack in a test run, and which parts of it a callee can reach.
//!
//! A dump gives neither the start nor the size of a local. It names the variable of most accesses,
//! and a callee is taken to reach all that those names do not rule out.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rtlssa_rtl::{Code, CodeClass, Expr, ExprId, Function, Insn, InsnKind, RtxFlags, View};
use rustc_hash::{FxHashMap, FxHashSet};

use super::trace::Slot;
use crate::address::Space;
use crate::cpu::{Access, Virtual};
use crate::frame_map::SPILL_SLOT;
use crate::memory::{Memory, bytes};
use crate::value::{MAX_WIDTH, Value, mask, mix_text};

/// How far from a pointer its object is taken to go, at most.
const MAX_OBJECT_SIZE: u64 = 1 << 20;

/// What accesses have shown of one variable.
struct Extent {
    bytes: Range<u64>,
    /// Whether the variable starts where `bytes` does.
    has_start: bool,
    /// Whether an access was to a member, so that there may be more of them.
    has_members: bool,
}

/// The variables of the original's frame, by the hashes of their names. They last from run to run.
#[derive(Default)]
pub(super) struct Variables {
    extents: FxHashMap<u64, Extent>,
    seen: FxHashSet<ExprId>,
    /// The bytes of the arguments that GCC takes not to change, whatever addresses are handed out.
    pub(super) constant_arguments: FxHashSet<u64>,
}

impl Variables {
    /// How many accesses have shown something.
    pub(super) fn access_count(&self) -> usize {
        self.seen.len() + self.constant_arguments.len()
    }

    /// The lowest address of the variables that `pointer` points into.
    fn start_of(&self, pointer: u64) -> u64 {
        let around = self.extents.values().filter(|extent| extent.bytes.contains(&pointer));
        around.map(|extent| extent.bytes.start).fold(pointer, u64::min)
    }

    pub(super) fn note(&mut self, access: Access<'_>) {
        // An index that comes from the input or from a loop may be out of bounds.
        if access.is_computed || self.seen.contains(&access.mem.id()) {
            return;
        }
        let Some(source) = source(access.mem) else { return };
        let Some(name) = variable(source) else { return };
        self.seen.insert(access.mem.id());
        let offset = access.mem.mem_attrs().and_then(|attrs| attrs.offset?.to_constant());
        let offset = if name == source { offset } else { None };
        let start = access.address.wrapping_sub(offset.unwrap_or(0) as u64);
        let end = access.address + u64::from(access.size);
        let new = Extent { bytes: start..end, has_start: false, has_members: false };
        let extent = self.extents.entry(mix_text(0, name)).or_insert(new);
        extent.bytes = extent.bytes.start.min(start)..extent.bytes.end.max(end);
        extent.has_start |= offset.is_some();
        extent.has_members |= offset != Some(0);
    }
}

/// What the attributes of `mem` say that it is in the source, such as `b.n`.
pub(super) fn source(mem: Expr<'_>) -> Option<&str> {
    Some(mem.pool().text(mem.mem_attrs()?.source?))
}

/// The variable that a memory reference is to: `b` in both `b.n` and `MEM[(int *)&b + 8B]`.
pub(super) fn variable(source: &str) -> Option<&str> {
    let text = match source.split_once('&') {
        Some((_, addressed)) => addressed,
        None if source.starts_with("MEM") || source.contains("->") => return None,
        None => source,
    };
    // A temporary is called `D.123`.
    let is_end = |&(at, letter): &(usize, char)| match letter {
        '.' => !text[at + 1..].starts_with(|next: char| next.is_ascii_digit()),
        _ => !letter.is_alphanumeric() && letter != '_',
    };
    let end = text.char_indices().find(is_end).map_or(text.len(), |(at, _)| at);
    if end == 0 { None } else { Some(&text[..end]) }
}

/// Whether the compiler has chosen the place of `mem`, so that no input can move it out of bounds.
pub(super) fn is_direct(mem: Expr<'_>, func: &Function) -> bool {
    let machine = func.machine();
    let address = mem.operand(0);
    let base = match address.view() {
        View::Binary(Code::Plus, base, offset) if offset.as_int().is_some() => base,
        _ if address.code().class() == CodeClass::AutoInc => address.operand(0),
        _ => address,
    };
    let is_pointer = base.as_reg().is_some_and(|reg| {
        [machine.stack_pointer, machine.frame_pointer, machine.arg_pointer].contains(&Some(reg))
            || Virtual::POINTERS.iter().any(|which| which.reg(machine) == reg)
    });
    let has_offset = mem.mem_attrs().is_some_and(|attrs| attrs.offset.is_some());
    let is_fixed = |name: &str| {
        let mut indices = name.split('[').skip(1);
        name == SPILL_SLOT
            || variable(name).is_some()
                && !name.contains(" + ")
                && !name.contains("index:")
                && indices
                    .all(|index| index.starts_with(|it: char| it.is_ascii_digit() || it == '('))
    };
    // The area of `alloca` is at a known place, but its size is not known.
    let is_indirect = source(mem).is_some_and(|it| it != SPILL_SLOT && variable(it).is_none());
    is_pointer && !is_indirect || has_offset && source(mem).is_some_and(is_fixed)
}

/// MIPS saves the pointer to its offset table through an unspec, which is not marked as a save.
pub(super) fn saves_pic_reg(insn: Insn<'_>) -> bool {
    let Some(reg) = insn.function().machine().pic_reg else { return false };
    insn.single_set().is_some_and(|(dest, src)| {
        dest.code() == Code::Mem
            && src.code() == Code::Unspec
            && src.operands().any(|it| it.as_reg() == Some(reg))
    })
}

/// Whether `insn` stores to `mem` what belongs to no local: a spill, a saved register or an argument.
fn is_private(insn: Insn<'_>, mem: Expr<'_>) -> bool {
    let is_push = |address: Expr<'_>| {
        address.code().class() == CodeClass::AutoInc
            && address.operand(0).as_reg() == insn.function().machine().stack_pointer
    };
    insn.flags().contains(RtxFlags::FRAME_RELATED)
        || saves_pic_reg(insn)
        || source(mem) == Some(SPILL_SLOT)
        || is_push(mem.operand(0))
}

/// How sure it is that a callee can reach a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reach {
    /// Only if it was given a pointer into the middle of an object.
    Below,
    /// Unless the object that it was given ends first.
    Above,
    Certain,
}

#[derive(Clone, Copy)]
struct Stored {
    size: u32,
    variable: Option<u64>,
}

/// The member of a local that an access names: `s.a` in both `s.a` and `s.a[i]`.
#[derive(Clone, Copy)]
struct Member {
    variable: u64,
    path: u64,
    is_indexed: bool,
}

impl Member {
    fn of(mem: Expr<'_>) -> Option<Self> {
        let source = source(mem)?;
        let name = variable(source)?;
        if !source.strip_prefix(name)?.starts_with('.') {
            return None;
        }
        let path = source.split_once('[').map_or(source, |(array, _)| array);
        Some(Self {
            variable: mix_text(0, name),
            path: mix_text(0, path),
            is_indexed: path != source,
        })
    }
}

/// A store of the original's that another function may reach.
#[derive(Clone, Copy, Debug)]
pub(super) struct ExposedStore {
    pub(super) address: u64,
    pub(super) size: u32,
    pub(super) reach: Reach,
}

/// What another function may write, by the original's view. Both versions go by it.
#[derive(Clone, Debug, Default)]
pub(super) struct Exposure {
    pub(super) stores: Vec<ExposedStore>,
    /// The addresses in the stack that have been handed out.
    pointers: Vec<u64>,
    /// Where the incoming arguments that have been handed out start.
    first_argument: Option<u64>,
}

pub(super) struct Stack {
    space: &'static Space,
    pub(super) memory: Memory,
    /// The words that have been written, by address.
    written: BTreeSet<u64>,
    /// The lowest of those.
    lowest: u64,
    /// The original's stores that no callee has overwritten, by address.
    stores: BTreeMap<u64, Stored>,
    /// The addresses that the original has handed out.
    escaped: BTreeSet<u64>,
    /// The addresses through which a callee has had the chance to fill the frame.
    filled_from: Vec<u64>,
    first_filled_argument: Option<u64>,
    /// The member as which the original last accessed each byte.
    members: FxHashMap<u64, Member>,
    /// Whether the original has indexed an array so far that it met another member of its local.
    pub(super) has_overrun: bool,
}

impl Stack {
    pub(super) fn new(space: &'static Space, is_big_endian: bool) -> Self {
        Self {
            space,
            memory: Memory::new(is_big_endian),
            written: BTreeSet::new(),
            lowest: u64::MAX,
            stores: BTreeMap::new(),
            escaped: BTreeSet::new(),
            filled_from: Vec::new(),
            first_filled_argument: None,
            members: FxHashMap::default(),
            has_overrun: false,
        }
    }

    /// The address in a frame or among its arguments that `value` is.
    pub(super) fn as_pointer(&self, value: Value) -> Option<u64> {
        let address = value.truncate(self.space.width).defined_bits()? as u64;
        let top = self.space.stack_top;
        let frames = top - 2 * self.space.frame_size..top + self.space.frame_size;
        if frames.contains(&address) { Some(address) } else { None }
    }

    /// The addresses in the stack that `value` holds. A vector or a pair may hold several.
    fn pointers_in(&self, value: Value) -> Vec<u64> {
        let width = self.space.width;
        let parts = (0..MAX_WIDTH / width).map(|index| value.field(index * width, width));
        parts.filter_map(|part| self.as_pointer(part)).collect()
    }

    pub(super) fn note_member(&mut self, access: Access<'_>) {
        let Some(member) = Member::of(access.mem) else { return };
        for byte in access.address..access.address + u64::from(access.size) {
            if let Some(other) = self.members.insert(byte, member) {
                self.has_overrun |= other.variable == member.variable
                    && other.path != member.path
                    && (other.is_indexed || member.is_indexed);
            }
        }
    }

    pub(super) fn note_store(&mut self, insn: Insn<'_>, access: Access<'_>) {
        if is_private(insn, access.mem) {
            self.stores.remove(&access.address);
            return;
        }
        // The `mem` of a call names the callee.
        let name = if insn.kind() == InsnKind::Call { None } else { source(access.mem) };
        let variable = name.and_then(variable).map(|name| mix_text(0, name));
        let stored = self.stores.entry(access.address).or_insert(Stored { size: 0, variable });
        *stored = Stored { size: stored.size.max(access.size), variable };
    }

    /// Notes that others can see `value`.
    pub(super) fn hand_out(&mut self, value: Value) {
        self.escaped.extend(self.pointers_in(value));
    }

    /// Bytes that have not been written are undefined.
    pub(super) fn read(&self, address: u64, size: u32, junk: u128) -> Value {
        let (value, missing) = self.memory.read(address, size);
        value.blend(missing & mask(size * 8), Value::junk(junk))
    }

    pub(super) fn write(&mut self, address: u64, size: u32, value: Value) {
        self.memory.write(address, size, value);
        // The input may have sent the stack pointer anywhere.
        if !self.space.stack.contains(&address) {
            return;
        }
        self.written.extend((address & !7..address + u64::from(size)).step_by(8));
        self.lowest = self.lowest.min(address & !7);
    }

    /// Makes what has been written to some bytes undefined. They keep their bits.
    pub(super) fn spoil(&mut self, address: u64, size: u32) {
        for byte in bytes(address, size) {
            if let (value, 0) = self.memory.read(byte, 1) {
                self.memory.write(byte, 1, value.undefined_if(true));
            }
        }
    }

    /// A callee or a signal handler destroys all that lies below `limit`.
    #[inline]
    pub(super) fn destroy_below(&mut self, limit: u64) {
        if self.lowest < limit {
            self.destroy_words_below(limit);
        }
    }

    fn destroy_words_below(&mut self, limit: u64) {
        let kept = self.written.split_off(&(limit & !7));
        for word in std::mem::replace(&mut self.written, kept) {
            self.memory.forget(word, 8);
        }
        self.lowest = self.written.first().copied().unwrap_or(u64::MAX);
        if self.lowest < limit {
            self.memory.forget(self.lowest, limit as u32 % 8);
        }
        self.stores = self.stores.split_off(&limit);
    }

    /// Every store of the original's that no callee has overwritten.
    pub(super) fn all_stores(&self) -> impl Iterator<Item = Slot> {
        self.stores.iter().map(|(&address, stored)| Slot::Stack(address, stored.size))
    }

    /// Whether a callee may have written the byte at `address`.
    pub(super) fn is_filled(&self, address: u64) -> bool {
        if address < self.space.stack_top {
            return !self.filled_from.is_empty();
        }
        self.first_filled_argument.is_some_and(|first| first <= address)
    }

    /// Whether the byte at `address` is in a scalar variable whose address no callee has had.
    pub(super) fn is_out_of_reach(&self, address: u64, variables: &Variables) -> bool {
        let mut around =
            variables.extents.values().filter(|it| it.bytes.contains(&address)).peekable();
        let is_safe = |extent: &Extent| {
            !extent.has_members && !self.filled_from.iter().any(|it| extent.bytes.contains(it))
        };
        around.peek().is_some() && around.all(is_safe)
    }

    /// What a callee can reach from `arguments` and from the addresses that have been handed out.
    pub(super) fn exposure(&self, arguments: Vec<u64>, variables: &Variables) -> Exposure {
        let mut pointers = self.escaped.clone();
        pointers.extend(arguments);
        self.follow(&mut pointers, variables)
    }

    /// The same for a callee that may keep the addresses, so that they all stay handed out.
    pub(super) fn expose(&mut self, arguments: Vec<u64>, variables: &Variables) -> Exposure {
        let mut pointers = std::mem::take(&mut self.escaped);
        pointers.extend(arguments);
        let exposure = self.follow(&mut pointers, variables);
        self.escaped = pointers;
        exposure
    }

    /// What can be reached from `pointers`. The addresses that are stored there are added to them.
    fn follow(&self, pointers: &mut BTreeSet<u64>, variables: &Variables) -> Exposure {
        let mut pending = Vec::new();
        if !self.stores.is_empty() {
            pending.extend(pointers.iter().copied());
        }
        let mut reached = BTreeMap::new();
        while let Some(pointer) = pending.pop() {
            for store in self.reached_from(pointer, variables) {
                let known = reached.entry(store.address).or_insert(store);
                known.reach = store.reach.max(known.reach);
                if store.reach == Reach::Below {
                    continue;
                }
                for inner in self.pointers_in(self.read(store.address, store.size, 0)) {
                    if pointers.insert(inner) {
                        pending.push(inner);
                    }
                }
            }
        }
        let first_argument = pointers.range(self.space.stack_top..).next();
        Exposure {
            stores: reached.into_values().collect(),
            pointers: pointers.iter().copied().collect(),
            first_argument: first_argument.map(|&pointer| variables.start_of(pointer)),
        }
    }

    /// The stores that may be to the object that `pointer` points into.
    fn reached_from(&self, pointer: u64, variables: &Variables) -> Vec<ExposedStore> {
        let extents = || variables.extents.iter().map(|(&name, extent)| (name, extent));
        // The variables that the object may be.
        let mut named: Vec<_> = extents()
            .filter(|(_, extent)| extent.bytes.contains(&pointer))
            .map(|(name, _)| (name, Reach::Certain))
            .collect();
        if let Some(stored) = self.stores.get(&pointer)
            && let Some(name) = stored.variable
        {
            named.push((name, Reach::Certain));
        }

        let above = extents().filter(|(_, extent)| extent.bytes.start > pointer);
        let above = above.min_by_key(|(name, extent)| (extent.bytes.start, *name));
        let below = extents().filter(|(_, extent)| extent.bytes.end <= pointer);
        let below = below.max_by_key(|(name, extent)| (extent.bytes.end, *name));
        // Where the object may lie, for the stores that name no variable.
        let top = self.space.stack_top;
        let mut room = if pointer < top {
            pointer - MAX_OBJECT_SIZE..top.min(pointer + MAX_OBJECT_SIZE)
        } else {
            top..pointer + MAX_OBJECT_SIZE
        };
        let whole_room = room.clone();
        // The pointer may be to a member that no insn has touched.
        let is_nameless = named.is_empty();
        if let Some((name, extent)) = above {
            if is_nameless && !extent.has_start {
                named.push((name, Reach::Above));
            } else {
                room.end = room.end.min(extent.bytes.start);
            }
        }
        if let Some((name, extent)) = below {
            if is_nameless && extent.has_members {
                named.push((name, Reach::Below));
            } else {
                room.start = room.start.max(extent.bytes.end);
            }
        }

        let reach = |address: u64, stored: &Stored| match stored.variable {
            Some(own) => named.iter().find(|(name, _)| *name == own).map(|&(_, reach)| reach),
            None if !room.contains(&address) => None,
            None if address > pointer => Some(Reach::Above),
            None if pointer < address + u64::from(stored.size) => Some(Reach::Certain),
            None => Some(Reach::Below),
        };
        let mut reached = Vec::new();
        for (&address, stored) in self.stores.range(whole_room) {
            if let Some(reach) = reach(address, stored) {
                reached.push(ExposedStore { address, size: stored.size, reach });
            }
        }
        reached
    }

    /// Lets another function write what is exposed. The next load of each byte makes up its value.
    pub(super) fn overwrite(&mut self, exposure: &Exposure) {
        self.filled_from.clone_from(&exposure.pointers);
        self.first_filled_argument = exposure.first_argument;
        for store in &exposure.stores {
            self.memory.forget(store.address, store.size);
            self.stores.remove(&store.address);
        }
    }
}
