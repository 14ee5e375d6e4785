//! Comparing an event of the revised function with the original's.

use rtlssa_rtl::{Code, InsnKind, RegNo, Stage};

use crate::cpu::Frame;
use crate::equivalence::inputs::Kind;
use crate::equivalence::trace::{Action, Event, Finding, Slot, differs};
use crate::memory::Memory;
use crate::value::{MAX_WIDTH, Value};

use super::World;

impl World<'_, '_, '_> {
    /// How the revised function's event differs from the original's, if it does.
    pub(super) fn difference(
        &mut self,
        expected: &Event,
        actual: &Event,
        frame: Option<&Frame<'_>>,
    ) -> Option<Box<Finding>> {
        let action = expected.action;
        if actual.action != action {
            let description = format!("{} comes instead of {action}", actual.action);
            return Some(Finding::new(description, "the next event", action, actual.action));
        }
        if differs(expected.subject, actual.subject) {
            return Some(match action {
                Action::Call => {
                    let [old, new] = [expected, actual].map(|event| self.name_of(event.subject));
                    Finding::new("another function is called", "the callee", old, new)
                }
                Action::VolatileOperation => Finding::new(
                    "a volatile operation or its operands differ",
                    "the next event",
                    action,
                    "another, or other operands",
                ),
                _ => {
                    let what = format!("the address of {action}");
                    Finding::of_values(what, expected.subject, actual.subject)
                }
            });
        }
        let finding = if differs(expected.stored, actual.stored) {
            Finding::of_values("the value", expected.stored, actual.stored)
        } else if let Some(finding) = self.difference_in_slots(expected, frame) {
            finding
        } else {
            self.difference_in_memory(&expected.memory, &actual.memory)?
        };
        Some(finding.at(action))
    }

    fn name_of(&self, callee: Value) -> String {
        let name = self.knowledge.outside.name_near(self.space, callee.bits as u64);
        name.map_or_else(|| format!("{:#x}", callee.bits), str::to_owned)
    }

    fn difference_in_slots(
        &mut self,
        event: &Event,
        frame: Option<&Frame<'_>>,
    ) -> Option<Box<Finding>> {
        for &(slot, expected) in &event.slots {
            match slot {
                Slot::Register(reg, mode, width) => {
                    let Some(frame) = frame else { continue };
                    let actual = frame.read(reg, mode, width);
                    let is_unseen = || {
                        is_popped_link(reg, frame)
                            || self.knowledge.relation.adds_prologue && is_popped_unseen(reg, frame)
                    };
                    if differs(expected, actual) && !is_unseen() {
                        let name =
                            frame.machine.reg_name(reg).map_or(reg.to_string(), str::to_owned);
                        let what = format!("{name}:{mode}");
                        return Some(Finding::of_values(what, expected, actual).in_slot(slot));
                    }
                }
                Slot::Piece(piece) => {
                    let Some(frame) = frame else { continue };
                    let actual = frame.read_piece(piece);
                    if differs(expected, actual) {
                        let name = frame.machine.display_reg(piece.reg);
                        let what = format!("{name}, from bit {} up,", piece.chunk * MAX_WIDTH);
                        return Some(Finding::of_values(what, expected, actual).in_slot(slot));
                    }
                }
                Slot::Stack(address, size) => {
                    let actual = self.stack_contents(address, size, Kind::Integer);
                    if differs(expected, actual) {
                        let what = memory_at(address);
                        return Some(Finding::of_values(what, expected, actual).in_slot(slot));
                    }
                }
            }
        }
        None
    }

    /// Compares what the two versions have written outside the stack since the last call.
    fn difference_in_memory(
        &mut self,
        original: &Memory,
        revised: &Memory,
    ) -> Option<Box<Finding>> {
        for word in original.words().chain(revised.words()) {
            let (mut expected, unwritten_by_original) = original.read(word, 8);
            let (mut actual, unwritten_by_revised) = revised.read(word, 8);
            // Where only one version has written, the other has left what the input had there.
            let one_sided = unwritten_by_original ^ unwritten_by_revised;
            if one_sided != 0 {
                let before = self.inputs.overwritten(word, self.calls, one_sided);
                expected = expected.blend(unwritten_by_original & one_sided, before);
                actual = actual.blend(unwritten_by_revised & one_sided, before);
            }
            if differs(expected, actual) {
                let finding = Finding::of_values(memory_at(word), expected, actual);
                return Some(finding.in_slot(Slot::Stack(word, 8)));
            }
        }
        None
    }
}

/// Whether `reg` is the link register, and the function has returned without it.
///
/// ```text
/// (parallel [(return) (set (reg sp) ...) (set (reg pc) (mem (reg sp)))])
/// ```
fn is_popped_link(reg: RegNo, frame: &Frame<'_>) -> bool {
    let Some(insn) = frame.insn else { return false };
    Some(reg) == frame.machine.link_reg
        && insn.kind() == InsnKind::Jump
        && frame.func.stage() == Stage::WithPrologue
        && frame.family.may_return_without_link
}

/// Whether the return insn restores `reg` although its pattern does not say so. ARM's plain
/// `(return)`, unlike its `(simple_return)`, pops all that the prologue has pushed.
fn is_popped_unseen(reg: RegNo, frame: &Frame<'_>) -> bool {
    let Some(insn) = frame.insn else { return false };
    let has = |code| insn.pattern().walk().any(|part| part.code() == code);
    let machine = frame.machine;
    frame.family.may_return_without_link
        && has(Code::Return)
        && !has(Code::Mem)
        && (machine.callee_saved.contains(reg) || Some(reg) == machine.stack_pointer)
}

fn memory_at(address: u64) -> String {
    format!("the memory at {address:#x}")
}
