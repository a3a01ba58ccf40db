//! Each part of the core imports only the parts that docs/architecture.md lists after it.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use suite_package::checkout;

use crate::modules::Modules;
use crate::references;

/// The folders and files under src/ that the table "Parts" names, row by row and from left to right.
fn parts(page: &str) -> Vec<&str> {
    let (_, section) = page.split_once("\n## Parts\n").expect("the heading exists");
    let rows = section.lines().take_while(|line| !line.starts_with("## "));
    rows.filter_map(|row| row.strip_prefix('|')?.split('|').next())
        .flat_map(|paths| paths.split('`'))
        .filter_map(|path| path.strip_prefix("src/")?.split(['/', '.']).next())
        .collect()
}

/// Describes each import that goes against `order`, in the crate whose first file is `root`.
fn upward_imports(root: &Path, order: &[&str]) -> BTreeSet<String> {
    let rank = |part: &str| {
        let rank = order.iter().position(|it| *it == part);
        rank.unwrap_or_else(|| panic!("the table of parts lacks src/{part}"))
    };
    let references = references::of(&Modules::from_root(root));
    let upward = references.iter().filter(|it| {
        matches!((it.from.first(), it.to.first()), (Some(from), Some(to)) if rank(to) < rank(from))
    });
    upward
        .map(|it| format!("{} uses {}", it.from.join("::"), it.path.join("::")))
        .collect()
}

#[test]
fn each_part_imports_only_the_parts_below_it() {
    let page = fs::read_to_string(checkout().join("docs/architecture.md")).unwrap();
    let order = parts(&page);
    let upward = upward_imports(&checkout().join("src/lib.rs"), &order);
    assert!(upward.is_empty(), "against {order:?}: {upward:#?}");
}

#[test]
fn an_upward_import_is_found_even_if_it_closes_no_circle() {
    let order =
        parts("\n## Parts\n| `cli/` | `src/job/` |\n| `src/a/`, `src/b/` | |\n| `src/c.rs` | |");
    assert_eq!(order, ["a", "b", "c"]);
    let root = tempfile::NamedTempFile::new().unwrap();
    let source = "
        pub use a::A;
        mod a { pub struct A; }
        mod b { use crate::c::C; }
        mod c { pub struct C; mod deep { use crate::A; } }";
    fs::write(&root, source).unwrap();
    let upward = Vec::from_iter(upward_imports(root.path(), &order));
    assert_eq!(upward, ["c::deep uses crate::A"]);
}
