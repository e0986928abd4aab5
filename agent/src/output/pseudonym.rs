//! Keyed hashes in place of identities.

#[derive(Debug, Default, clap::Args)]
#[group(id = "privacy")]
pub struct Options {
    /// Replace identities in all output with keyed hashes
    #[arg(long)]
    pub pseudonymize: bool,
}
