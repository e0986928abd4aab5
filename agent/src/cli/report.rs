//! `coretap report`.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, ensure};

use super::trace::{Input, to_stdout};
use crate::config::UsageError;
use crate::story::{Budget, Selector, page};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// The page to write; - is standard output
    #[arg(short, long, value_name = "OUT.html")]
    output: PathBuf,
}

pub fn main(Args { input, output }: Args) -> anyhow::Result<ExitCode> {
    let paths = &input.files.paths;
    let is_stdout = output == Path::new("-");
    if !is_stdout {
        check(&output, paths)?;
    }
    // A page is sent to others, who need not see the folders.
    let name = |path: &PathBuf| match path.file_name() {
        Some(name) if name != "-" => name.to_string_lossy().into_owned(),
        _ => "standard input".into(),
    };
    let inputs: Vec<_> = paths.iter().map(name).collect();
    input.collect(Budget::PAGE, &Selector::default(), |ending| {
        let page = page::render(ending, &inputs);
        if is_stdout {
            return to_stdout(|out| out.write_all(page.as_bytes()));
        }
        fs::write(&output, &page).with_context(|| format!("cannot write {}", output.display()))?;
        tracing::info!("wrote {} ({:.1} MB)", output.display(), (page.len() as f64 / 1e6).max(0.1));
        Ok(())
    })
}

/// Before the analysis, which may take minutes, and which of standard input cannot be repeated.
fn check(output: &Path, inputs: &[PathBuf]) -> anyhow::Result<()> {
    let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    let is_input = |input: &PathBuf| {
        identity(if input == Path::new("-") { Path::new("/dev/stdin") } else { input }) == identity(output)
    };
    let (shown, folder) = (output.display(), output.parent().filter(|folder| !folder.as_os_str().is_empty()));
    ensure!(
        !(output.is_file() && inputs.iter().any(is_input)),
        UsageError(format!("{shown} is one of the captures; give the page another name"))
    );
    ensure!(!output.is_dir(), "cannot write {shown}: it is a folder");
    ensure!(folder.is_none_or(Path::is_dir), "cannot write {shown}: its folder does not exist");
    Ok(())
}
