//! The files that `coretap run` must still reach once it has dropped its privileges.

use std::path::PathBuf;

use clap::CommandFactory;
use clap::parser::ValueSource;

use super::args::Cli;
use crate::capture::live::FileAccess;

/// Reads the command line again, so that every flag that takes a path counts without being listed here.
pub fn access_needed() -> FileAccess {
    let (command, matches) = (Cli::command(), Cli::command().get_matches());
    let Some((command, matches)) = command.find_subcommand("run").zip(matches.subcommand_matches("run")) else {
        return FileAccess::Ordinary;
    };
    let mut paths = Vec::new();
    for flag in command.get_arguments() {
        let id = flag.get_id().as_str();
        // Kamailio's socket belongs to its own user, and need not exist yet.
        if flag.get_long() == Some("enforce") && matches.value_source(id) == Some(ValueSource::CommandLine) {
            return FileAccess::Overriding;
        }
        paths.extend(matches.try_get_many::<PathBuf>(id).into_iter().flatten().flatten().cloned());
    }
    FileAccess::needed_for(&paths)
}
