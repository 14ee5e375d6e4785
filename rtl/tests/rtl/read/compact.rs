use rtlssa_cfg::EdgeFlags;
use rtlssa_rtl::{RegNo, read_str};

use super::{edges, read, refuse, slim};

const COUNT: &str = r#"(function "count"
  (param "n" (DECL_RTL (reg/v:SI <1> [ n ])))
  (insn-chain
    (block 2
      (edge-from entry (flags "FALLTHRU"))
      (cinsn (set (reg/v:SI <1> [ n ]) (reg:SI di)) "count.c":2)
      (edge-to 3 (flags "FALLTHRU"))) ;; block 2
    /* The loop. */
    (block 3
      (clabel 4 2)
      // These have the names of the full syntax, but no links.
      (insn:TI 9 (parallel [(set (reg:SI <1>) (neg:SI (reg:SI <1>)))
                            (clobber (0|scratch:SI)) (clobber (reuse_rtx 0))]))
      (jump_insn (set (pc) (if_then_else (reg:SI <1>) (label_ref 4) (pc))) /* Again? */ (nil) /* Yes. */)
      (edge-to 3 (flags "DFS_BACK | TRUE_VALUE"))
      (edge-to exit (flags "FALLTHRU"))))
  (crtl (return_rtx (reg/i:SI ax))))
"#;

#[test]
fn a_function_written_by_hand() {
    let func = read(COUNT);
    let insns =
        ["r83:SI = di", "r83:SI = -r83; clobber scratch; clobber scratch", "if r83:SI goto bb3"];
    assert_eq!(slim(&func), insns);
    assert_eq!(edges(&func), "0-2 2-3 3-1 3-3");
    let body = func.real_blocks().last().unwrap();
    let back = func.cfg().find_edge(body, body).unwrap();
    assert_eq!(func.cfg()[back].flags, EdgeFlags::DFS_BACK | EdgeFlags::TRUE_VALUE);
    assert!(func.implicit_regs().exit_uses.contains(RegNo(0)));
}

#[test]
fn edges_may_be_left_out() {
    let func = read(
        r#"(function "f" (insn-chain
             (cjump_insn (set (pc) (if_then_else (reg:SI <0>) (label_ref 9) (pc))))
             (cinsn (use (reg:SI <0>)))
             (clabel 9)))"#,
    );
    assert_eq!(edges(&func), "0-2 2-3 2-4 3-4 4-1");
}

#[test]
fn functions_are_found_in_a_c_file() {
    let other = COUNT.replacen("count", "other", 1);
    let source = format!(
        "/* A (function \"not\") in prose. */\nint plain (void) {{ return 1; }}\n\
         int __RTL (startwith (\"vregs\")) count (int n)\n{{\n{COUNT}}}\n\
         int __RTL other (int n) {{ {other} }}\n"
    );
    let functions = read_str(&source).unwrap();
    let printed: Vec<_> = functions.iter().map(ToString::to_string).collect();
    assert_eq!(printed, [read(COUNT).to_string(), read(&other).to_string()]);
}

#[test]
fn slips_are_refused_where_they_are() {
    for (right, wrong, line, cause) in [
        ("DFS_BACK", "DFSBACK", 15, "expected edge flags"),
        ("edge-to 3 (flags \"FALL", "edge-to 7 (flags \"FALL", 7, "there is no block 7"),
        ("block 3\n", "block 2\n", 9, "there is a block 2 already"),
        ("clabel 4", "clabel 9", 12, "there is an insn 9 already"),
        ("reuse_rtx 0", "reuse_rtx 1", 13, "no expression has the number 1"),
        ("edge-to exit", "edge-to entry", 16, "no edge can enter the entry"),
        ("(crtl", "(ctrl", 17, "expected `param`, `insn-chain` or `crtl`"),
        ("ax))))", "ax)))) (function \"g\")", 17, "a function must start a line"),
        ("ax))))", "ax)))", 17, "truncated"),
    ] {
        let error = refuse(&COUNT.replacen(right, wrong, 1));
        assert!(error.line() == line && error.to_string().contains(cause), "{wrong}: {error}");
    }
}
