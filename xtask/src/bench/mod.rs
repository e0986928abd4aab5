//! Benchmarks. Each compares two things in one run, since absolute times follow the machine and its load.

mod kernel;

#[derive(clap::Subcommand)]
pub enum Subject {
    /// What the eBPF programs cost a frame, against an empty program
    Kernel(kernel::Options),
}

impl Subject {
    pub fn run(&self) -> anyhow::Result<()> {
        match self {
            Self::Kernel(options) => kernel::run(options),
        }
    }
}
