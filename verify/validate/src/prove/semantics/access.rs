//! Loads and stores: where they go, what they may overlap, and whether they may fault.

use rtlssa_rtl::{Code, CodeClass, Expr, InsnUid, RtxFlags, Stage, View};
use rustc_hash::FxHashMap;

use super::stack::{Purpose, Slot};
use super::{Executor, Result, World, unmodelled};
use crate::prove::term::{Claim, FactId, Op, Span, Taint, Term, Terms};

/// With how many of the original's last accesses a new address is compared.
const MAX_TWINS: usize = 6;
/// How many of the path's last facts may pay a debt in another spelling.
const MAX_CLAIMS: usize = 64;
/// GCC marks an atomic access with this alias set, and moves no other access past it.
const BARRIER_ALIAS_SET: i32 = -1;
/// An offset in the stack that is larger than any frame.
const MAX_FRAME_SIZE: u64 = 1 << 40;

/// Something that may trap. The revised function may do it only if the original does too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::prove) struct Debt {
    risk: Risk,
    pub(in crate::prove) insn: Option<InsnUid>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Risk {
    Access { span: Span, is_store: bool },
    Computation(Term),
}

impl World<'_> {
    /// Whether the original has run the same risk on the current path.
    pub(in crate::prove) fn is_paid(&mut self, debt: Debt) -> bool {
        let terms = &mut self.logic.terms;
        // A branch that only the original has taken since may have settled a conditional move.
        let mut done = FxHashMap::default();
        match debt.risk {
            Risk::Access { span, is_store } => {
                is_accessed(terms, span, is_store) || {
                    let span = terms.rewrite_span(span, &mut done);
                    is_accessed(terms, span, is_store)
                }
            }
            Risk::Computation(term) => [term, terms.rewrite(term, &mut done)]
                .into_iter()
                .any(|term| terms.facts.about(term).any(|claim| claim == Claim::Computed(term))),
        }
    }

    /// The same, where the original may have spelt it differently.
    pub(in crate::prove) fn is_paid_otherwise(&mut self, debt: Debt) -> bool {
        let claims = self.logic.terms.facts.beyond(FactId::NONE);
        let recent: Vec<_> =
            claims.take_while(|&claim| claim != Claim::Call).take(MAX_CLAIMS).collect();
        recent.into_iter().any(|claim| match (debt.risk, claim) {
            (Risk::Computation(own), Claim::Computed(other)) => self.logic.are_equal(other, own),
            (Risk::Access { span, is_store }, Claim::Accessed { span: other, .. }) => {
                let Some(span) = self.rebased(span, other) else { return false };
                is_accessed(&self.logic.terms, span, is_store)
            }
            _ => false,
        })
    }

    /// `span` in terms of the base of `other`, if the two are shown to be related.
    fn rebased(&mut self, span: Span, other: Span) -> Option<Span> {
        if self.logic.are_equal(other.base, span.base) {
            return Some(Span { base: other.base, ..span });
        }
        let [own, twin] = [span, other].map(|span| self.logic.terms.start_of(span));
        if span.offset != other.offset && self.logic.are_equal(twin, own) {
            return Some(Span { size: span.size, ..other });
        }
        None
    }
}

/// Whether the original has accessed each byte of `span` since its last call.
fn is_accessed(terms: &Terms, span: Span, is_store: bool) -> bool {
    let mut missing: u32 = (1 << span.size) - 1;
    for claim in terms.facts.recently_about(span.base) {
        let Claim::Accessed { span: other, is_store: has_stored } = claim else { continue };
        for byte in 0..span.size {
            if (has_stored || !is_store) && other.contains(span.part(byte, 1)) {
                missing &= !(1 << byte);
            }
        }
        if missing == 0 {
            return true;
        }
    }
    false
}

/// The type as which a whole scalar is accessed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct MemoryType<'a> {
    alias_set: i32,
    /// The name of the member that it is, if it is one.
    member: Option<&'a str>,
    may_be_pointer: bool,
    /// Whether it has the set of what it is a part of, as the member of a union does.
    has_outer_set: bool,
}

