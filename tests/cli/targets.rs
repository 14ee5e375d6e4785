//! Targets and conventions: those that are refused, and those that must be told apart.

use rtlssa_oracle::Compiler;

use crate::{Folder, Run, command, finish, run, run_json, run_on};

const UNKNOWN: &str = "the target is none of";
const BIG_ENDIAN: &str = "big-endian";
const WORD_SIZE: &str = "size of words or pointers";
const CONVENTION: &str = "calling convention is not modelled";

const AARCH64: &str = "--cc aarch64-linux-gnu-gcc-12";
const ARM: &str = "--cc arm-linux-gnueabihf-gcc-12";
const RISCV: &str = "--cc riscv64-linux-gnu-gcc-12";

/// Runs on the file in `tests/data/targets` that is the first word of `line`.
fn run_line(before: &str, line: &str) -> Run {
    let line = format!("{before} targets/{line}");
    run(&line.split_whitespace().collect::<Vec<_>>())
}

#[track_caller]
fn assert_refused(line: &str, why: &str) {
    for (before, verb) in [("run", "cannot be run"), ("--passes dce --check", "cannot be changed")]
    {
        let refused = run_line(before, line);
        refused.assert_failure(&[verb, why]);
        assert_eq!(refused.out, "");
    }
    let shown = run_line("--check", line);
    assert!(shown.err.contains("warning:"), "{line}");
    assert!(shown.success().contains("bb2"));
}

#[test]
fn a_dump_of_a_target_that_is_not_modelled_is_shown_but_neither_run_nor_changed() {
    for (line, why) in [
        ("pointers.c.powerpc32", UNKNOWN),
        ("pointers.c.x32", WORD_SIZE),
        ("pointers.c.ilp32", WORD_SIZE),
        ("halves.c.riscv64_be -f same", BIG_ENDIAN),
        ("halves.c.riscv64_be -f high --target riscv64", BIG_ENDIAN),
        ("pick.c.soft-float", CONVENTION),
    ] {
        assert_refused(line, why);
    }
}

#[test]
fn a_dump_shows_which_bundled_machine_it_is_for() {
    for (file, target) in [
        ("pairs.c.arm", "thumb"),
        ("pairs.c.riscv32", "riscv32"),
        ("pick.c.powerpc64le", "powerpc64le"),
        ("pick.c.windows", "x86_64_windows"),
        ("pick.c.windows-vregs", "x86_64_windows"),
        ("halves.c.s390x", "s390x"),
        ("halves.c.aarch64_be", "aarch64_be"),
    ] {
        let shown = run_json(&[&format!("targets/{file}")]);
        assert_eq!((shown.strings("target")[0].as_str(), shown.err.as_str()), (target, ""));
    }
    // PowerPC's registers have numbers for names.
    assert!(run_line("", "pick.c.powerpc64le").success().contains(":DI = %3 "));
}

#[test]
fn what_a_dump_leaves_open_is_asked_for_or_said_to_be_assumed() {
    let second = "(set (reg/i:DI 0 ax) (reg:DI 1 dx))\n(use (reg/i:DI 0 ax))";
    let folder = Folder::with(&[("second", second)]);
    let call = |options: &[&str]| {
        run(&[&["run", &folder.path("second"), "5", "6", "7"], options].concat())
    };
    call(&[]).assert_failure(&["calling convention", "--target x86_64 or --target x86_64_windows"]);
    assert_eq!(call(&["--target=x86_64"]).success(), "7\n");
    assert_eq!(call(&["--target=x86_64_windows"]).success(), "6\n");

    let load = "(set (reg:SI 100) (mem:SI (reg:DI 0 x0)))";
    let warnings = |options: &[&str]| run_on(load, options).err;
    assert!(
        warnings(&["--passes=dce"]).contains("little-endian is assumed; give --target aarch64 or")
    );
    assert!(!warnings(&["--passes=dce", "--target=aarch64"]).contains("warning"));
    assert_eq!(warnings(&[]), "");

    let blank = "(set (reg:SI 100) (plus:SI (reg:SI 101) (const_int 1)))";
    run_on(blank, &["--show=recog"]).assert_failure(&["names no hard register; give --target"]);
}

