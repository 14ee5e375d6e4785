//! The combiner.
//!
//! | Module | The question that it answers |
//! | --- | --- |
//! | `join` | Which insns might become fewer? |
//! | `leftovers` | Which of those are worth trying after GCC's own combiner? |
//! | `fold` | What changes would do that? |
//! | `choice` | Which ways to write an insn does the machine have, and at what cost? |
//! | `spelling`, `field` | How else can a value or a test be written? |
//! | `bits`, `known` | Where does each bit of a value come from? |

mod bits;
mod choice;
mod field;
mod fold;
mod join;
mod known;
mod leftovers;
mod spelling;

use rtlssa_rtl::{Function, Stage};
use rtlssa_ssa::{Editor, SsaInsnId};
use smallvec::{SmallVec, smallvec};

use self::join::Join;
use crate::after_gcc::Combined;
use crate::{Context, Log, Totals};

/// How many looks at insns one insn may set off. It keeps the time linear.
const MAX_VISITS: usize = 48;

/// Folds definitions into their uses wherever the machine has an instruction for the result, and
/// that costs no more. It works before and after register allocation.
///
/// ```
/// use rtlssa_md::{Description, MdTarget, Port};
/// use rtlssa_passes::{Context, combine};
/// use rtlssa_rtl::{Arch, read_str};
///
/// let mut func = read_str(
///     "(insn 1 0 2 2 (set (reg:DI 90) (plus:DI (reg:DI 7 sp) (const_int 8))) -1 (nil))
///      (insn 2 1 0 2 (set (mem:DI (reg:DI 90)) (reg:DI 5 di)) -1 (nil))",
/// )?.remove(0);
/// let arch = Arch::X86_64;
/// let target = MdTarget::new(Description::bundled(arch).unwrap(), Port::of(arch).unwrap());
/// assert_eq!(combine(&mut func, &Context::new(&target)).deleted, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn combine(func: &mut Function, context: &Context<'_>) -> Totals {
    let combined = context.combined();
    context.without_needless_rules(func).run("combine", func, |editor, log| {
        let mut insns = editor.nondebug_insn_cursor();
        while let Some(insn) = insns.next(editor) {
            visit(editor, log, insn, Join::pairs, combined);
        }
        // These come second, as a larger group could take an insn that two pairs would have used.
        // After allocation the others would take most of the time, and hardly ever work.
        let is_allocated = editor.func().stage() != Stage::Unallocated;
        let groups = if is_allocated { Join::with_constants } else { Join::larger_groups };
        let mut insns = editor.nondebug_insn_cursor();
        while let Some(insn) = insns.next(editor) {
            if combined
                .is_none_or(|combined| leftovers::may_be_in_larger_group(editor, insn, combined))
            {
                visit(editor, log, insn, groups, combined);
            }
        }
    })
}

/// Makes the first of the joins of `insn` that works, and follows up what that opens.
fn visit(
    editor: &mut Editor<'_>,
    log: &mut Log<'_>,
    insn: SsaInsnId,
    joins: join::Finder,
    combined: Option<Combined>,
) {
    let mut todo: SmallVec<[_; 8]> = smallvec![(insn, joins)];
    for _ in 0..MAX_VISITS {
        let Some((next, joins)) = todo.pop() else { return };
        let mut candidates = joins(editor, next);
        if let Some(combined) = combined {
            leftovers::keep(editor, &mut candidates, combined);
        }
        let Some(made) = candidates.iter().find(|join| fold::make(editor, log, join)) else {
            continue;
        };
        for neighbour in made.neighbours(editor) {
            if todo.iter().all(|&(queued, _)| queued != neighbour) {
                todo.push((neighbour, Join::pairs));
            }
        }
    }
}
