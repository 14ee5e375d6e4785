//! The plugin copies a function from GCC's objects. Its naive twin is the reader, on GCC's dump.

use std::collections::HashSet;
use std::fs;

use rtlssa_cfg::{BlockId, EdgeId, Probability};
use rtlssa_oracle::{Compiler, Source, parallel_map};
use rtlssa_rtl::{
    Function, Insn, InsnKind, Layout, Location, RegNoteKind, RtxFlags, Text, read_str,
};

use crate::toolchain::{Build, COMPILERS, MORE_COMPILERS, own_file, plugin};

fn describe_location(func: &Function, location: Option<Location>) -> Option<String> {
    let Location { file, line, column, discriminator, .. } = location?;
    Some(format!("{}:{line}:{column} ({discriminator})", func.exprs().text(file)))
}

fn describe_insn(insn: Insn<'_>) -> Vec<String> {
    let func = insn.function();
    let pool = func.exprs();
    let text = |text: Option<Text>| text.map(|text| pool.text(text));
    // The plugin gives this flag to all of a prologue.
    let flags = insn.flags() - RtxFlags::FRAME_RELATED;
    let block = insn.block().map(|block| func.cfg()[block].number());
    let mut facts = vec![
        format!("{}{flags} in {block:?}: {}", insn.kind().name(), insn.pattern()),
        format!("at {:?}", describe_location(func, insn.location())),
        format!("code {:?}", insn.printed_code().map(|code| (code.number, text(code.name)))),
        format!("to {:?}", insn.jump_target()),
    ];
    facts.extend(insn.notes().map(|note| format!("{} {}", note.kind.name(pool), note.value)));
    facts.extend(insn.usage().map(|entry| format!("usage {entry}")));
    if let Some(label) = insn.as_label() {
        facts.push(format!("label {} {:?}", label.number, text(label.name)));
        // In cfglayout mode, only the plugin sees the uses in jump tables.
        if func.layout() == Layout::Linear {
            facts.push(format!("{} unseen uses", label.unseen_uses));
        }
    }
    if let Some(note) = insn.as_note() {
        let kind = note.kind.name(pool);
        facts.push(format!("{kind} {:?} {:?}", text(note.text), note.label_number));
    }
    facts
}

fn describe_block(func: &Function, block: BlockId) -> Vec<String> {
    let cfg = func.cfg();
    let preds: Vec<_> = cfg.pred_blocks(block).map(|pred| cfg[pred].number()).collect();
    let own = &cfg[block];
    let mut facts = vec![format!("{} after {preds:?}", own.number())];
    if !block.is_fixed() {
        facts.push(format!("{:?} {:?} {:?}", own.flags, own.count, own.hotness));
    }
    for &edge in cfg.succs(block) {
        let location = describe_location(func, func.edge_location(edge));
        let edge = &cfg[edge];
        let quality = edge.probability.map(Probability::quality);
        let dest = cfg[edge.dest()].number();
        facts.push(format!("to {dest} {:?} {quality:?} {location:?}", edge.flags));
    }
    facts
}

fn describe_implicit_regs(func: &Function) -> String {
    let mut regs = func.implicit_regs().clone();
    // The plugin keeps it live after allocation too.
    if let Some(pic) = func.machine().pic_reg {
        regs.block_uses.remove(pic);
        regs.eh_block_uses.remove(pic);
    }
    format!("{regs:?}")
}

