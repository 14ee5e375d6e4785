//! `rtlssa-dump md`: lists the patterns of a machine description.

use anyhow::Result;
use serde_json::json;

use crate::cli::args::{Listing, MdArgs};
use crate::cli::input;
use crate::cli::output::Output;
use crate::cli::targets::main_file;
use crate::md::{Description, Pattern};
use crate::views::escape::{Escaped, json_line};

fn line(pattern: &Pattern, listing: Listing) -> String {
    let name = pattern.name();
    let kind = pattern.kind().name();
    let place = pattern.definition().place();
    match listing {
        Listing::Text => format!("{kind:23} {:40} {}\n", Escaped(name).to_string(), Escaped(place)),
        Listing::Json => {
            let file = place.path().to_string_lossy();
            json_line(&json!({ "name": name, "kind": kind, "file": file, "line": place.line() }))
        }
        Listing::None => String::new(),
    }
}

pub(crate) fn run(args: &MdArgs) -> Result<()> {
    input::check_exists(&args.path)?;
    let description = Description::read(main_file(&args.path, &args.target.machine.port)?)?;

    let mut output = Output::open(args.output.as_deref())?;
    output.protect(description.files().iter().chain(&args.target.file))?;
    for pattern in description.patterns() {
        output.write(line(pattern, args.format).as_bytes())?;
    }
    output.commit()
}
