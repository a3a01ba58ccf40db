//! Compares an interface with its snapshot.

use std::collections::BTreeSet;
use std::path::PathBuf;

pub type Lines = BTreeSet<String>;

fn path(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(format!("snapshots/{name}.txt"))
}

pub fn read(name: &str) -> Lines {
    std::fs::read_to_string(path(name))
        .unwrap()
        .lines()
        .map(str::to_owned)
        .collect()
}

#[track_caller]
pub fn check(name: &str, today: Lines) {
    let promised = read(name);
    let text = |lines: &mut dyn Iterator<Item = &String>| {
        lines.map(|line| format!("{line}\n")).collect::<String>()
    };
    let broken = text(&mut promised.difference(&today));
    assert!(
        broken.is_empty(),
        "removed or changed, which breaks programs:\n{broken}"
    );
    if std::env::var_os("RECORD_ADDITIONS").is_some() {
        return std::fs::write(path(name), text(&mut today.iter())).unwrap();
    }
    let added = text(&mut today.difference(&promised));
    assert!(
        added.is_empty(),
        "new, and for ever once released; if that is meant, run with RECORD_ADDITIONS=1:\n{added}"
    );
}
