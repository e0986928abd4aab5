//! Runs the program, and tshark as a second opinion.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::NamedTempFile;

pub fn coretap() -> Command {
    Command::new(env!("CARGO_BIN_EXE_coretap"))
}

pub fn temporary(bytes: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file
}

/// What one successful run wrote.
pub struct Records {
    pub all: Vec<Value>,
    pub stderr: String,
}

impl Records {
    pub fn of(output: Output) -> Self {
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{}: {stderr}", output.status);
        let lines = String::from_utf8(output.stdout).unwrap();
        Self { all: lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect(), stderr }
    }

    pub fn of_type(&self, kind: &str) -> Vec<&Value> {
        self.all.iter().filter(|record| record["type"] == kind).collect()
    }

    /// The records that have every field of `pattern`.
    pub fn matching(&self, pattern: Value) -> Vec<&Value> {
        let fields = pattern.as_object().unwrap();
        self.all.iter().filter(|record| fields.iter().all(|(key, value)| record[key] == *value)).collect()
    }

    /// The only record that has every field of `pattern`.
    #[track_caller]
    pub fn one(&self, pattern: Value) -> &Value {
        let found = self.matching(pattern.clone());
        assert_eq!(found.len(), 1, "records that match {pattern}: {found:#?}");
        found[0]
    }

    pub fn summary(&self) -> &Value {
        self.of_type("summary")[0]
    }

    /// Findings of severity warning or critical.
    pub fn alerts(&self) -> Vec<&Value> {
        self.of_type("finding").into_iter().filter(|finding| finding["severity"] != "info").collect()
    }
}

/// Every record of a capture.
pub fn replay(capture: &[u8]) -> Records {
    replay_with(capture, &[])
}

pub fn replay_with(capture: &[u8], flags: &[&str]) -> Records {
    replay_file(temporary(capture).path(), flags)
}

pub fn replay_file(capture: &Path, flags: &[&str]) -> Records {
    let everything = ["replay", "--json", "--emit", "message,subscriber,finding,action,summary"];
    Records::of(coretap().args(everything).args(flags).arg(capture).output().unwrap())
}

/// The `fields` of each frame that passes `filter`, tab-separated, a line a frame.
pub fn tshark(capture: &[u8], filter: &str, fields: &[&str]) -> Vec<String> {
    const OPTIONS: [&str; 5] = [
        "nas-eps.null_decipher:TRUE",
        "nas-5gs.null_decipher:TRUE",
        "sctp.reassembly:TRUE",
        "sctp.tsn_analysis:TRUE",
        "esp.enable_null_encryption_decode_heuristic:TRUE",
    ];
    let file = temporary(capture);
    let output = Command::new("tshark")
        .args(["-n", "-T", "fields", "-d", "tcp.port==7777,http2", "-Y", filter, "-r"])
        .arg(file.path())
        .args(OPTIONS.iter().flat_map(|option| ["-o", option]))
        .args(fields.iter().flat_map(|field| ["-e", field]))
        .output()
        .expect("tshark is missing; `cargo xtask test` installs it");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).lines().map(str::to_owned).collect()
}
