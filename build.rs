//! With DataFusion in it, a relocatable binary spends 12 MB and most of its start-up on relocations,
//! even to convert a file. That is a quarter of a small `--memory`, so the command is linked at a
//! fixed address. The library, and the stack, heap and shared libraries, are not affected.

fn main() {
    let is = |name, value| std::env::var(name).is_ok_and(|found| found == value);
    let is_static = std::env::var("CARGO_CFG_TARGET_FEATURE")
        .is_ok_and(|features| features.contains("crt-static"));
    if is("CARGO_FEATURE_SQL", "1")
        && is("CARGO_CFG_TARGET_OS", "linux")
        && is("CARGO_CFG_TARGET_ENV", "gnu")
        && !is_static
    {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
