//! Each edit of a loop, in a form that keeps the function's meaning, and the checks after it.

use std::collections::BTreeMap;

use rtlssa_interp::{Equivalence, Summary, Verdict};
use rtlssa_loops::{
    Duplication, IvOperand, LoopEditError, LoopEditor, LoopId, Order, Placement, Shapes, Width,
};
use rtlssa_passes::{Context, licm, unroll};
use rtlssa_rtl::cfg::{Probability, Tolerance};
use rtlssa_rtl::{Code, Function, Target};
use rtlssa_ssa::Ssa;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Edit {
    SplitExit,
    CreateIv,
    Peel,
    Repeat,
    Unroll(usize),
    /// On a test of the loop's count.
    Version,
    /// The path to the copy that a guard never chooses.
    RemovePath,
    /// These three apply to a whole function.
    Shapes,
    Licm,
    UnrollPass,
}

impl Edit {
    const OF_LOOPS: [Self; 9] = [
        Self::SplitExit,
        Self::CreateIv,
        Self::Peel,
        Self::Repeat,
        Self::Unroll(2),
        Self::Unroll(3),
        Self::Unroll(4),
        Self::Version,
        Self::RemovePath,
    ];

    fn apply(self, editor: &mut LoopEditor<'_>, id: LoopId) -> Result<(), LoopEditError> {
        let (generation, best) = (editor.generation(), editor.scev().best_exit(id));
        let mut duplicate = |placement| editor.duplicate_body(id, &Duplication::new(placement, 2));
        match self {
            Self::Peel => drop(duplicate(Placement::Entry)?),
            Self::Repeat => drop(duplicate(Placement::Latch)?),
            Self::Unroll(factor) => {
                drop(editor.unroll(id, best.ok_or(LoopEditError::NotAnExit)?.0, factor)?);
            }
            Self::SplitExit => {
                let exit = editor.exits().of(id).next().ok_or(LoopEditError::NotAnExit)?;
                editor.split_exit(exit)?;
            }
            Self::CreateIv => create_iv(editor, id)?,
            Self::Version => drop(editor.version_on(id, |scev| {
                let (_, found) = scev.best_exit(id)?;
                let pool = scev.chrecs_mut();
                let few = pool.constant(pool.width(found.count), 3);
                let is_short = pool.op(Code::Ltu, Width::BIT, &[found.count, few]);
                Some((found.assumptions.or(found.noloop).unwrap_or(is_short), Probability::EVEN))
            })?),
            Self::RemovePath => return remove_fallback(editor, id),
            Self::Shapes | Self::Licm | Self::UnrollPass => {
                unreachable!("it is no edit of one loop")
            }
        }
        let copies_body = !matches!(self, Self::SplitExit | Self::CreateIv);
        assert!(
            editor.generation() - generation <= u32::from(copies_body),
            "{self:?} built the form again"
        );
        Ok(())
    }
}

fn create_iv(editor: &mut LoopEditor<'_>, id: LoopId) -> Result<(), LoopEditError> {
    let (mode, position) = (editor.func().machine().word_mode, editor.increment_position(id)?);
    let iv = editor.create_iv(id, mode, [IvOperand::Int(5), IvOperand::Int(-3)], position)?;
    let mut scev = editor.scev();
    let [before, after] =
        [iv.before, iv.after].map(|def| scev.analyze(def, Width::of(mode).unwrap()));
    assert_eq!(scev.display(before).to_string(), format!("{{5, +, -3}}_{id}"));
    assert_eq!(scev.display(after).to_string(), format!("{{2, +, -3}}_{id}"));
    Ok(())
}

fn remove_fallback(editor: &mut LoopEditor<'_>, id: LoopId) -> Result<(), LoopEditError> {
    let loops = editor.loops().len();
    let always = |scev: &mut rtlssa_loops::Scev<'_>| {
        Some((scev.chrecs_mut().constant(Width::BIT, 1), Probability::EVEN))
    };
    let versions = editor.version_on(id, always)?;
    let (cfg, header) = (editor.func().cfg(), editor.loops()[versions.fallback].header());
    let mut ways = cfg.succs(versions.test).iter().copied();
    let edge = ways.find(|&edge| editor.dom().dominates(cfg[edge].dest(), header)).unwrap();
    let generation = editor.generation();
    editor.remove_path(edge).expect("the guard is a plain branch");
    assert_eq!(editor.generation(), generation, "removing a path built the form again");
    assert!(editor.loops().exists(id) && !editor.loops().exists(versions.fallback));
    assert_eq!(editor.loops().len(), loops);
    Ok(())
}

