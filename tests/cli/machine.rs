//! `rtlssa-dump machine`, and `--target FILE`.

use super::*;

const X86_64: &str = include_str!("../../rtl/machines/x86_64.12.toml");
const DUMP: &str = "../../examples/sum.c.fwprop1";

#[test]
fn a_file_gives_what_the_bundled_machine_does_however_it_was_saved() {
    let expected = run_json(&[DUMP]).success();
    let folder = Folder::with(&[("plain", X86_64)]);
    let utf16 = format!("\u{feff}{}", X86_64.replace('\n', "\r\n"));
    let utf16: Vec<_> = utf16.encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(folder.path("windows.toml"), utf16).unwrap();
    for name in ["plain", "windows.toml"] {
        assert_eq!(run_json(&[DUMP, "--target", &folder.path(name)]).success(), expected);
    }
}

#[test]
fn a_wrong_file_is_bad_input_and_a_wrong_name_is_wrong_usage() {
    let folder = Folder::with(&[("m.toml", &X86_64.replace("pointer_mode", "pionter_mode"))]);
    let failure = run(&[DUMP, "--target", &folder.path("m.toml")]);
    failure.assert_failure(&["m.toml:6: ", "`pionter_mode`"]);
    run(&[DUMP, "--target", "none.toml"]).assert_failure(&["cannot read none.toml"]);
    let slip = run(&[DUMP, "--target", "s390"]);
    assert!(slip.status == Some(2) && slip.err.contains("'s390x'"), "{}", slip.err);
}

#[test]
fn a_dump_of_another_machine_is_refused() {
    let failure = run(&[DUMP, "--target", "../../rtl/machines/arm.12.toml"]);
    failure.assert_failure(&["sum.c.fwprop1:", "arm"]);
}

#[test]
fn the_output_does_not_replace_the_machine_file() {
    let folder = Folder::with(&[("m.toml", X86_64)]);
    let file = folder.path("m.toml");
    assert_eq!(run(&[DUMP, "--target", &file, "-o", &file]).status, Some(2));
    run(&["machine", "--cc", "no-such-cc", "-o", &file]).assert_failure(&["no-such-cc"]);
    assert_eq!((folder.read("m.toml").as_str(), folder.count_files()), (X86_64, 1));
}

#[test]
#[ignore = "needs GCC 11 without its plugin headers, and GCC 12 with them"]
fn what_is_missing_is_named() {
    run(&["machine", "--cc", "gcc-11"]).assert_failure(&["apt-get install gcc-11-plugin-dev;"]);
    let mut without_cxx = command(&["machine", "--cc", "gcc-12"]);
    finish(without_cxx.env("CXX", "no-such-cxx")).assert_failure(&["apt-get install g++"]);
}

/// As docs/guide/use-your-own-port.md does.
#[test]
#[ignore = "needs GCC 12 for PA-RISC, with its plugin headers"]
fn a_port_that_is_not_bundled_works_from_its_file() {
    const CC: &str = "--cc=hppa-linux-gnu-gcc-12";
    const SOURCE: &str =
        "int mix (int a, int b) { for (int i = 0; i < 50; i++) a += a ^ b; return a; }";
    const MANUAL: &str = "[manual]\n# Mine.\nother_args = [\"%r19\"]\n";
    let folder = Folder::with(&[("x.c", SOURCE), ("a=b.toml", MANUAL)]);
    let (source, file) = (folder.path("x.c"), folder.path("a=b.toml"));
    run(&["machine", CC, "--name=pa", "-o", &file, "--", "-march=1.1"]).success();
    let text = folder.read("a=b.toml");
    for line in [MANUAL, "bytes_big_endian = true", "\ngrows_down = false", "[\"-march=1.1\"]"] {
        assert!(text.contains(line), "no {line} in {text}");
    }

    let counts = run(&[&source, CC, "--target", &file, "--check", "--show=counts"]).success();
    assert!(counts.contains("49"), "{counts}");
    run(&["run", &source, CC, "--target", &file, "3", "5"]).assert_failure(&["stack grows up"]);
}

#[test]
#[ignore = "needs GCC 12 for ARM, with its plugin headers"]
fn a_source_runs_with_a_file_only_under_the_options_of_that_file() {
    const CC: &str = "--cc=arm-linux-gnueabihf-gcc-12";
    const SOURCE: &str =
        "int first (int x) { volatile union { int i; char c[4]; } u = { x }; return u.c[0]; }";
    let folder = Folder::with(&[("x.c", SOURCE)]);
    let (source, file) = (folder.path("x.c"), folder.path("armeb.toml"));
    run(&["machine", CC, "-o", &file, "--", "-mbig-endian"]).success();
    let call = |order| run(&["run", &source, CC, "--target", &file, "0x01020304", "--", order]);
    assert_eq!(call("-mbig-endian").success(), "1\n");
    call("-mlittle-endian").assert_failure(&["armeb.toml disagree on the byte order"]);
}