fn assert_same(ours: &Function, theirs: &Function, case: &str) {
    let case = format!("{case}, {}", theirs.name().assembler);
    assert_eq!(ours.name(), theirs.name(), "{case}");
    assert_eq!(describe_implicit_regs(ours), describe_implicit_regs(theirs), "{case}");

    let dumped: HashSet<_> = theirs.chain().map(Insn::uid).collect();
    let is_table = |insn: Insn<'_>| insn.kind() == InsnKind::JumpTable;
    let is_hidden = |insn: Insn<'_>| {
        !dumped.contains(&insn.uid()) && (is_table(insn) || insn.next().is_some_and(is_table))
    };
    let shown: Vec<_> = ours.chain().filter(|&insn| !is_hidden(insn)).collect();
    assert!(shown.iter().map(|insn| insn.uid()).eq(theirs.chain().map(Insn::uid)), "{case}");
    for (ours, theirs) in shown.into_iter().zip(theirs.chain()) {
        assert_eq!(describe_insn(ours), describe_insn(theirs), "{case}, insn {}", ours.uid());
    }

    assert_eq!(ours.blocks().count(), theirs.blocks().count(), "{case}");
    for (our_block, their_block) in ours.blocks().zip(theirs.blocks()) {
        assert_eq!(describe_block(ours, our_block), describe_block(theirs, their_block), "{case}");
        let chance =
            |func: &Function, edge: EdgeId| func.cfg()[edge].probability.map(Probability::value);
        let edges = ours.cfg().succs(our_block).iter().zip(theirs.cfg().succs(their_block));
        for (&our_edge, &their_edge) in edges {
            let (exact, rounded) = (chance(ours, our_edge), chance(theirs, their_edge));
            let error = exact.unwrap_or(0).abs_diff(rounded.unwrap_or(0));
            assert!(error <= Probability::BASE / 1000, "{case}: {exact:?} and {rounded:?}");
        }
    }
}

/// The pass `show` prints each function as the plugin has it, and changes nothing.
fn compare(compiler: Compiler, source: &Source, position: &str) {
    let case = format!("{compiler}, {}, after {position}", source.name());
    let folder = tempfile::tempdir().unwrap();
    let arguments = format!("passes=show after={position}");
    let build = Build::stock(compiler).with("-g").with(&source.flags().join(" "));
    let build = build.with_plugin_at(&plugin(compiler, "tests/unruly"), &arguments);
    // GCC has no option for the dump of a plugin's pass alone.
    let build = build
        .with(&format!("-w -fdump-rtl-all-blocks-details -dumpdir {}/", folder.path().display()));
    let output = build.try_compile(source.path());
    let shown = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !shown.contains("left untouched"), "{case}: {shown}");

    let mut dumps = fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().path());
    let dump =
        dumps.find(|path| path.extension().is_some_and(|pass| pass == "rtlssa")).expect(&case);
    let ours = read_str(&shown).expect(&case);
    let theirs = read_str(&fs::read_to_string(dump).unwrap()).expect(&case);
    for theirs in &theirs {
        match ours.iter().find(|ours| ours.name().assembler == theirs.name().assembler) {
            Some(ours) => assert_same(ours, theirs, &case),
            // The plugin keeps some of these from the passes.
            None => assert!(theirs.chain().any(returns_twice), "{case}: {:?}", theirs.name()),
        }
    }
}

fn returns_twice(insn: Insn<'_>) -> bool {
    insn.find_note(RegNoteKind::SetJmp).is_some()
}

fn compare_samples(compiler: Compiler) {
    parallel_map(&Source::samples(compiler), |source| {
        compare(compiler, source, "combine");
        compare(compiler, source, "peephole2");
    });
}

#[test]
#[ignore = "needs GCC 12 with plugin headers"]
fn a_copy_is_what_the_dump_says() {
    compare_samples(Compiler::X86_64);
}

#[test]
#[ignore = "needs GCC 12 for seven targets and GCC 16, with plugin headers"]
fn long_a_copy_is_what_the_dump_says_on_each_target() {
    for compiler in COMPILERS.into_iter().chain(MORE_COMPILERS) {
        compare_samples(compiler);
    }
}

/// Without `check` less is copied. The checks say nothing of such a run unless its code is the same.
#[test]
#[ignore = "needs GCC 12 for three targets, with plugin headers"]
fn the_code_is_the_same_with_check() {
    let cases = [
        (own_file("tests/programs/traps.cc"), "-fnon-call-exceptions"),
        (own_file("tests/wrong-code/note-after-a-death-note.cc"), "-fnon-call-exceptions"),
        (own_file("tests/programs/flow.c"), "-g -gno-record-gcc-switches"),
        (own_file("../tests/oracle/integer/memory.c"), "-ffreestanding"),
    ];
    for compiler in Compiler::TARGETS {
        for (source, flags) in &cases {
            let build = Build::stock(compiler).with(flags).with_plugin("after=combine,peephole2");
            let checked = build.clone().with("-fplugin-arg-rtlssa-check").try_compile(source);
            let is_same = build.assembly(source).as_bytes() == checked.stdout;
            assert!(is_same, "{source:?} for {compiler}");
        }
    }
}
