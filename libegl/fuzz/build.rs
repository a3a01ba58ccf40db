//! Compiles the model that the C tests use.

fn main() {
    let model = "../../tests/suites/egl/c/model";
    println!("cargo::rerun-if-changed={model}");
    let steps = ["context_steps.c", "display_steps.c", "surface_steps.c"];
    let files = ["model.c", "race.c", "state.c"].iter().chain(&steps);
    cc::Build::new()
        .files(files.map(|file| format!("{model}/{file}")))
        .include("../include")
        .warnings_into_errors(true)
        .compile("model");
}
