//! Where among GCC's passes ours may run.

use crate::gcc;

/// The passes of GCC after which any change that the editor allows is right.
/// docs/reference/plugin.md says what goes wrong elsewhere.
///
/// The first four follow all of GCC's code motion and come before its first split, as its own
/// combiner does. The last two follow the prologue, and come before the last split, the second
/// scheduling and the x87's stack.
const POSITIONS: [&str; 6] =
    ["fwprop2", "ud_dce", "combine", "late_combine1", "peephole2", "cprop_hardreg"];

/// Has GCC call `run` for each function, after the pass that dumps call `position`.
pub(crate) fn run_after(position: &str, run: extern "C" fn()) -> Result<(), String> {
    let exists = |pass: &str| gcc::has_pass(pass.into());
    if exists(position) && POSITIONS.contains(&position) {
        gcc::run_after(position.into(), run);
        return Ok(());
    }
    let complaint = if exists(position) {
        format!("passes cannot safely run after `{position}`")
    } else {
        format!("GCC has no RTL pass `{position}`")
    };
    let working: Vec<_> = POSITIONS.into_iter().filter(|pass| exists(pass)).collect();
    Err(format!("{complaint}; the positions that work are {}", working.join(", ")))
}
