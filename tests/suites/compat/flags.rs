//! The subcommands and flags of the programs, from their own help.

use std::path::Path;
use std::process::Command;

use suite_package::{artifact, run};

use crate::snapshot::{self, Lines};

fn collect(program: &Path, words: &[&str], lines: &mut Lines) {
    let help = run(Command::new(program).args(words).arg("--help"));
    let command = [&[program.file_name().unwrap().to_str().unwrap()], words]
        .concat()
        .join(" ");
    let mut section = "";
    for line in help.lines() {
        let entry = line.trim_start();
        let indent = line.len() - entry.len();
        // An entry's description follows two spaces, or is on deeper lines of its own.
        let name = entry.split("  ").next().unwrap();
        match section {
            _ if indent == 0 && !entry.is_empty() => section = entry,
            "Commands:" if indent == 2 && name != "help" => {
                collect(program, &[words, &[name]].concat(), lines)
            }
            _ if indent <= 6 && name.starts_with('-') => {
                let takes = if name.split(' ').any(|word| !word.starts_with('-')) {
                    " VALUE"
                } else {
                    ""
                };
                let flags = name.split([' ', ',']).filter(|word| word.starts_with('-'));
                lines.extend(
                    flags.map(|flag| format!("{command} {}{takes}", flag.trim_end_matches('.'))),
                );
            }
            _ => {}
        }
    }
    lines.insert(command);
}

#[test]
fn the_subcommands_and_flags_are_kept() {
    let mut lines = Lines::new();
    for (package, program) in [
        ("kms-demo", "kms-demo"),
        ("scanout-cli", "scanout"),
        ("vkms-ci", "vkms-ci"),
    ] {
        collect(&artifact(package, program), &[], &mut lines);
    }
    snapshot::check("flags", lines);
}
