//! Writes the scenario folders and the demo: `cargo run -p coretap-synth [ENGINE]`.

use std::path::Path;
use std::process::ExitCode;

use coretap_synth::scenarios;

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let written = match std::env::args().nth(1) {
        Some(engine) => scenarios::write(&root, &engine),
        None => scenarios::write_all(&root),
    };
    written.inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
