//! Tells the tests whether the installed Mesa is one that is known to lack multisampling.

use std::process::Command;

fn ask_about_gbm(question: &str) -> String {
    let output = Command::new("pkg-config").args([question, "gbm"]).output();
    let answer = output.map(|it| it.stdout).unwrap_or_default();
    String::from_utf8_lossy(&answer).trim().to_owned()
}

fn main() {
    println!("cargo::rustc-check-cfg=cfg(mesa_25_or_later)");
    let folder = ask_about_gbm("--variable=pcfiledir");
    println!("cargo::rerun-if-changed={folder}/gbm.pc");
    let version = ask_about_gbm("--modversion");
    if version
        .split('.')
        .next()
        .and_then(|major| major.parse().ok())
        >= Some(25_u32)
    {
        println!("cargo::rustc-cfg=mesa_25_or_later");
    }
}