#[test]
fn a_target_is_refused_once_and_only_by_the_passes_that_change_insns() {
    assert_eq!(run_line("--passes dce", "halves.c.riscv64_be").err.matches("error:").count(), 1);
    assert!(run_line("--passes predict", "halves.c.riscv64_be").success().contains("bb2"));
}

#[test]
fn the_first_half_of_a_big_endian_counter_does_not_count() {
    let evolutions = |comment: &str| {
        let text = format!(
            "(function \"f\" {comment}\n(insn-chain
               (cinsn (set (reg:DI <0>) (reg:DI x0)))
               (clabel 10)
               (cinsn (set (reg:SI <1>) (subreg:SI (reg:DI <0>) 0)))
               (cinsn (set (reg:DI <0>) (plus:DI (reg:DI <0>) (const_int 1))))
               (cjump_insn
                 (set (pc) (if_then_else (ne (reg:SI <1>) (const_int 0)) (label_ref 10) (pc))))))"
        );
        run_on(&text, &["--show=scev"]).success().matches(", +, 1}").count()
    };
    assert_eq!((evolutions(""), evolutions(";; unmodelled=endianness")), (3, 2));
}

#[test]
#[ignore = "needs the compiler of each bundled target"]
fn the_compiler_names_a_bundled_machine() {
    for compiler in Compiler::ALL_TARGETS {
        let cc = compiler.driver().display().to_string();
        // This dump shows neither a byte order nor a pointer.
        let args = ["targets/pick.c", "--cc", &cc, "--after=expand", "--format=json", "--"];
        let shown = run(&[&args, compiler.options()].concat());
        assert_eq!(shown.strings("target"), [compiler.architecture()]);
        assert_eq!(shown.err, "", "{compiler}");
    }
}

#[test]
#[ignore = "needs GCC 12 for four targets"]
fn the_compiler_names_a_target_that_the_dump_does_not_show() {
    for (cc, options, why) in [
        (RISCV, "-march=rv32imac -mabi=ilp32", CONVENTION),
        (RISCV, "-mabi=lp64", CONVENTION),
        (RISCV, "-mabi=lp64f", CONVENTION),
        (RISCV, "-mbig-endian", BIG_ENDIAN),
        (AARCH64, "-mabi=ilp32", WORD_SIZE),
        (ARM, "-mbig-endian", BIG_ENDIAN),
        (ARM, "-mfloat-abi=softfp", CONVENTION),
        ("--cc gcc-12", "-mx32", WORD_SIZE),
        ("--cc gcc-12", "-mabi=ms", CONVENTION),
        ("--cc gcc-12", "-m32 -mregparm=3", CONVENTION),
    ] {
        for pass in ["subreg1", "combine"] {
            assert_refused(&format!("pick.c {cc} --after {pass} -- {options}"), why);
        }
    }
    for cc in [RISCV, AARCH64, "--cc gcc-12"] {
        assert_eq!(run_line("run", &format!("pick.c {cc} 100 1 20 30")).success(), "99\n");
    }
}

#[test]
#[ignore = "needs GCC 12"]
fn an_attribute_gives_one_function_another_convention() {
    for pass in ["vregs", "combine", "peephole2"] {
        assert_refused(&format!("ms-abi.c --cc gcc-12 --after {pass} -f twice"), CONVENTION);
    }
    // It saves `si` and `di`, so the summary lists them as it lists System V's arguments.
    assert_refused("ms-abi.c --cc gcc-12 --after peephole2 -f from_ms", CONVENTION);
    let changed = run_line("--passes dce --format json", "ms-abi.c --cc gcc-12");
    changed.assert_failure(&["`twice`", "`from_ms`"]);
    assert_eq!(changed.strings("function"), ["from_sysv"]);
    // The run stops at the call of `twice`.
    let stopped = run_line("run", "ms-abi.c --cc gcc-12 -f from_sysv 1 20");
    stopped.assert_failure(&["in `from_sysv`, insn", CONVENTION]);
}

