//! Compiles the model that the C tests use.

fn main() {
    let model = "../../tests/suites/egl/c/model";
    println!("cargo::rerun-if-changed={model}");
    cc::Build::new()
        .files(["model.c", "race.c"].map(|file| format!("{model}/{file}")))
        .include("../include")
        .warnings_into_errors(true)
        .compile("model");
}
