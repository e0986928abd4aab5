//! Builds the targets in `fuzz` as `cargo fuzz build -s none` does, on stable Rust, and runs them.

use std::fs;
use std::process::Command;

use anyhow::{Context, ensure};

use crate::shell::{self, Run};

/// The code is safe Rust, so checks take the place of a sanitizer.
const FLAGS: [&str; 8] = [
    "-Cpasses=sancov-module",
    "-Cllvm-args=-sanitizer-coverage-level=4",
    "-Cllvm-args=-sanitizer-coverage-inline-8bit-counters",
    "-Cllvm-args=-sanitizer-coverage-pc-table",
    "-Cllvm-args=-sanitizer-coverage-trace-compares",
    "--cfg=fuzzing",
    "-Cdebug-assertions",
    "-Coverflow-checks",
];
/// What counts as a hang or a blow-up. The pipeline's records are discarded.
const LIMITS: [&str; 4] = ["-timeout=20", "-rss_limit_mb=1024", "-close_fd_mask=1", "-print_final_stats=1"];

#[derive(clap::Args)]
pub struct Options {
    /// The targets to run [default: all]
    targets: Vec<String>,
    /// How long to run each
    #[arg(long, default_value_t = 600)]
    seconds: u32,
}

pub fn run(options: &Options) -> anyhow::Result<()> {
    let (folder, all) = (shell::root().join("fuzz"), targets()?);
    for target in &options.targets {
        ensure!(all.contains(target), "no fuzz target is named {target}; choose from {}", all.join(", "));
    }
    // The targets get the versions that the agent has.
    fs::copy(shell::root().join("Cargo.lock"), folder.join("Cargo.lock"))?;
    // Naming the platform keeps the flags from build scripts.
    let (built, host) = (shell::scratch("fuzz"), Command::new("rustc").args(["--print", "host-tuple"]).read()?);
    let mut cargo = shell::cargo();
    cargo.current_dir(&folder).env("RUSTFLAGS", FLAGS.join(" ")).env("CARGO_TARGET_DIR", &built);
    cargo.args(["build", "--release", "--bins", "--examples", "--target", host.trim()]).run()?;
    let built = built.join(host.trim()).join("release");
    Command::new(built.join("examples/seeds")).run()?;

    let mut failed = Vec::new();
    for target in if options.targets.is_empty() { &all } else { &options.targets } {
        shell::announce(format_args!("fuzzing {target} for {} s", options.seconds));
        fs::create_dir_all(folder.join("artifacts").join(target))?;
        let mut fuzzer = Command::new(built.join(target));
        fuzzer.current_dir(&folder).args(LIMITS).arg(format!("-max_total_time={}", options.seconds));
        if fuzzer.args([format!("-artifact_prefix=artifacts/{target}/"), format!("corpus/{target}")]).run().is_err() {
            failed.push(target.as_str());
        }
    }
    ensure!(failed.is_empty(), "{} failed; the inputs are in fuzz/artifacts", failed.join(", "));
    Ok(())
}

fn targets() -> anyhow::Result<Vec<String>> {
    let files = fs::read_dir(shell::root().join("fuzz/targets")).context("cannot list fuzz/targets")?;
    let mut names: Vec<_> = files.filter_map(|file| Some(file.ok()?.path().file_stem()?.to_str()?.into())).collect();
    names.sort();
    Ok(names)
}
