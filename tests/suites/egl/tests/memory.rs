//! No invalid access and no leak, in the C tests and across many initialisations.

use std::process::Command;

use suite_egl::{c_tests, headless, headless_under};
use suite_package::run;

fn valgrind(program: &str) -> Command {
    let valgrind = "valgrind --quiet --error-exitcode=1 --fair-sched=yes --leak-check=full \
                    --errors-for-leak-kinds=definite,indirect,possible";
    let mut command = headless_under(valgrind, &c_tests(program));
    command.envs([("SCANOUT_GL", "off"), ("SCANOUT_LOG", "off")]);
    command.arg("--one-process");
    command
}

#[test]
fn the_lock_tests_are_clean_under_valgrind() {
    run(&mut valgrind("lock-tests"));
}

#[test]
fn random_calls_are_clean_under_valgrind() {
    run(valgrind("model-tests").env("EGL_TEST_SEEDS", "1"));
}

#[test]
fn a_thousand_cycles_leak_no_memory() {
    run(&mut valgrind("cycle-tests"));
}

#[test]
fn a_thousand_cycles_leak_no_fd_or_mapping() {
    run(headless(&c_tests("cycle-tests")).env("SCANOUT_GL", "off"));
}
