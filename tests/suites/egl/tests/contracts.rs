//! What we have promised in writing: the ABI, the conformance table and the manual's samples.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use suite_egl::{
    TEST_PROGRAMS, compiler, exported_functions, include_dir, library_dir, program_path,
    test_sources,
};
use suite_package::{checkout, run};

fn read(path: &str) -> String {
    fs::read_to_string(checkout().join(path)).unwrap()
}

#[test]
fn exactly_the_recorded_functions_are_exported() {
    let library = library_dir().join("libEGL.so.1");
    let symbols = run(Command::new("nm")
        .args(["--dynamic", "--defined-only"])
        .arg(&library));
    let exported: BTreeSet<_> = symbols
        .lines()
        .filter_map(|line| line.split(' ').next_back())
        .collect();
    assert_eq!(
        exported,
        exported_functions().collect(),
        "abi/functions.h is the record"
    );
    assert!(
        exported
            .iter()
            .all(|name| name.starts_with("egl") || name.starts_with("scanout_"))
    );
    let header = run(Command::new("readelf").arg("--dynamic").arg(library));
    assert!(header.contains("[libEGL.so.1]"), "{header}");
}

#[test]
fn no_library_but_the_c_library_is_loaded_at_the_start() {
    let library = library_dir().join("libEGL.so.1");
    let header = run(Command::new("readelf").arg("--dynamic").arg(library));
    let needed = header.lines().filter(|line| line.contains("(NEEDED)"));
    let is_runtime = |line: &&str| {
        let names = ["[libc.so", "[libm.so", "[libgcc_s.so", "[ld-linux"];
        names.iter().any(|name| line.contains(name))
    };
    let (runtime, others): (Vec<_>, Vec<_>) = needed.partition(is_runtime);
    assert!(!runtime.is_empty(), "{header}");
    assert_eq!(others, [""; 0], "libegl/deferred.symbols lacks a function");
}

#[test]
fn every_function_of_egl_1_5_and_of_our_header_is_exported() {
    let khronos = fs::read_to_string("/usr/include/EGL/egl.h").unwrap();
    let core = khronos.lines().filter(|line| line.starts_with("EGLAPI"));
    let ours = read("libegl/include/scanout.h");
    let ours = ours
        .lines()
        .filter(|line| line.starts_with(char::is_alphabetic) && !line.starts_with("typedef"));
    let declared: BTreeSet<_> = core
        .chain(ours)
        .filter_map(|line| line.split_once('(')?.0.trim_end().rsplit([' ', '*']).next())
        .collect();
    assert!(declared.contains("eglWaitSync") && declared.contains("scanout_finish"));
    let exported = exported_functions().collect();
    assert_eq!(Vec::from_iter(declared.difference(&exported)), [&""; 0]);
}

#[test]
fn every_symbol_of_the_systems_library_is_exported() {
    let path = run(compiler().arg("-print-file-name=libEGL.so.1"));
    let symbols = run(Command::new("nm").args(["--dynamic", "--defined-only", path.trim()]));
    let theirs: BTreeSet<_> = symbols
        .lines()
        .filter_map(|line| line.split(' ').next_back())
        .collect();
    assert!(theirs.contains("eglGetPlatformDisplay"));
    let exported = exported_functions().collect();
    assert_eq!(Vec::from_iter(theirs.difference(&exported)), [&""; 0]);
}

#[test]
fn prototypes_constants_and_structs_are_as_recorded() {
    run(compiler()
        .arg("-fsyntax-only")
        .arg(checkout().join("tests/suites/egl/abi/abi.c")));
}

#[test]
fn the_header_stands_alone_in_strict_c99() {
    let header = include_dir().join("scanout.h");
    run(compiler()
        .args(["-std=c99", "-pedantic", "-fsyntax-only"])
        .arg(header));
}

#[test]
fn every_conformance_row_names_tests_that_exist() {
    let parts = TEST_PROGRAMS.iter().flat_map(|(_, parts)| *parts);
    let sources = parts.flat_map(|part| test_sources(part));
    let code: String = sources
        .map(|path| fs::read_to_string(path).unwrap())
        .collect();
    let table = read("docs/conformance.md");
    let rows = table
        .lines()
        .filter(|line| line.starts_with("| ") && !line.starts_with("| § "));
    let mut count = 0;
    for row in rows {
        let cell = row.trim_end_matches([' ', '|']).rsplit('|').next().unwrap();
        for test in cell.split(',').map(|name| name.trim_matches([' ', '`'])) {
            assert!(
                code.contains(&format!("\nTEST({test})\n")),
                "no test is called \"{test}\": {row}"
            );
        }
        count += 1;
    }
    assert!(count > 200, "only {count} rows were found");
}

/// A sample is a whole program or some functions, after the includes that the manual gives once.
#[test]
fn the_manuals_samples_compile() {
    const INCLUDES: &str = "#define EGL_EGLEXT_PROTOTYPES\n#include <EGL/egl.h>\n#include <EGL/eglext.h>\n\
                            #include <scanout.h>\n#include <stdio.h>\n#include <string.h>\n";
    for page in ["c", "layers", "porting", "EGL_SCANOUT_lock_damage"] {
        let text = read(&format!("docs/{page}.md"));
        let samples: Vec<_> = text.split("```c\n").skip(1).collect();
        assert!(!samples.is_empty(), "{page} has no sample");
        for (index, rest) in samples.iter().enumerate() {
            let (sample, _) = rest.split_once("```").unwrap();
            let mut compiler = compiler();
            let source = program_path(&format!("sample-{page}-{index}.c"));
            fs::write(&source, format!("{INCLUDES}{sample}")).unwrap();
            run(compiler.arg("-fsyntax-only").arg(source));
        }
    }
}
