//! The names of codes and modes.
//!
//! To depend on `rtlssa-rtl` would build that crate twice. The tests compare these tables with it.

use proc_macro2::{Ident, Span};

use crate::{Result, mistake};

/// What follows a code and its mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// So many expressions.
    Fixed(usize),
    Int,
    Reg,
    Label,
    Symbol,
    Subreg,
    List,
    Unspec,
    /// Something that a pattern cannot look into.
    Opaque,
}

pub(crate) const COMPARISONS: &str =
    "ne eq ge gt le lt ltgt geu gtu leu ltu unordered ordered uneq unge ungt unle unlt";
pub(crate) const COMMUTATIVE: &str = "plus mult ss_mult us_mult smul_highpart umul_highpart and \
    ior xor smin smax umin umax ss_plus us_plus";

/// The codes that stand for no value, or may have no mode although they do.
const MODELESS: &str = "set use clobber parallel sequence pc return simple_return eh_return \
    cond_exec trap_if prefetch call strict_low_part if_then_else const_int label_ref unspec \
    unspec_volatile";

pub(crate) const CODES: &[(Shape, &str)] = &[
    (Shape::Fixed(0), "nil return simple_return eh_return pc cc0 scratch debug_marker"),
    (
        Shape::Fixed(1),
        "use clobber const strict_low_part mem neg not pre_dec pre_inc post_dec post_inc \
         sign_extend zero_extend truncate float_extend float_truncate float fix unsigned_float \
         unsigned_fix fract_convert unsigned_fract_convert sat_fract unsigned_sat_fract abs sqrt \
         bswap bitreverse ffs clrsb clz ctz popcount parity high vec_duplicate ss_neg us_neg \
         ss_abs ss_truncate us_truncate entry_value",
    ),
    (Shape::Fixed(2), COMPARISONS),
    (Shape::Fixed(2), COMMUTATIVE),
    (
        Shape::Fixed(2),
        "cond_exec set call trap_if concat compare minus div ss_div us_div mod udiv umod ashift \
         rotate ashiftrt lshiftrt rotatert pre_modify post_modify lo_sum vec_select vec_concat \
         vec_series ss_minus us_minus ss_ashift us_ashift copysign",
    ),
    (Shape::Fixed(3), "prefetch if_then_else sign_extract zero_extract vec_merge fma"),
    (Shape::Int, "const_int"),
    (Shape::Reg, "reg"),
    (Shape::Label, "label_ref"),
    (Shape::Symbol, "symbol_ref"),
    (Shape::Subreg, "subreg"),
    (Shape::List, "parallel sequence concatn addr_vec"),
    (Shape::Unspec, "unspec unspec_volatile"),
    (
        Shape::Opaque,
        "value debug_expr expr_list insn_list int_list asm_input asm_operands addr_diff_vec \
         const_wide_int const_poly_int const_fixed const_double const_vector const_string \
         var_location debug_implicit_ptr debug_parameter_ref",
    ),
];

/// What people write who know another IR, or machine descriptions.
const OTHER_NAMES: &[(&str, &str)] = &[
    ("add", "plus"),
    ("sub", "minus"),
    ("mul", "mult"),
    ("or", "ior"),
    ("shl", "ashift"),
    ("lshift", "ashift"),
    ("lshr", "lshiftrt"),
    ("ashr", "ashiftrt"),
    ("sext", "sign_extend"),
    ("zext", "zero_extend"),
    ("int", "const_int"),
];

/// A code of RTL, by its name in dumps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Code {
    pub(crate) name: &'static str,
    pub(crate) shape: Shape,
}

impl Code {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        CODES.iter().flat_map(|&(shape, names)| {
            names.split_whitespace().map(move |name| Self { name, shape })
        })
    }

    pub(crate) fn named(word: &Ident) -> Result<Self> {
        let name = word.to_string();
        if let Some(code) = Self::all().find(|code| code.name == name) {
            return Ok(code);
        }
        let hint = match nearest_code(&name.to_lowercase()) {
            _ if name.starts_with("match_") => "; write a name to capture an operand".into(),
            Some(nearest) => format!("; did you mean `{nearest}`?"),
            None => String::new(),
        };
        mistake(word.span(), format!("RTL has no code `{name}`{hint}"))
    }

    /// Its variant of `rtlssa_rtl::Code`.
    pub(crate) fn variant(self) -> Ident {
        let words = self.name.split('_').map(|word| word[..1].to_uppercase() + &word[1..]);
        Ident::new(&words.collect::<String>(), Span::call_site())
    }

    pub(crate) fn is_comparison(self) -> bool {
        self.is_in(COMPARISONS)
    }

    pub(crate) fn commutes(self) -> bool {
        self.is_in(COMMUTATIVE) || self.is_in("eq ne")
    }

    pub(crate) fn needs_mode(self) -> bool {
        !self.is_in(MODELESS) && !self.is_comparison()
    }

    pub(crate) fn never_has_mode(self) -> bool {
        self.is_in("const_int set clobber use pc")
    }

    fn is_in(self, names: &str) -> bool {
        names.split_whitespace().any(|name| name == self.name)
    }
}

fn nearest_code(name: &str) -> Option<&'static str> {
    if let Some(&(_, ours)) = OTHER_NAMES.iter().find(|&&(theirs, _)| theirs == name) {
        return Some(ours);
    }
    let names = Code::all().map(|code| code.name).chain(["comparison", "lowpart", "def"]);
    let distances = names.map(|known| (strsim::osa_distance(name, known), known));
    let (distance, nearest) = distances.min()?;
    if distance <= name.len().div_ceil(4) { Some(nearest) } else { None }
}

/// Checks that `word` is the name of a mode whose size and class are known.
pub(crate) fn check_mode(word: &Ident) -> Result<()> {
    let name = word.to_string();
    if is_mode(&name) {
        return Ok(());
    }
    let message = match name.strip_suffix("mode") {
        Some(short) if is_mode(short) => format!("write `{short}`, without `mode`"),
        _ => format!(
            "`{name}` is not a known mode, such as `SI`, `DF`, `CCZ` or `V4SI`; \
             a `Mode` from Rust goes in braces"
        ),
    };
    mistake(word.span(), message)
}

pub(crate) fn is_mode(name: &str) -> bool {
    const LONGEST: usize = 11;
    name.is_ascii()
        && name.len() <= LONGEST
        && (matches!(name, "VOID" | "BLK")
            || name.starts_with("CC")
            || is_scalar_mode(name.as_bytes())
            || is_vector_mode(name.as_bytes()))
}

fn is_scalar_mode(name: &[u8]) -> bool {
    match name {
        b"BI" | [b'S' | b'D' | b'T', b'D'] => true,
        [width, b'I'] | [b'P' | b'C', width, b'I'] | [b'P', b'2', width, b'I'] => {
            b"QHSDTOCX".contains(width)
        }
        [width, b'F' | b'C'] => b"HBSDXTKI".contains(width),
        _ => false,
    }
}

/// Such as `V4SI`, `VNx4SI` or `V2x4SI`.
fn is_vector_mode(name: &[u8]) -> bool {
    let ([b'V', b'N', b'x', rest @ ..] | [b'V', rest @ ..]) = name else { return false };
    let ([b'2'..=b'9', b'x', rest @ ..] | rest) = rest;
    let Some((lanes @ [b'1'..=b'9', ..], element)) = rest.split_last_chunk::<2>() else {
        return false;
    };
    lanes.len() <= 4 && lanes.iter().all(u8::is_ascii_digit) && is_scalar_mode(element)
}
