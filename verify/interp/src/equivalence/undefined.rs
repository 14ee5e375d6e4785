//! Saying where the undefined bits come from that make the revised function differ.

use super::interface::Interface;
use super::trace::Slot;
use super::world::{Stop, World};
use crate::cpu::{Frame, Piece};

/// Repeats a run that has differed, in a new `world`. Gives what to add to the description.
pub(super) fn explain<'a>(
    mut world: World<'_, '_, 'a>,
    revised: &Frame<'a>,
    interface: &Interface,
) -> String {
    let mut frame = revised.clone();
    frame.watch_undefined();
    let end = world.run(&mut frame, interface);
    let (Some(insn), Some(watch)) = (frame.insn, frame.undefined_watch()) else {
        return String::new();
    };
    if let Some((user, culprit)) = watch.first_use {
        let (user, source) = (user.uid(), culprit.describe());
        return format!("; insn {user} depends on bits that are undefined because {source}");
    }
    let slot = match end {
        Err(Stop::Differs(finding)) if finding.mismatch.revised == "undefined" => finding.slot,
        _ => None,
    };
    let culprit = match slot {
        Some(Slot::Register(reg, ..) | Slot::Piece(Piece { reg, .. })) => {
            watch.of_register(reg, insn)
        }
        // Outside the stack, memory that nothing has set holds a part of the input.
        Some(Slot::Stack(address, size))
            if revised.space.stack.contains(&address)
                || watch.has_stored_undefined(address, size) =>
        {
            watch.of_memory(address, size, insn)
        }
        _ => return String::new(),
    };
    format!(", because {}", culprit.describe())
}
