//! The things that a pass may forget, each written in many ways, with ordinary code between its parts.

use rtlssa_oracle::Choices;

use super::writer::{Language, STACK_ARGUMENTS, Writer, emit};

type Hazard = fn(&mut Writer);

/// These may stand anywhere.
const NESTABLE: [Hazard; 6] = [pressure, rounding, volatile_asm, walk, link_walk, nans];

pub(super) struct Program {
    pub(super) seed: u64,
    pub(super) returns_real: bool,
    /// The definition of the function `pSEED`.
    pub(super) text: String,
}

/// With at most three hazards, each in at most one loop, no walk goes beyond `REACH`.
pub(super) fn program(seed: u64, language: Language) -> Program {
    let mut w = Writer::new(seed, language);
    w.filler(1);
    for _ in 0..w.rng.one_of(&[1, 1, 2, 2, 3]) {
        let hazard = w.rng.one_of(&NESTABLE);
        match w.rng.usize(..12) {
            0..=4 if w.language == Language::Cxx => exception(&mut w, hazard),
            0..=2 if w.step.is_none() => set_jump(&mut w),
            5 => w.repeat(|w| {
                hazard(w);
                show_newest(w);
            }),
            _ => hazard(&mut w),
        }
        w.filler(1);
    }
    w.finish();
    let returns_real = w.returns_real;
    let ty = if returns_real { "double" } else { "u64" };
    let text = format!("static {ty} p{seed}(PARAMETERS) {{\n{}}}\n", w.into_text());
    Program { seed, returns_real, text }
}

/// For the end of a block, whose values would otherwise be dead.
fn show_newest(w: &mut Writer) {
    if let Some(constant) = w.scope.constants.last().cloned() {
        emit!(w, "out[{}] += {constant};", w.slot());
    }
    if let Some(float) = w.scope.nans.last().or(w.scope.reals.last()).cloned() {
        emit!(w, "out_double[{}] = {float};", w.slot());
    }
}

