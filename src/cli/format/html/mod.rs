//! The page. Each function is JSON in an element of its own, which the scripts in `page/` parse
//! only when it is chosen.

mod code;
mod layout;
mod record;
mod sources;
mod trials;

use crate::md::MdTarget;
use serde::Serialize;

pub(super) use self::sources::Sources;
pub(crate) use self::trials::Trials;
use super::Origin;
use super::escape::{self, Host};
use crate::cli::analyses::Analyses;

const TEMPLATE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");

/// They become one module, so their top-level names must differ. Each follows those it imports.
const MODULES: [&str; 10] = [
    include_str!("page/model.js"),
    include_str!("page/flow.js"),
    include_str!("page/dom.js"),
    include_str!("page/code.js"),
    include_str!("page/functions.js"),
    include_str!("page/viewport.js"),
    include_str!("page/graph.js"),
    include_str!("page/listing.js"),
    include_str!("page/inspector.js"),
    include_str!("page/main.js"),
];

fn template_halves() -> (&'static str, &'static str) {
    TEMPLATE.split_once("<!-- functions -->").expect("the template has a place for the functions")
}

pub(super) fn opening() -> String {
    template_halves().0.replace("<!-- style -->", &format!("<style>\n{STYLE}</style>"))
}

pub(super) fn closing() -> String {
    let after_imports = |module: &'static str| {
        let lines = module.lines().rev().take_while(|line| !line.ends_with(".js\";"));
        lines.collect::<Vec<_>>().into_iter().rev().flat_map(|line| [line, "\n"])
    };
    let script: String = MODULES.into_iter().flat_map(after_imports).collect();
    let script = format!("<script type=\"module\">\n{script}</script>");
    template_halves().1.replace("<!-- script -->", &script)
}

/// What the page shows of a function besides its analyses.
pub(super) struct Extras<'a> {
    /// Given if insns are to be recognised.
    pub(super) target: Option<&'a MdTarget>,
    /// Each pass's name and totals.
    pub(super) summaries: Vec<(String, String)>,
    pub(super) trials: &'a Trials,
    pub(super) sources: &'a Sources,
}

pub(super) fn write(
    out: &mut Vec<u8>,
    analyses: &Analyses<'_>,
    origin: Origin<'_>,
    extras: Extras<'_>,
) -> serde_json::Result<()> {
    write_data(out, "summary", &record::Summary::new(analyses, origin))?;
    write_data(out, "function", &record::Function::new(analyses, origin, extras))
}

fn write_data(out: &mut Vec<u8>, class: &str, data: &impl Serialize) -> serde_json::Result<()> {
    out.extend(format!(r#"<script type="application/json" class="{class}">"#).bytes());
    escape::write_json(out, data, Host::Script)?;
    out.extend(b"</script>\n");
    Ok(())
}
