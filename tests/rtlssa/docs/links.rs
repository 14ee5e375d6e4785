//! Links between the pages, and from them into the tree.

use std::fs;
use std::path::Path;

use super::{manual, pages, root};

/// The name by which a link leads to the heading `line`.
fn anchor(line: &str) -> Option<String> {
    let title = line.strip_prefix('#')?.trim_start_matches('#').trim().to_lowercase();
    let kept = title.chars().filter(|&it| it.is_alphanumeric() || " -_".contains(it));
    Some(kept.map(|it| if it == ' ' { '-' } else { it }).collect())
}

#[test]
fn each_link_leads_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    for (page, text) in pages() {
        let prose: String = text.split('`').step_by(2).collect();
        for (link, _) in prose.split("](").skip(1).filter_map(|rest| rest.split_once(')')) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading =
                |text: String| text.lines().filter_map(anchor).any(|it| it == heading);
            let is_found = match heading {
                "" => target.exists(),
                _ => fs::read_to_string(target).is_ok_and(has_heading),
            };
            if !is_found && !link.contains("://") {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_table_of_contents_lists_every_page() {
    let contents = include_str!("../../../docs/README.md");
    let pages = manual();
    assert!(pages.contains(&root().join("docs/guide/write-a-pass.md")));
    for page in pages {
        let name = page.strip_prefix(root().join("docs")).unwrap();
        if name != Path::new("README.md") {
            let link = format!("({})", name.display());
            assert!(contents.contains(&link), "{link}");
        }
    }
}

#[test]
fn each_test_that_the_table_of_legal_changes_names_exists() {
    let root = root();
    let mut sources = String::new();
    for folder in ["rtl", "rtl-ssa", "passes", "gcc-plugin"] {
        for path in glob::glob(&format!("{}/{folder}/tests/**/*.rs", root.display())).unwrap() {
            sources += &fs::read_to_string(path.unwrap()).unwrap();
        }
    }
    let cases = glob::glob(&format!("{}/tests/files/**/*.rtl", root.display())).unwrap();
    let cases: Vec<_> = cases.map(|path| path.unwrap().file_stem().unwrap().to_owned()).collect();
    let rows = include_str!("../../../docs/reference/legality.md")
        .lines()
        .filter(|line| line.starts_with('|'));
    let last_cells = rows.filter_map(|row| row.rsplit('|').nth(1));
    let names: Vec<_> = last_cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    assert!(names.len() > 40);
    for name in names {
        let is_file_test = cases.iter().any(|case| case == name);
        assert!(is_file_test || sources.contains(&format!("fn {name}(")), "{name}");
    }
}
