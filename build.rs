//! The corpus is built into the program, so a new case must cause a new build.

fn main() {
    println!("cargo::rerun-if-changed=conformance/valid");
    println!("cargo::rerun-if-changed=conformance/invalid");
}
