//! Links the library so that it can stand in for the system's libEGL.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libEGL.so.1");
    // The system's libEGL shares the process and has the same names; ours must mean ours.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-Bsymbolic");
    // Service threads and exit handlers run our code, so dlclose must not unmap it.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
}
