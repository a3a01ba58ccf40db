//! Imports point one way: no sibling modules refer to each other in a circle.
//!
//! A module stands for all of its submodules, and a parent's own items count as one more sibling of
//! its children. A path refers to the module that defines the item, so a `pub use` alone is not an
//! import.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};

use suite_package::checkout;

use crate::modules::{Modules, Name};
use crate::references::{self, Reference};

/// For each module, the siblings that the module refers to, each with one reference as an example.
type Graph<'a> = BTreeMap<&'a str, BTreeMap<&'a str, &'a Reference>>;

/// Finds the circles in the crate whose first file is `root`. Returns the parent module and a
/// description of each circle.
fn circles(root: &Path) -> Vec<(Name, String)> {
    let references = references::of(&Modules::from_root(root));
    let mut levels = BTreeMap::<&[String], Graph>::new();
    for reference in references.iter().filter(|it| it.from != it.to) {
        let Reference { from, to, .. } = reference;
        let depth = from.iter().zip(to).take_while(|(a, b)| a == b).count();
        let [user, used] = [from, to].map(|name| name.get(depth).map_or("self", String::as_str));
        let graph = levels.entry(&from[..depth]).or_default();
        let edges = graph.entry(user).or_default();
        edges.entry(used).or_insert(reference);
    }
    let mut found = Vec::new();
    for (parent, graph) in &levels {
        let mut reported = BTreeSet::new();
        for circle in graph.keys().filter_map(|start| shortest(graph, start)) {
            if reported.insert(BTreeSet::from_iter(circle.clone())) {
                found.push((parent.to_vec(), describe(graph, &circle)));
            }
        }
    }
    found
}

/// The shortest path from `start` back to `start`, with `start` at both ends.
fn shortest<'a>(graph: &Graph<'a>, start: &'a str) -> Option<Vec<&'a str>> {
    let (mut ways, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(way) = ways.pop_front() {
        for (&next, _) in graph.get(way[way.len() - 1]).into_iter().flatten() {
            let longer = [&way[..], &[next]].concat();
            if next == start {
                return Some(longer);
            } else if seen.insert(next) {
                ways.push_back(longer);
            }
        }
    }
    None
}

fn describe(graph: &Graph, circle: &[&str]) -> String {
    let mut text = circle.join(" -> ");
    for step in circle.windows(2) {
        let Reference { from, path, .. } = graph[step[0]][step[1]];
        let from = [&["crate".into()], &from[..]].concat().join("::");
        text += &format!("\n  {from} uses {}", path.join("::").replace("::!", "!"));
    }
    text
}

/// The first file of each library and program in the checkout and the folders directly below it.
fn crate_roots() -> Vec<PathBuf> {
    let and_below = |folder: PathBuf| {
        let entries = fs::read_dir(&folder).into_iter().flatten();
        entries.map(|entry| entry.unwrap().path()).chain([folder])
    };
    (["", "benches", "kms-demo", "toolkits"].into_iter())
        .flat_map(|folder| and_below(checkout().join(folder)))
        .filter(|package| package.join("Cargo.toml").exists())
        .flat_map(|package| and_below(package.join("src")))
        .flat_map(|folder| [folder.join("lib.rs"), folder.join("main.rs")])
        .filter(|root| root.exists())
        .collect()
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    let roots = crate_roots();
    for known in [
        "src/lib.rs",
        "cli/src/main.rs",
        "wayland/src/lib.rs",
        "toolkits/python/src/lib.rs",
        "toolkits/slint/src/lib.rs",
        "benches/kernels/src/main.rs",
    ] {
        assert!(roots.contains(&checkout().join(known)), "{known}");
    }
    let mut report = String::new();
    for root in roots {
        let src = root.parent().unwrap().strip_prefix(checkout()).unwrap();
        for (parent, steps) in circles(&root) {
            let folder = parent
                .iter()
                .fold(src.to_owned(), |all, name| all.join(name));
            report += &format!("\nin {}: {steps}", folder.display());
        }
    }
    assert!(report.is_empty(), "modules import each other:{report}");
}

fn circles_in(source: &str) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path().join("lib.rs");
    fs::write(&root, source).unwrap();
    circles(&root).into_iter().map(|(_, steps)| steps).collect()
}

#[test]
fn a_circle_is_printed_with_an_import_for_each_step() {
    let source = "
        mod a { use crate::b::B; pub struct A; }
        mod b { pub struct B; mod deep { fn f() { crate::c::g::<u8>() } } }
        mod c { use super::a::{self, A}; pub fn g() {} }";
    let expected = "a -> b -> c -> a
  crate::a uses crate::b::B
  crate::b::deep uses crate::c::g
  crate::c uses super::a::self";
    assert_eq!(circles_in(source), [expected]);
}

#[test]
fn every_way_to_refer_to_a_sibling_closes_a_circle() {
    let with = |body: &str| {
        circles_in(&format!(
            "mod outer {{
                pub use a::A as Renamed;
                mod a {{
                    use super::b::B;
                    pub struct A;
                    macro_rules! shout {{ () => {{}} }}
                    thread_local! {{ pub static MADE: u8 = 0 }}
                }}
                mod b {{ pub struct B; {body} }}
            }}"
        ))
    };
    assert_eq!(with(""), [""; 0]);
    for body in [
        "use super::Renamed;",
        "use super::*; fn f(_: Renamed) {}",
        "use crate::outer; const X: u8 = outer::a::A::X;",
        "pub use super::a::A; impl A {}",
        "fn f() { use crate::{outer::{Renamed as Local}}; }",
        "fn f() { use crate::outer; 0..outer::Renamed::X }",
        "fn f() { println!(\"{}\", super::a::A::new()) }",
        "fn f() { shout!() }",
        "fn f() { super::a::MADE.get() }",
        "macro_rules! m { () => { $crate::outer::Renamed } }",
        "#[cfg(feature = \"x\")] use super::a::A;",
    ] {
        let found = with(body);
        assert!(
            found.len() == 1 && found[0].starts_with("a -> b -> a"),
            "{body}: {found:?}"
        );
    }
    for body in [
        "pub use super::a::A;",
        "#[cfg(test)] mod tests { use crate::outer::a::A; }",
        "/// See [`super::a::A`].\n pub(super) fn f(a: u8) -> u8 { a.Renamed }",
        "use super::*; use other::A; fn f(_: A) {}",
    ] {
        assert_eq!(with(body), [""; 0], "{body}");
    }
}

#[test]
fn a_parents_own_items_are_a_sibling_of_its_children() {
    let with = |own: &str| {
        let child = "mod child { use super::Shared; pub fn f() {} }";
        circles_in(&format!(
            "pub struct Shared; pub use child::f; {child} {own}"
        ))
    };
    assert_eq!(with(""), [""; 0]);
    let expected = "child -> self -> child\n  crate::child uses super::Shared\n  crate uses f";
    assert_eq!(with("fn g() { f() }"), [expected]);
}