/// An argument on the stack changes where registers are scarce, and its first value is needed later.
fn pressure(w: &mut Writer) {
    let argument = w.rng.one_of(&STACK_ARGUMENTS);
    w.remember(argument);
    w.scope.variables.push(argument.into());
    let rivals = if w.rng.one_in(6) { 8 + w.rng.usize(..12) } else { 0 };
    let rivals: Vec<_> = (0..rivals).map(|index| (index, w.fresh("t"))).collect();
    for (index, rival) in &rivals {
        emit!(w, "u64 {rival} = longs[{index}];");
    }
    let body = |w: &mut Writer| {
        match w.rng.usize(..6) {
            0 => emit!(w, r#"asm volatile("" ::: SOME_REGS);"#),
            1 => {
                let arguments: Vec<_> = (0..11).map(|_| w.integer()).collect();
                emit!(w, "{} ^= mix({});", w.variable(), arguments.join(", "));
            }
            _ if !rivals.is_empty() => {}
            _ => emit!(w, r#"asm volatile("" ::: SOME_REGS, OTHER_REGS);"#),
        }
        w.update(argument);
        for (index, rival) in &rivals {
            emit!(w, "{rival} += {};", rivals[(index + 1) % rivals.len()].1);
        }
        w.filler(1);
    };
    if w.rng.one_in(4) {
        let start = format!("if {}", w.test());
        w.block(&start, "", body);
    } else {
        w.repeat(body);
    }
    emit!(w, "out[{}] = {argument};", w.slot());
    for (index, rival) in &rivals {
        emit!(w, "longs[{index}] = {rival};");
    }
}

/// What a value was computed from changes between the two returns of a call.
fn set_jump(w: &mut Writer) {
    let source = if w.rng.one_in(2) {
        w.variable()
    } else {
        let place = w.place();
        w.declare_variable(&place)
    };
    w.remember(&source);
    let counter = w.fresh("k");
    let has_counter = w.rng.one_in(3);
    if has_counter {
        emit!(w, "volatile u32 {counter} = 0;");
    }
    let (call, step) = w.rng.one_of(&[
        ("_setjmp(jump_buffer)", "step"),
        ("_setjmp(jump_buffer)", "step"),
        ("__sigsetjmp(jump_buffer, 0)", "step"),
        ("__builtin_setjmp(builtin_buffer)", "builtin_step"),
    ]);
    w.block(&format!("if ({call})"), "", |w| {
        // The variables may have changed since the first return, so their values are indeterminate.
        w.scope.variables.clear();
        let value = if has_counter { counter.clone() } else { w.integer() };
        w.declare_variable(&value);
        w.filler(1);
        w.finish();
    });
    w.step = Some(step);
    let body = |w: &mut Writer| {
        w.update(&source);
        if has_counter {
            emit!(w, "{counter} = {counter} + 1;");
        }
        w.filler(1);
        emit!(w, "{step}({source});");
    };
    match w.rng.usize(..3) {
        0 => w.block("for (;;)", "", body),
        1 => w.repeat(body),
        _ => body(w),
    }
}

/// Floats are computed before, under and after another rounding mode.
fn rounding(w: &mut Writer) {
    let switch = w.rng.one_of(&["ROUND_BY_CALL", "ROUND_BY_BUILTIN", "ROUND_BY_ASM"]);
    if w.rng.one_in(3) {
        w.declare_real();
    }
    match w.rng.usize(..3) {
        0 => emit!(w, "{switch}({} & 3);", w.integer()),
        _ => emit!(w, "{switch}({});", 1 + w.rng.usize(..3)),
    }
    w.declare_real();
    if w.rng.one_in(4) {
        let rounded = format!("__builtin_lrint({} * 100)", w.rng.one_of(&["x", "y"]));
        w.declare_constant(&rounded);
    }
    w.filler(1);
    emit!(w, "{switch}(0);");
    // GCC itself moves a computation to its use if they are in one block.
    emit!(w, "if {} out_double[{}] = x;", w.test(), w.slot());
}

/// A value is read, and then something happens that only a volatile insn or an asm tells of.
fn volatile_asm(w: &mut Writer) {
    let (variable, value, index) = (w.variable(), w.value(), w.rng.usize(..3));
    let source = w.rng.one_of(&[format!("longs[{index}]"), "port".into(), variable.clone()]);
    w.remember(&source);
    let temporary = w.fresh("t");
    match w.rng.usize(..7) {
        0 => emit!(w, r#"asm volatile("" : "+r"({variable}));"#),
        1 => emit!(
            w,
            r#"asm volatile(STORE :: WORD_REG(longs + {index}), "r"((word) {value}) : "memory");"#
        ),
        2 => emit!(w, r#"asm volatile(STORE :: WORD_REG(&port), "r"((word) {value}) : "memory");"#),
        3 => {
            let asm = w.rng.one_of(&["asm", "asm volatile"]);
            emit!(w, "word {temporary};");
            emit!(
                w,
                r#"{asm}(ADD : "=r"({temporary}) : WORD_REG((word) {variable}), WORD_REG((word) {value}));"#
            );
            w.scope.variables.push(temporary);
        }
        4 => {
            emit!(w, r#"asm goto(JUMP_IF_ZERO :: "r"((word) {value} & 1) : "cc" : {temporary});"#);
            w.update(&variable);
            emit!(w, "{temporary}:;");
        }
        5 => {
            emit!(w, "double {temporary} = {};", w.inexact());
            emit!(w, r#"asm volatile("" : "+" FLOAT_REG({temporary}));"#);
            emit!(w, "out_float[{}] = {temporary};", w.slot());
        }
        _ => emit!(w, "port = port + {value};"),
    }
    w.filler(1);
    w.remember(&source);
}

/// A pointer takes steps, and is itself among the values that are stored through it.
fn walk(w: &mut Writer) {
    let (ty, array) = w.rng.one_of(&[("u8", "bytes"), ("u32", "words"), ("u64", "longs")]);
    let (pointer, stride) = (w.fresh("p"), w.rng.one_of(&[1, 1, -1, 2, -3, 4]));
    emit!(w, "{ty} *{pointer} = {array};");
    w.repeat(|w| {
        let old = w.fresh("p");
        emit!(w, "{ty} *{old} = {pointer};");
        emit!(w, "{pointer} += {stride};");
        for _ in 0..1 + w.rng.usize(..2) {
            let [through, other] = [(); 2].map(|()| w.rng.one_of(&[&old, &pointer]));
            match w.rng.usize(..4) {
                0 => emit!(w, "*{through} = (u8) (word) {other};"),
                1 => emit!(w, "*{through} = {};", w.derived(&format!("*{other}"))),
                2 => emit!(w, "*{through} = {};", w.value()),
                _ => emit!(w, "{} ^= *{through};", w.variable()),
            }
        }
        w.filler(1);
    });
    if w.rng.one_in(2) {
        w.declare_constant(&format!("{pointer} - {array}"));
    }
}

/// The same among pointers, so that the address may be stored whole, or be what is loaded.
fn link_walk(w: &mut Writer) {
    let stride = w.rng.one_of(&[1, -1, 2, 3, -4]);
    let body = |w: &mut Writer| {
        let old = w.fresh("p");
        emit!(w, "void **{old} = links;");
        emit!(w, "links += {stride};");
        let [through, other] = [(); 2].map(|()| w.rng.one_of(&[&old, "links"]));
        match w.rng.usize(..6) {
            0 => emit!(w, "links = (void **) *{through};"),
            1 => emit!(w, "{through}[0] = {old}, {through}[1] = links;"),
            2 => emit!(w, "*{through} = {other} + 1;"),
            _ => emit!(w, "*{through} = {other};"),
        }
        w.filler(1);
    };
    if w.rng.one_in(5) { body(w) } else { w.repeat(body) }
}

/// NaNs that differ only in what a dump does not print are chosen between, and stored.
fn nans(w: &mut Writer) {
    let sign = w.rng.one_of(&["", "", "-"]);
    let maker = w.rng.one_of(&["nan", "nan", "nan", "nans", "nanf"]);
    let [first, second] = [1, 2]
        .map(|low| format!("{sign}__builtin_{maker}(\"{}\")", low << w.rng.one_of(&[0, 2, 7, 19])));
    let (name, test) = (w.fresh("q"), w.test());
    match w.rng.usize(..6) {
        0 if maker == "nanf" => {
            emit!(w, "out_float[0] = {first}, out_float[{}] = {second};", w.slot())
        }
        0 => emit!(
            w,
            "out_pair = {test} ? (pair) {{{first}, {second}}} : (pair) {{{second}, {second}}};"
        ),
        1 if w.returns_real => emit!(w, "if {test} return {first};"),
        _ => {}
    }
    let chosen = format!("{} ? {first} : {second}", w.test());
    match w.rng.usize(..5) {
        0 => emit!(w, "const double {name} = {second};"),
        1 => emit!(w, "const double {name} = __builtin_copysign({chosen}, x - y);"),
        _ => emit!(w, "const double {name} = {chosen};"),
    }
    w.scope.nans.push(name);
}

/// A call may throw, though its result may not be needed.
fn exception(w: &mut Writer, inner: Hazard) {
    let body = |w: &mut Writer| {
        if w.rng.one_in(4) {
            emit!(w, "guard {}{{(u64) {}}};", w.fresh("g"), w.value());
        }
        let call =
            format!("{}({})", w.rng.one_of(&["check", "pure_check", "const_check"]), w.value());
        match w.rng.usize(..4) {
            0 => emit!(w, "{} = {call};", w.variable()),
            1 => w.declare_constant(&call),
            _ => emit!(w, "u64 {} = {call};", w.fresh("unused")),
        }
        if w.rng.one_in(3) {
            inner(w);
        }
        w.filler(1);
    };
    if w.rng.one_in(2) {
        return body(w);
    }
    w.block("try", "", |w| {
        body(w);
        show_newest(w);
    });
    w.block("catch (u64 thrown)", "", |w| {
        emit!(w, "{} ^= thrown;", w.variable());
        w.filler(1);
        if w.rng.one_in(3) {
            w.finish();
        }
    });
}
