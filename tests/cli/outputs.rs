use std::io::{PipeWriter, pipe};

use crate::{Folder, command, data, finish, run, run_on};

fn closed_pipe() -> PipeWriter {
    pipe().unwrap().1
}

#[test]
fn any_number_of_threads_gives_the_same_bytes() {
    let text = (data("flow.c.plain") + &data("small.c.plain").replace("(plus", "(plos")).repeat(30);
    let [one, many] = ["-j1", "-j7"].map(|jobs| run_on(&text, &[jobs, "--format=json"]));
    assert_eq!((one.records().len(), one.err.matches("plos").count()), (210, 30));
    assert_eq!((one.status, one.out, one.err), (many.status, many.out, many.err));
}

#[test]
fn a_file_is_replaced_only_by_a_run_that_succeeds() {
    let folder = Folder::with(&[("out", "old")]);
    for file in ["out", "new"] {
        let failed = run(&["small.c.plain", "small.c.slim", "-o", &folder.path(file)]);
        failed.assert_failure(&[&format!("{file} was not written")]);
    }
    assert_eq!((folder.read("out"), folder.count_files()), ("old".into(), 1));

    assert_eq!(run(&["small.c.plain", "-o", &folder.path("out")]).success(), "");
    assert_eq!((folder.read("out"), folder.count_files()), (run(&["small.c.plain"]).success(), 1));
    run(&["small.c.plain", "-o", &folder.path("no/out")]).assert_failure(&["cannot write"]);
}

#[test]
#[cfg(unix)]
fn no_input_is_replaced_under_any_name() {
    let (dump, rule) = (data("small.c.plain"), "(simplify (plus @0 integer_zerop) @0)");
    let files = [
        ("x.c.260r.cse1", dump.as_str()),
        ("x.c", "int f (void) { return 0; }"),
        ("options", "-O3"),
        ("main.pd", "#include \"more.pd\"\n"),
        ("more.pd", rule),
        ("i386.md", "(include \"more.md\") (define_insn \"nop\" [(const_int 0)] \"\" \"nop\")"),
        ("more.md", "(define_constants [(A 1)])"),
    ];
    let folder = Folder::with(&files);
    std::os::unix::fs::symlink("x.c.260r.cse1", folder.path("soft")).unwrap();
    std::fs::hard_link(folder.path("x.c.260r.cse1"), folder.path("hard")).unwrap();
    for line in [
        "x.c.260r.cse1 -o x.c.260r.cse1",
        "x.c.260r.cse1 -o ./soft",
        "soft -o hard",
        "- -o x.c.260r.cse1",
        "/dev/stdin -o hard",
        ". -o hard",
        "x.c -o x.c",
        "x.c -o options -- @options",
        "hard --passes dce --rules main.pd -o main.pd",
        "hard --passes dce --rules main.pd -o more.pd",
        "hard --md . -o i386.md",
        "hard --md i386.md --show recog -o more.md",
        "diff x.c -o x.c",
        "diff - soft -o hard",
        "diff . -o soft",
        "md . -o i386.md",
        "md i386.md -o more.md",
        "rules main.pd -o main.pd",
        "rules main.pd -o more.pd",
    ] {
        let mut tool = command(&line.split(' ').collect::<Vec<_>>());
        let stdin = std::fs::File::open(folder.path("hard")).unwrap();
        let refused = finish(tool.current_dir(folder.path("")).stdin(stdin));
        assert!(refused.err.contains("would replace the input"), "{line}: {}", refused.err);
        assert_eq!(refused.status, Some(2), "{line}");
        assert!(files.iter().all(|(name, text)| folder.read(name) == *text), "{line}");
        assert_eq!(folder.count_files(), files.len() + 2, "{line}");
    }
}

#[test]
#[ignore = "needs GCC 12"]
fn no_header_is_replaced() {
    let (header, text) = ("a $#b.inc", "int k;");
    let source = format!("#include \"{header}\"\nint f (void) {{ return k; }}");
    let folder = Folder::with(&[("x.c", &source), (header, text), ("out", "old")]);
    for before in [&[][..], &["diff"]] {
        let write_to = |name| {
            let mut tool = command(before);
            finish(tool.args(["x.c", "--cc=gcc-12", "-o", name]).current_dir(folder.path("")))
        };
        assert!(write_to(header).err.contains("would replace the input"));
        write_to("out").success();
        assert_eq!((folder.read(header), folder.count_files()), (text.into(), 3));
    }
}

#[test]
fn a_closed_stdout_ends_the_run_quietly() {
    for (jobs, copies) in [("-j1", 1), ("-j1", 50), ("-j3", 50)] {
        let inputs = vec!["flow.c.details"; copies];
        let run = finish(command(&inputs).arg(jobs).stdout(closed_pipe()));
        assert_eq!((run.status, run.err.as_str()), (Some(0), ""));
    }
}

#[test]
fn a_closed_stderr_changes_neither_output_nor_status() {
    for args in [["flow.c.plain", "--time"], ["small.c.slim", "small.c.plain"], ["-j0", "-"]] {
        let (open, closed) = (run(&args), finish(command(&args).stderr(closed_pipe())));
        assert_ne!(open.err, "");
        assert_eq!((closed.status, closed.out), (open.status, open.out));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let full = std::fs::File::create("/dev/full").unwrap();
    finish(command(&["small.c.plain"]).stdout(full)).assert_failure(&["cannot write the output"]);
}
