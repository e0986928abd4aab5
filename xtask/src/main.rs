//! The project's chores: `cargo xtask --help`.

mod bench;
mod debs;
mod ebpf;
mod fuzz;
mod package;
mod packages;
mod shell;
mod test;
mod vm;

use std::process::ExitCode;

use clap::Parser;

/// Builds, tests and measures coretap
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Rebuild the embedded eBPF object
    BuildEbpf,
    /// Install the system packages that are missing, and run every test
    Test,
    /// Run the live tests on Debian's kernels, in QEMU
    VmTest(vm::Options),
    /// Build the Debian package
    Package(package::Options),
    /// Write tests/scenarios and the demo capture anew
    Scenarios,
    /// Measure speed and memory, beside tshark and tcpdump
    Bench(bench::Options),
    /// Build and run the fuzz targets
    Fuzz(fuzz::Options),
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::BuildEbpf => ebpf::build(),
        Task::Test => test::run(),
        Task::VmTest(options) => vm::run(&options),
        Task::Package(options) => package::run(&options),
        Task::Scenarios => coretap_synth::scenarios::write_all(shell::root()).map_err(Into::into),
        Task::Bench(options) => bench::run(&options),
        Task::Fuzz(options) => fuzz::run(&options),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("xtask: error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
