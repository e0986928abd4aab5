//! Builds the eBPF object that the agent embeds, and records which source it came from.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, bail, ensure};
use xxhash_rust::xxh3::Xxh3;

use crate::shell::{self, Run, announce, root};

pub const OBJECT: &str = "agent-ebpf/object/coretap.o";
const RECORDED_HASH: &str = "agent-ebpf/object/source.xxh3";
const TARGET: &str = "bpfel-unknown-none";

const SOURCES: [&str; 4] = [
    "agent-ebpf/programs/Cargo.toml",
    "agent-ebpf/programs/Cargo.lock",
    "agent-ebpf/programs/src",
    "agent-ebpf/shared/src",
];

const HOW_TO_INSTALL: &str = "see \"Rebuilding the eBPF object\" in docs/testing.md";

pub fn build() -> anyhow::Result<()> {
    ensure!(shell::find("bpf-linker").is_some(), "bpf-linker is not installed; {HOW_TO_INSTALL}");
    let folder = shell::scratch("ebpf");
    // Version 3 has 32-bit jumps and arithmetic, which every kernel that we support runs.
    cargo_with_rust_source()?
        .current_dir(root().join("agent-ebpf/programs"))
        .args(["build", "--release", "--target", TARGET, "-Z", "build-std=core", "--target-dir"])
        .arg(&folder)
        .env("CARGO_ENCODED_RUSTFLAGS", "-Ctarget-cpu=v3\x1f-Cstrip=debuginfo\x1f-Zlocation-detail=none")
        .run()?;

    let object = fs::read(folder.join(TARGET).join("release/coretap-ebpf"))?;
    if let Some(path) = local_path_in(&object) {
        bail!("the object names a path of this machine, in {path}");
    }
    fs::write(root().join(OBJECT), &object)?;
    fs::write(root().join(RECORDED_HASH), source_hash()?)?;
    announce(format_args!("wrote {OBJECT} ({} bytes); commit its folder", object.len()));
    Ok(())
}

/// `core` is built from source for the BPF target. Rustup's nightly can do that, and so can Debian's Rust.
fn cargo_with_rust_source() -> anyhow::Result<Command> {
    let has_source = |rustc: &mut Command| {
        let sysroot = rustc.args(["--print", "sysroot"]).env("RUSTUP_AUTO_INSTALL", "0").output();
        sysroot.is_ok_and(|output| {
            let sysroot = String::from_utf8_lossy(&output.stdout);
            output.status.success() && Path::new(sysroot.trim()).join("lib/rustlib/src/rust/library/core").exists()
        })
    };
    if has_source(Command::new("rustup").args(["run", "nightly", "rustc"])) {
        announce("building with rustup's nightly");
        let mut cargo = Command::new("rustup");
        cargo.args(["run", "nightly", "cargo"]).env_remove("RUSTC");
        return Ok(cargo);
    }
    ensure!(has_source(&mut Command::new("/usr/bin/rustc")), "no toolchain has Rust's source; {HOW_TO_INSTALL}");
    announce("building with the system's Rust");
    let mut cargo = Command::new("/usr/bin/cargo");
    cargo.env("RUSTC", "/usr/bin/rustc").env("RUSTC_BOOTSTRAP", "1");
    Ok(cargo)
}

fn local_path_in(object: &[u8]) -> Option<&'static str> {
    let signs = ["/home/", "/root/", "/usr/", "/.cargo/", "/rustc/", "/agent-ebpf/"];
    signs.into_iter().find(|sign| object.windows(sign.len()).any(|window| window == sign.as_bytes()))
}

fn source_hash() -> anyhow::Result<String> {
    let mut hash = Xxh3::new();
    let mut pending: Vec<_> = SOURCES.iter().map(PathBuf::from).collect();
    while let Some(name) = pending.pop() {
        let path = root().join(&name);
        if path.is_dir() {
            let entries = fs::read_dir(&path)?.map(|entry| Ok(name.join(entry?.file_name())));
            pending.extend(entries.collect::<anyhow::Result<Vec<_>>>()?);
            pending.sort();
        } else if name.extension().is_some_and(|it| it == "rs" || it == "toml" || it == "lock") {
            let text = fs::read_to_string(&path).with_context(|| format!("cannot read {}", name.display()))?;
            hash.update(format!("{}\0{}\0", name.display(), text.replace("\r\n", "\n")).as_bytes());
        }
    }
    Ok(format!("{:032x}\n", hash.digest128()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_embedded_object_was_built_from_the_present_source() {
        let recorded = fs::read_to_string(root().join(RECORDED_HASH)).unwrap();
        assert_eq!(recorded.trim(), source_hash().unwrap().trim(), "run `cargo xtask build-ebpf`");
    }

    #[test]
    fn the_embedded_object_names_no_local_path() {
        assert_eq!(local_path_in(&fs::read(root().join(OBJECT)).unwrap()), None);
    }
}