/// How often each edit was made, how often it was refused, and why results could not be run.
#[derive(Debug, Default)]
pub(crate) struct Tally {
    pub(crate) loops: usize,
    pub(crate) made: BTreeMap<Edit, usize>,
    pub(crate) refused: BTreeMap<(Edit, String), usize>,
    pub(crate) not_run: Vec<String>,
    /// How many changed insns and edges of each edit the runs checked.
    pub(crate) checked: BTreeMap<Edit, usize>,
}

impl Tally {
    pub(crate) fn absorb(&mut self, other: Self) {
        self.loops += other.loops;
        self.not_run.extend(other.not_run);
        for (edit, count) in other.checked {
            *self.checked.entry(edit).or_default() += count;
        }
        other
            .made
            .into_iter()
            .for_each(|(edit, count)| *self.made.entry(edit).or_default() += count);
        other
            .refused
            .into_iter()
            .for_each(|(why, count)| *self.refused.entry(why).or_default() += count);
    }

    /// Applies each edit to each loop of its own copy of `original`, and both passes to the whole.
    pub(crate) fn check_all(
        &mut self,
        original: &Function,
        target: &dyn Target,
        test: &Equivalence<'_>,
    ) {
        let mut shaped = original.clone();
        let mut editor = LoopEditor::new(&mut shaped, target);
        if editor.loops().is_empty() {
            return;
        }
        editor.require(Shapes::all());
        editor.verify().unwrap_or_else(|fault| panic!("shapes: {fault}\n{original}"));
        editor.finish();
        self.compare(Edit::Shapes, original, &shaped, test);

        let mut scratch = shaped.clone();
        let ids: Vec<_> =
            LoopEditor::new(&mut scratch, target).loops().iter(Order::OutermostFirst).collect();
        self.loops += ids.len();
        for (id, edit) in ids.into_iter().flat_map(|id| Edit::OF_LOOPS.map(|edit| (id, edit))) {
            let mut func = shaped.clone();
            let mut editor = LoopEditor::new(&mut func, target);
            editor.require(Shapes::all());
            let (revision, outcome) = (editor.func().revision(), edit.apply(&mut editor, id));
            if let Err(why) = outcome {
                assert_eq!(editor.func().revision(), revision, "a refused {edit:?} left a trace");
                let why = why.to_string().replace(|char: char| char.is_ascii_digit(), "");
                *self.refused.entry((edit, why)).or_default() += 1;
                continue;
            }
            editor.verify().unwrap_or_else(|fault| panic!("{edit:?} of {id}: {fault}\n{shaped}"));
            editor.finish();
            self.compare(edit, &shaped, &func, test);
        }

        let verify = |func: &Function, ssa: &Ssa| ssa.verify(func).unwrap();
        let context = Context::new(target).with_inspector(&verify);
        for (edit, pass) in [(Edit::Licm, licm as fn(&mut _, &_) -> _), (Edit::UnrollPass, unroll)]
        {
            let mut func = original.clone();
            if pass(&mut func, &context).committed > 0 {
                self.compare(edit, original, &func, test);
            }
        }
    }

    fn compare(&mut self, edit: Edit, before: &Function, after: &Function, test: &Equivalence<'_>) {
        let complain =
            |fault: &dyn std::fmt::Display| panic!("{edit:?}: {fault}\n{before}\n{after}");
        after.verify_flow().unwrap_or_else(|fault| complain(&fault));
        let faults = |func: &Function, tolerance| func.cfg().profile_inconsistencies(tolerance);
        if faults(before, Tolerance::PRINTED).is_empty() {
            faults(after, Tolerance::relative(0.05))
                .iter()
                .for_each(|fault| complain(&format_args!("{fault:?}")));
        }
        *self.made.entry(edit).or_default() += 1;
        let verdict = test.test(before, after);
        *self.checked.entry(edit).or_default() += Summary::new(before, after, &verdict).checked();
        match verdict {
            Verdict::NoDifference(coverage) if coverage.unfinished_runs == 0 => {}
            Verdict::CouldNotRun(why) => self.not_run.push(why.to_string()),
            verdict => complain(&verdict),
        }
    }
}
