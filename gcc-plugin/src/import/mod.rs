//! Making a [`Function`] of GCC's current one, with each part tied to GCC's own object.

mod exprs;
mod faithful;
mod graph;
mod insns;

use std::sync::Arc;

use rtlssa_rtl::{
    CallAbiId, Code, Exceptions, ExprId, Function, FunctionName, ImplicitRegs, Importer, InsnKind,
    InsnUid, Layout, Location, Machine, Mode, Promotion, RegNo, Stage, Text, Unit,
};
use rustc_hash::FxHashMap;

use self::exprs::Tie;
use crate::gcc::parts::{self, ImplicitSet, Place, Tree};
use crate::gcc::{self, Name, Rtx};
use crate::hosts::Hosts;
use crate::model::Machines;
use crate::obstacle::Obstacle;

/// The state of copying one function. GCC shares many objects, and each is converted once.
struct Copier {
    importer: Importer,
    hosts: Hosts,
    /// The registers, integers and symbols.
    leaves: FxHashMap<(Rtx, Tie), ExprId>,
    strings: FxHashMap<Name, Text>,
    sources: FxHashMap<Tree, Text>,
    call_abis: FxHashMap<parts::CallKey, CallAbiId>,
    /// For each of GCC's modes, whether its size has been checked.
    is_checked: Vec<bool>,
    /// The operands so far of the expressions that are being copied.
    operands: Vec<ExprId>,
    depth: u32,
    /// Whether to copy what no bundled pass reads: death notes, and the variables behind registers.
    is_complete: bool,
}

impl Copier {
    fn new(machine: Arc<Machine>, is_complete: bool) -> Self {
        let source = parts::source_name().read().into_owned();
        let name = FunctionName::new(source, parts::assembler_name().read());
        let insns = gcc::insns().count();
        let hosts = Hosts::new(insns);
        Self {
            importer: Importer::new(name, machine, implicit_regs(), insns),
            is_checked: vec![false; hosts.names.mode_count()],
            hosts,
            leaves: FxHashMap::with_capacity_and_hasher(insns, Default::default()),
            strings: FxHashMap::with_capacity_and_hasher(insns / 4, Default::default()),
            sources: FxHashMap::with_capacity_and_hasher(insns / 2, Default::default()),
            call_abis: FxHashMap::default(),
            operands: Vec::new(),
            depth: 0,
            is_complete,
        }
    }

    fn text(&mut self, text: &str) -> Text {
        self.importer.func_mut().exprs_mut().add_text(text)
    }

    fn string(&mut self, name: Name) -> Text {
        let pool = self.importer.func_mut().exprs_mut();
        *self.strings.entry(name).or_insert_with(|| pool.add_text(&name.read()))
    }

    /// A variable or an expression of the source, as a dump prints it.
    fn source(&mut self, tree: Tree) -> Text {
        let pool = self.importer.func_mut().exprs_mut();
        *self.sources.entry(tree).or_insert_with(|| pool.add_text(parts::print_tree(tree).trim()))
    }

    fn location(&mut self, place: Place) -> Option<Location> {
        let mut location = Location::new(self.string(place.file?), place.line, place.column);
        location.discriminator = place.discriminator;
        Some(location)
    }
}

/// While it lives, GCC's chain has its jump tables, so that a pass can see and change them.
struct ShownTables;

impl ShownTables {
    fn new() -> Self {
        gcc::show_tables();
        Self
    }
}

impl Drop for ShownTables {
    fn drop(&mut self) {
        gcc::hide_tables();
    }
}

fn implicit_regs() -> ImplicitRegs {
    let mut regs = ImplicitRegs::default();
    regs.entry_defs = parts::implicit_regs(ImplicitSet::EntryDefs);
    regs.exit_uses = parts::implicit_regs(ImplicitSet::ExitUses);
    regs.always_live = parts::implicit_regs(ImplicitSet::AlwaysLive);
    regs.block_uses = parts::implicit_regs(ImplicitSet::BlockUses);
    regs.eh_block_uses = parts::implicit_regs(ImplicitSet::EhBlockUses);
    regs.eh_clobbers = parts::implicit_regs(ImplicitSet::EhClobbers);
    regs
}

fn copy(machine: Arc<Machine>, is_complete: bool) -> Result<(Function, Hosts), Obstacle> {
    gcc::update_dataflow();
    let mut copier = Copier::new(machine, is_complete);
    let blocks = copier.chain()?;
    copier.graph(&blocks)?;
    let Copier { importer, mut hosts, .. } = copier;
    let func = importer.finish();
    hosts.tie_regs(&func);
    Ok((func, hosts))
}

/// GCC's dataflow stops counting the PIC register as used everywhere once registers are allocated.
/// But later passes and the assembler may still add uses of it, as MIPS does for a long branch.
fn reserve_pic_reg(func: &mut Function) {
    let Some(reg) = func.machine().pic_reg else { return };
    if func.machine().fixed_regs.contains(reg) {
        let implicit = func.implicit_regs_mut();
        implicit.block_uses.insert(reg);
        implicit.eh_block_uses.insert(reg);
    }
}

fn promotion(theirs: &gcc::Promotion) -> Option<Promotion> {
    if !theirs.is_promoted {
        return None;
    }
    Some(Promotion {
        code: if theirs.is_unsigned { Code::ZeroExtend } else { Code::SignExtend },
        from: Mode::from_name(&theirs.from.read())?,
        to: Mode::from_name(&theirs.to.read())?,
    })
}

/// Records which arguments and results the convention extends.
fn add_promotions(func: &mut Function, hosts: &Hosts) {
    for parameter in gcc::parameters() {
        let theirs = gcc::promotion_of_parameter(parameter);
        if let Some(promotion) = promotion(&theirs) {
            func.set_promotion_at_entry(RegNo(theirs.reg), promotion);
        }
    }
    let mut results = Vec::new();
    for call in func.chain().filter(|insn| insn.kind() == InsnKind::Call) {
        if let Some(host) = hosts.insn(call)
            && let Some(promotion) = promotion(&gcc::promotion_of_result(host))
        {
            results.push((call.id(), promotion));
        }
    }
    for (call, promotion) in results {
        func.set_promotion_of_result(call, promotion);
    }
}

pub(crate) fn import(
    machines: &Machines,
    is_complete: bool,
) -> Result<(Function, Hosts), Obstacle> {
    let facts = gcc::facts();
    let _tables = ShownTables::new();
    let (mut func, hosts) = copy(machines.current()?, is_complete)?;
    func.reserve_uids_below(InsnUid(facts.uid_bound));
    reserve_pic_reg(&mut func);
    let mut exceptions = Exceptions::empty();
    exceptions.set(Exceptions::NON_CALL, facts.has_throwing_insns);
    exceptions.set(Exceptions::DELETABLE, facts.may_delete_throws);
    func.set_exceptions(exceptions);
    if facts.pointers_wrap {
        func.set_unit(Unit::default().with_options("-fwrapv-pointer").into());
    }
    func.set_layout(if facts.is_linear { Layout::Linear } else { Layout::Free });
    func.set_stage(match (facts.is_allocated, facts.has_prologue) {
        (false, _) => Stage::Unallocated,
        (true, false) => Stage::Allocated,
        (true, true) => Stage::WithPrologue,
    });
    add_promotions(&mut func, &hosts);
    Ok((func, hosts))
}