impl MemoryType<'_> {
    /// Whether a load as this type cannot see a `store`.
    ///
    /// `void *` has a set of its own and still conflicts with each pointer, and a dump does not say
    /// which set it is. But two members of different names are different objects, unless the load is
    /// from a union.
    fn is_apart_from(self, store: Self) -> bool {
        let are_other_members =
            self.member.is_some() && store.member.is_some() && self.member != store.member;
        let are_other_types = self.alias_set != store.alias_set
            && !(self.may_be_pointer && store.may_be_pointer)
            && !store.has_outer_set;
        !self.has_outer_set && (are_other_members || are_other_types)
    }
}

/// What the attributes of `mem` say that it is in the source, such as `p_1(D)->next`.
fn source(mem: Expr<'_>) -> Option<&str> {
    Some(mem.pool().text(mem.mem_attrs()?.source?))
}

/// The last member that `source` names, unless it ends with something else.
fn last_member(source: &str) -> Option<&str> {
    let name = source.rsplit_once(['.', '>'])?.1;
    let is_name = name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
    if is_name { Some(name) } else { None }
}

impl<'a> Executor<'_, 'a> {
    /// The address of `mem`. An auto-increment takes effect with the insn's other writes.
    pub(super) fn address(&mut self, mem: Expr<'a>) -> Result<Term> {
        let View::Mem(address) = mem.view() else { return Err(unmodelled(mem.code())) };
        let width = self.version.address_width()?;
        let code = address.code();
        if code.class() != CodeClass::AutoInc {
            let place = self.eval_as(address, width)?;
            return Ok(match mem.mem_attrs().map_or(0, |attrs| attrs.address_space) {
                0 => place,
                space => {
                    let start = self.terms().symbol(&format!("address space {space}"), width);
                    self.terms().add(start, place)
                }
            });
        }
        let base = address.operand(0);
        let before = self.eval_as(base, width)?;
        let size = self.version.machine.size_of(mem.mode()).map(i64::from);
        let after = match (code, size) {
            (Code::PreModify | Code::PostModify, _) => self.eval_as(address.operand(1), width)?,
            (Code::PreInc | Code::PostInc, Some(size)) => self.terms().offset(before, size),
            (_, Some(size)) => self.terms().offset(before, -size),
            (_, None) => return Err(unmodelled("an auto-increment by an unknown size")),
        };
        self.queue(base, after)?;
        let is_pre = matches!(code, Code::PreInc | Code::PreDec | Code::PreModify);
        Ok(if is_pre { after } else { before })
    }

    pub(super) fn slot_of(&mut self, span: Span) -> Option<Slot> {
        let Op::Stack(base) = self.terms().op(span.base) else { return None };
        if span.offset.unsigned_abs() > MAX_FRAME_SIZE {
            return None;
        }
        Some(Slot { base, offset: span.offset, size: span.size })
    }

    /// Notes that others may see `value`.
    pub(super) fn hand_out(&mut self, value: Term) {
        if self.terms().taint(value) == Taint::Computed {
            self.world.stack.escape();
        }
    }

    /// The private slot that an access to `span` is to, if it is to one.
    pub(super) fn private_slot(&mut self, span: Span, purpose: Purpose) -> Result<Option<Slot>> {
        let Some(slot) = self.slot_of(span) else {
            self.hand_out(span.base);
            return Ok(None);
        };
        self.world.stack.note(slot, self.version.side, purpose);
        Ok(if self.world.stack.is_private(slot)? { Some(slot) } else { None })
    }

    fn is_saving_registers(&self) -> bool {
        self.insn.is_some_and(|insn| insn.flags().contains(RtxFlags::FRAME_RELATED))
    }

    fn purpose(&self, mem: Expr<'a>) -> Purpose {
        let address = mem.operand(0);
        let is_push = address.code().class() == CodeClass::AutoInc
            && address.operand(0).as_reg() == self.version.machine.stack_pointer;
        match source(mem) {
            Some("%sfp") => Purpose::Private,
            _ if is_push || self.is_saving_registers() => Purpose::Private,
            Some(_) => Purpose::Named,
            None => Purpose::Unknown,
        }
    }

    /// The `size` bytes that `mem` has at `address`.
    pub(super) fn load(&mut self, mem: Expr<'a>, address: Term, size: u32) -> Result<Term> {
        let span = self.terms().span(address, size);
        let slot = self.private_slot(span, self.purpose(mem))?;
        let terms = &mut self.world.logic.terms;
        let mut value = match slot {
            Some(slot) => self.state.cells.read(terms, self.version.machine, slot),
            None => self.load_shared(mem, span)?,
        };
        if mem.is_volatile() {
            let trace = self.volatile_access(mem, &format!("load {size}"), &[address]);
            value = self.terms().apply("loaded", size * 8, &[trace, value]);
        }
        if let Some(insn) = self.insn
            && self.is_original()
        {
            self.world.origins.entry(value).or_insert(insn.uid());
        }
        Ok(value)
    }

    fn volatile_access(&mut self, mem: Expr<'a>, name: &str, operands: &[Term]) -> Term {
        let is_atomic = mem.mem_attrs().is_some_and(|attrs| attrs.alias_set == BARRIER_ALIAS_SET);
        if is_atomic { self.change_machine(name, operands) } else { self.trace(name, operands) }
    }

    fn load_shared(&mut self, mem: Expr<'a>, span: Span) -> Result<Term> {
        if let Some(constant) = self.constant_at(span)? {
            return Ok(constant);
        }
        let is_read_only = mem.flags().contains(RtxFlags::UNCHANGING);
        let is_weak = self.world.weak_symbols.contains(&span.base);
        if is_read_only && !is_weak && self.terms().is_fixed_address(span.base) {
            return Ok(self.terms().load_read_only(span));
        }
        self.note_if_below_stack(span)?;
        let span = self.note_access(span, false);
        if self.is_original() {
            if is_read_only {
                self.terms().facts.add(Claim::ReadOnly(span));
            }
            self.part_by_type(mem, span);
        }
        Ok(self.world.logic.terms.load(self.state.memory, span))
    }

    /// The read-only data in `span`, if it is known.
    fn constant_at(&mut self, span: Span) -> Result<Option<Term>> {
        let Some(&name) = self.world.symbols.get(&span.base) else { return Ok(None) };
        if let Some(bits) = self.world.unit.constant(name, span.offset, span.size) {
            return Ok(Some(self.terms().constant(span.size * 8, bits)));
        }
        let Some(noted) = self.world.pool.get(name) else { return Ok(None) };
        let width = self.version.width(noted.mode)?;
        if !(Span { offset: 0, size: width / 8, ..span }).contains(span) {
            return Ok(None);
        }
        let whole = self.eval_as(noted.value, width)?;
        self.world.uses_pool_notes = true;
        Ok(Some(self.terms().bytes(whole, span.offset as u32, span.size)))
    }

    pub(super) fn store(&mut self, mem: Expr<'a>, address: Term, value: Term) -> Result<()> {
        let size = self.terms().width(value) / 8;
        let span = self.terms().span(address, size);
        if mem.is_volatile() {
            self.volatile_access(mem, "store", &[address, value]);
        }
        if let Some(slot) = self.slot_of(span) {
            let return_address = 0..i64::from(self.version.machine.stack.return_address_size);
            let is_save = self.is_saving_registers() && !return_address.contains(&slot.offset);
            if let Some(slot) = self.private_slot(span, self.purpose(mem))? {
                self.state.cells.write(&mut self.world.logic.terms, slot, value);
            } else {
                self.store_shared(mem, span, value)?;
            }
            if !self.is_original() && !is_save {
                self.world.stack.note_revised_store(slot);
            }
            return Ok(());
        }
        self.hand_out(span.base);
        self.store_shared(mem, span, value)
    }

    fn store_shared(&mut self, mem: Expr<'a>, span: Span, value: Term) -> Result<()> {
        self.hand_out(value);
        self.note_if_below_stack(span)?;
        let span = self.note_access(span, true);
        if self.is_original() {
            let own = self.memory_type(mem, span);
            let known = self.world.stored_types.entry(span).or_insert(own);
            if *known != own {
                *known = None;
            }
        }
        let is_original = self.is_original();
        let terms = &mut self.world.logic.terms;
        let address = terms.start_of(span);
        let memory = terms.store(self.state.memory, address, value);
        // A store that changes no byte leaves no trace, but may change their type.
        if is_original && memory == self.state.memory {
            for store in terms.stores(memory) {
                let stored = terms.accessed_by(store);
                if stored != span && !terms.are_apart(stored, span) {
                    self.world.stored_types.insert(stored, None);
                }
            }
        }
        self.state.memory = terms.abbreviate(memory);
        Ok(())
    }

    /// A signal handler may use what lies below the red zone, so an access to that is a risk.
    ///
    /// ```text
    /// (set (reg x1) (plus (reg sp) (const_int 8)))
    /// (set (reg sp) (plus (reg sp) (const_int 64)))    ; the epilogue has moved up
    /// (set (reg x0) (mem (plus (reg x1) (reg x0))))
    /// ```
    fn note_if_below_stack(&mut self, span: Span) -> Result<()> {
        let Some(red_zone) = self.version.port.red_zone() else { return Ok(()) };
        if self.world.revised.stage() != Stage::WithPrologue
            || self.terms().taint(span.base) != Taint::Computed
        {
            return Ok(());
        }
        let top = self.stack_pointer()?;
        let terms = self.terms();
        let top = terms.span(top, 0);
        let index = terms.subtract(span.base, top.base);
        if terms.taint(index) != Taint::Computed
            && span.offset < top.offset.saturating_sub_unsigned(red_zone)
        {
            let address = terms.start_of(span);
            let exposed = terms.apply("below the stack pointer", 1, &[address]);
            self.note_computation(exposed);
        }
        Ok(())
    }

    /// Notes what the original accesses, and keeps the revised function within that. It returns
    /// `span`, in the original's spelling if there is one.
    fn note_access(&mut self, span: Span, is_store: bool) -> Span {
        let terms = &mut self.world.logic.terms;
        let is_safe = match terms.op(span.base) {
            Op::Stack(_) => true,
            Op::Symbol(_) => !is_store && !self.world.weak_symbols.contains(&span.base),
            _ => false,
        };
        if is_safe || is_accessed(terms, span, is_store) {
            return span;
        }
        if self.is_original() {
            self.terms().facts.add(Claim::Accessed { span, is_store });
            self.world.accesses.push(span);
            return span;
        }
        let mut span = span;
        let twins = &self.world.accesses;
        if twins.iter().all(|twin| twin.base != span.base) {
            let twins: Vec<_> = twins.iter().rev().take(MAX_TWINS).copied().collect();
            span =
                twins.into_iter().find_map(|twin| self.world.rebased(span, twin)).unwrap_or(span);
        }
        self.run_risk(Risk::Access { span, is_store });
        span
    }

    /// Notes that computing `term` may trap or never end.
    pub(super) fn note_computation(&mut self, term: Term) {
        if self.is_original() {
            self.terms().facts.add(Claim::Computed(term));
        } else {
            self.run_risk(Risk::Computation(term));
        }
    }

    fn run_risk(&mut self, risk: Risk) {
        self.debts.push(Debt { risk, insn: self.insn.map(|insn| insn.uid()) });
    }

    /// The type of `mem`, if it looks like a whole scalar. The set of an aggregate conflicts with
    /// those of its members, and a dump does not list them.
    fn memory_type(&self, mem: Expr<'a>, span: Span) -> Option<MemoryType<'a>> {
        let attrs = mem.mem_attrs()?;
        let source = source(mem)?;
        let is_whole = attrs.offset?.to_constant() == Some(0)
            && attrs.size?.to_constant() == Some(span.size.into())
            && attrs.align >= span.size * 8;
        if attrs.alias_set <= 0 || !is_whole || span.size > self.version.word().max(64) / 8 {
            return None;
        }
        Some(MemoryType {
            alias_set: attrs.alias_set,
            member: last_member(source),
            may_be_pointer: mem.mode() == self.version.machine.pointer_mode,
            has_outer_set: mem.flags().contains(RtxFlags::JUMP),
        })
    }

    /// A load cannot see what an earlier store wrote as another type.
    ///
    /// ```text
    /// (set (mem:SF (reg p) [2 *p_1(D)+0 S4 A32]) (reg x))
    /// (set (reg y) (mem:SI (reg q) [1 *q_2(D)+0 S4 A32]))    ; may move up
    /// ```
    fn part_by_type(&mut self, mem: Expr<'a>, load: Span) {
        let Some(own) = self.memory_type(mem, load) else { return };
        let world = &mut *self.world;
        let terms = &mut world.logic.terms;
        for store in terms.stores(self.state.memory) {
            let store = terms.accessed_by(store);
            if terms.are_apart(load, store) {
                continue;
            }
            // This store may have given the bytes their type, so the earlier ones may be to them too.
            let Some(&Some(other)) = world.stored_types.get(&store) else { break };
            if load.base == store.base || !own.is_apart_from(other) {
                break;
            }
            world.has_alias_sets = true;
            if world.trusts_alias_sets {
                terms.facts.add(Claim::Apart { load, store });
            }
        }
    }
}