#[test]
#[ignore = "needs GCC 12"]
fn the_compiler_names_a_convention_that_the_dump_does_not_show() {
    let source = "__attribute__((ms_abi)) int ms (int a, int b) { return a - b; }
                  int sysv (int a, int b) { return a - b; }";
    let folder = Folder::with(&[("x.c", source)]);
    let path = folder.path("x.c");
    let call = |name| run(&["run", &path, "--cc=gcc-12", "--after=dfinish", "-f", name, "5", "3"]);
    call("ms").assert_failure(&[CONVENTION]);
    assert_eq!(call("sysv").success(), "2\n");

    let changed = run(&[&path, "--cc=gcc-12", "--after=dfinish", "--passes=dce", "--format=json"]);
    changed.assert_failure(&["`ms` cannot be changed", CONVENTION]);
    assert_eq!(changed.strings("function"), ["sysv"]);
}

#[test]
fn the_options_after_a_dump_say_what_it_does_not_show() {
    let dce = |options: &str| {
        let args: Vec<_> =
            ["-", "--passes=dce", "--"].into_iter().chain(options.split(' ')).collect();
        let text = "(set (reg:DI 100) (mem:DI (reg:DI 0 x0)))\n(use (reg:DI 1 x1))";
        let folder = Folder::with(&[("load", text)]);
        finish(command(&args).stdin(std::fs::File::open(folder.path("load")).unwrap()))
    };
    assert!(!dce("-mbig-endian").err.contains("assumed"));
    dce("-mabi=ilp32").assert_failure(&[WORD_SIZE]);
    assert!(!dce("-mbig-endian -mlittle-endian -mabi=lp64").success().contains("[x0]"));
    assert!(dce("-fnon-call-exceptions").success().contains("[x0]"));
}

#[test]
fn a_code_model_that_the_port_lacks_is_refused() {
    let with = |model| run(&["small.c.plain", "--passes=fwprop", "--", model]);
    with("-mcmodel=large").assert_failure(&["does not model the addresses of -mcmodel=large"]);
    with("-mcmodel=small").success();
}

#[test]
fn registers_live_on_across_vzeroupper() {
    let text = run_line("", "vzeroupper.c.avx2").success();
    assert!(text.contains("live in: dx si di\n") && !text.contains("@undef"), "{text}");
}

#[test]
fn an_ordinary_call_of_gcc_14_destroys_v16() {
    let text = run_line("--passes fwprop,dce --check -f f", "callee-abi.c.gcc14").success();
    let (_, after_call) = text.split_once("call g").unwrap();
    assert!(after_call.contains("v0 + v") && !after_call.contains("v16"), "{text}");
}

#[test]
#[ignore = "needs GCC 11 and 12"]
fn the_compiler_says_which_dead_insns_may_throw() {
    const KEEP: &str = "-fno-delete-dead-exceptions";
    const AS_WRITTEN: &str = "-O1 -fno-tree-dce -fno-tree-dse -fno-tree-forwprop -fno-tree-ccp";
    for (cc, options, has_call, has_load) in [
        ("gcc-12", KEEP.to_owned(), false, false),
        ("gcc-12", "-fexceptions".to_owned(), false, false),
        ("gcc-11", "-fexceptions".to_owned(), true, false),
        ("gcc-12", format!("-fexceptions {KEEP}"), true, false),
        ("gcc-12", format!("-fnon-call-exceptions {KEEP}"), true, true),
    ] {
        let line = format!("dead.c --cc {cc} --after vregs -- {AS_WRITTEN} {options}");
        let left = |before| {
            let text = run_line(before, &line).success();
            (text.contains("call check"), text.contains("= [r"))
        };
        assert_eq!(left(""), (true, true), "{line}");
        assert_eq!(left("--passes dce"), (has_call, has_load), "{line}");
    }
}

#[test]
#[ignore = "needs GCC 12 for PowerPC, with its plugin headers"]
fn a_compiler_that_no_file_describes_is_asked_on_the_spot() {
    let line = "pairs.c --cc powerpc64le-linux-gnu-gcc-12 -f add --after peephole2 -- -m32 -mbig";
    let shown = run_line("--check", line);
    assert!(
        shown.err.contains("so it was asked") && !shown.err.contains(WORD_SIZE),
        "{}",
        shown.err
    );
    assert!(shown.success().contains("live in: %3 %4 %5 %6"));
}
