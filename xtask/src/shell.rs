//! Runs other programs.

use std::env;
use std::ffi::OsStr;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};
use serde_json::Value;

/// The top of the repository.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is a folder of the repository")
}

/// A folder for what a task builds or downloads.
pub fn scratch(name: &str) -> PathBuf {
    root().join(env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into())).join(name)
}

pub fn announce(step: impl std::fmt::Display) {
    eprintln!("xtask: {step}");
}

/// Looks in the sbin folders too, which an ordinary user's PATH lacks.
pub fn find(program: &str) -> Option<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    let folders = env::split_paths(&path).chain(["/usr/sbin".into(), "/sbin".into()]);
    folders.map(|folder| folder.join(program)).find(|file| file.is_file())
}

pub fn locate(program: &str) -> anyhow::Result<PathBuf> {
    find(program).with_context(|| format!("{program} is not installed"))
}

pub fn is_root() -> bool {
    std::fs::metadata("/proc/self").is_ok_and(|process| process.uid() == 0)
}

/// Through sudo if need be. That drops the environment, so pass `variables` as NAME=VALUE.
pub fn as_root(variables: &[&str], program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(if is_root() { "env" } else { "sudo" });
    command.args((!is_root()).then_some("env")).args(variables).arg(program);
    command
}

/// Without the variables that `cargo run` set for this program: build scripts that watch them would run again.
pub fn cargo() -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    for (name, _) in env::vars_os() {
        if name.to_str().is_some_and(|name| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_")) {
            command.env_remove(name);
        }
    }
    command.current_dir(root());
    command
}

pub trait Run {
    /// Fails unless the command succeeds.
    fn run(&mut self) -> anyhow::Result<()>;

    /// As `run`, and gives what the command printed.
    fn read(&mut self) -> anyhow::Result<String>;
}

impl Run for Command {
    fn run(&mut self) -> anyhow::Result<()> {
        let status = self.stdin(Stdio::null()).status().with_context(|| format!("cannot start {}", name(self)))?;
        ensure!(status.success(), "{} ended with {status}", name(self));
        Ok(())
    }

    fn read(&mut self) -> anyhow::Result<String> {
        let output = self.stderr(Stdio::inherit()).output().with_context(|| format!("cannot start {}", name(self)))?;
        ensure!(output.status.success(), "{} ended with {}", name(self), output.status);
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    }
}

/// The start of the command line.
fn name(command: &Command) -> String {
    let words = [command.get_program()].into_iter().chain(command.get_args().take(3));
    format!("`{}`", words.map(OsStr::to_string_lossy).collect::<Vec<_>>().join(" "))
}

/// The executables of one cargo build.
pub struct Built(Vec<Value>);

impl Built {
    pub fn by(arguments: &[&str]) -> anyhow::Result<Self> {
        let messages = cargo().args(arguments).arg("--message-format=json-render-diagnostics").read()?;
        Ok(Self(messages.lines().filter_map(|line| serde_json::from_str(line).ok()).collect()))
    }

    /// The agent and the live tests, with the features that `cargo test --workspace` gives them, so nothing builds twice.
    pub fn for_tests() -> anyhow::Result<Self> {
        Self::by(&["test", "--workspace", "--locked", "--no-run", "--test", "live"])
    }

    pub fn agent(&self) -> anyhow::Result<PathBuf> {
        self.executable("coretap", false)
    }

    pub fn xtask(&self) -> anyhow::Result<PathBuf> {
        self.executable("xtask", false)
    }

    pub fn live_tests(&self) -> anyhow::Result<PathBuf> {
        self.executable("live", true)
    }

    fn executable(&self, name: &str, is_test: bool) -> anyhow::Result<PathBuf> {
        let mut named = self.0.iter().filter(|it| it["target"]["name"] == name && it["profile"]["test"] == is_test);
        named
            .find_map(|it| it["executable"].as_str())
            .map(PathBuf::from)
            .with_context(|| format!("no {name} was built"))
    }
}
