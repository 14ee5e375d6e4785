//! Saying where the undefined bits come from that make the revised function differ.

use rtlssa_rtl::RegNo;

use super::interface::Interface;
use super::world::World;
use crate::cpu::Frame;

/// Where the revised function has undefined bits, and the original a value.
#[derive(Clone, Copy)]
pub(super) enum UndefinedPlace {
    Register(RegNo),
    /// An address and a size.
    Memory(u64, u32),
}

/// Repeats a run that has differed, in a new `world`. Gives what to add to the description.
pub(super) fn explain<'a>(
    mut world: World<'_, '_, 'a>,
    revised: &Frame<'a>,
    interface: &Interface,
) -> String {
    let mut frame = revised.clone();
    frame.watch_undefined();
    _ = world.run(&mut frame, interface);
    let (Some(insn), Some(watch)) = (frame.insn, frame.undefined_watch()) else {
        return String::new();
    };
    if let Some((user, culprit)) = watch.first_use {
        let (user, source) = (user.uid(), culprit.describe());
        return format!("; insn {user} depends on bits that are undefined because {source}");
    }
    let culprit = match world.undefined_place {
        Some(UndefinedPlace::Register(reg)) => watch.of_register(reg, insn),
        Some(UndefinedPlace::Memory(address, size)) => watch.of_memory(address, size, insn),
        None => return String::new(),
    };
    format!(", because {}", culprit.describe())
}
