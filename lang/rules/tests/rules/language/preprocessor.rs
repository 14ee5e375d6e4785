use rtlssa_rules::Rules;

use super::{instances, parse};

fn patterns(text: &str) -> Vec<String> {
    parse(text).forms().map(ToString::to_string).collect()
}

#[test]
fn conditions_nest_and_choose_one_branch() {
    let text = "#define LEVEL 2
        #if LEVEL > 2 || defined (MISSING)
        #  if 1
        (simplify (abs @no) @no)
        #  else
        #    error never
        #  endif
        #elif defined LEVEL && UNKNOWN == 0
        (simplify (abs @yes) @yes)
        #else
        (simplify (abs @nor) @nor)
        #endif
        #undef LEVEL
        (simplify (abs
        #ifndef LEVEL
          @inside
        #endif
        ) @inside)";
    assert_eq!(patterns(text), ["(abs @yes)", "(abs @inside)"]);
}

#[test]
fn macros_take_arguments_paste_tokens_and_do_not_expand_in_themselves() {
    let text = "#define abs abs
        #define TWICE(OP, X) (bit_##OP (bit_##OP X))
        #define RULE(PATTERN) \\
          (simplify PATTERN @x)
        RULE (TWICE (not, (abs @x)))";
    assert_eq!(patterns(text), ["(bit_not (bit_not (abs @x)))"]);
    assert_eq!(parse(text).forms().next().unwrap().place().to_string(), "test.pd:5:9");
}

#[test]
fn the_lists_of_built_in_functions_are_supplied() {
    let text = "#include \"cfn-operators.pd\"
        (simplify (SQRT @x) @x) (simplify (FLOOR_ALL @x) @x) (simplify (POPCOUNT @x) (PARITY @x))";
    assert_eq!(instances(text), [4, 11, 5]);
}

#[test]
fn a_file_includes_its_neighbours_and_a_cycle_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("lists.pd", "(define_operator_list SUMS plus minus)");
    write("main.pd", "\u{feff}#include \"lists.pd\"\r\n(simplify (SUMS @x integer_zerop) @x)\r\n");
    write("cycle.pd", "#include \"cycle.pd\"");
    let rules = Rules::read(folder.path().join("main.pd")).unwrap();
    assert_eq!(
        rules.forms().map(|form| (form.place().line(), form.instance_count())).collect::<Vec<_>>(),
        [(2, 2)]
    );
    assert!(
        Rules::read(folder.path().join("cycle.pd")).unwrap_err().cause().contains("include itself")
    );
}
