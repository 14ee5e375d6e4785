//! Many edits of one function, each on what the last has left. Removing any path changes what the
//! function does, so only the verifiers judge.

use std::cell::Cell;
use std::collections::BTreeSet;

use rtlssa_loops::{
    Duplication, IvOperand, LoopEditError, LoopEditor, LoopId, Order, Placement, Shapes,
};
use rtlssa_md::MdTarget;
use rtlssa_rtl::arbitrary::FunctionRecipe;
use rtlssa_rtl::cfg::arbitrary::check;
use rtlssa_rtl::{Arch, Layout, Mode};

fn apply(editor: &mut LoopEditor<'_>, id: LoopId, choice: u8) -> Result<(), LoopEditError> {
    let (cfg, number) = (editor.func().cfg(), usize::from(choice / 6));
    let edge = cfg.edges().nth(number % cfg.edges().count()).unwrap();
    match choice % 6 {
        0 => editor.remove_path(edge),
        1 => editor.split_exit(edge).map(drop),
        2 => editor.duplicate_body(id, &Duplication::new(Placement::Entry, 1)).map(drop),
        3 => editor.duplicate_body(id, &Duplication::new(Placement::Latch, 1)).map(drop),
        4 => Ok(_ = editor.require(Shapes::from_bits_truncate(choice / 6 % 32))),
        _ => {
            let position = editor.increment_position(id)?;
            editor
                .create_iv(id, Mode::DI, [IvOperand::Int(0), IvOperand::Int(1 << 40)], position)
                .map(drop)
        }
    }
}

#[test]
fn the_verifiers_pass_and_a_cursor_survives() {
    let (target, made) = (MdTarget::bundled(Arch::X86_64).unwrap(), Cell::new(0));
    check(150, |(recipe, choices): &(FunctionRecipe, Vec<u8>)| {
        let mut func = recipe.build();
        _ = func.convert_layout([Layout::Free, Layout::Linear][choices.len() % 2]);
        let mut editor = LoopEditor::new(&mut func, &target);
        let all = |editor: &LoopEditor<'_>| {
            BTreeSet::from_iter(editor.loops().iter(Order::OutermostFirst))
        };
        let (mut cursor, mut unvisited) =
            (editor.loops().cursor(Order::InnermostFirst), all(&editor));
        let (mut choices, mut deleted) = (choices.iter().take(8), BTreeSet::new());
        while let Some(id) = cursor.next(editor.loops()) {
            assert!(unvisited.remove(&id), "loop {id} is new, or is visited twice");
            for &choice in choices.by_ref().take(3) {
                let (before, revision) = (all(&editor), editor.func().revision());
                match apply(&mut editor, id, choice) {
                    Ok(()) => made.set(made.get() + 1),
                    Err(_) => assert_eq!(editor.func().revision(), revision),
                }
                assert_eq!(editor.verify(), Ok(()), "{choice}\n{}", editor.func());
                assert!(all(&editor).is_disjoint(&deleted), "an id is used again");
                deleted.extend(before.difference(&all(&editor)));
                assert!(choice % 6 == 0 || before.is_subset(&all(&editor)), "a loop lost its id");
            }
        }
        assert!(unvisited.is_subset(&deleted));
    });
    assert!(made.get() > 100, "{made:?}");
}
