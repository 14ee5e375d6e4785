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
fn an_input_may_be_its_own_output() {
    let folder = Folder::with(&[("dump", &data("small.c.plain"))]);
    run(&[&folder.path("dump"), "--format=rtl", "-o", &folder.path("dump")]).success();
    assert_eq!(folder.read("dump"), run(&["small.c.plain", "--format=rtl"]).success());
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
