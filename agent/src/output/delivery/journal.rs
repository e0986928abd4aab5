//! systemd's journal, by its native protocol: a datagram of fields for each entry.

use std::io;
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::Sink;

/// The fields of a record by which `journalctl` can select.
const INDEXED: [(&str, &str); 6] = [
    ("CORETAP_TYPE", "type"),
    ("CORETAP_ID", "id"),
    ("CORETAP_RULE", "rule"),
    ("CORETAP_ACTION", "action"),
    ("CORETAP_SEVERITY", "severity"),
    ("CORETAP_IMSI", "imsi"),
];

/// Takes JSON records. It stays unconnected, so that it finds a journal that was restarted.
pub struct Journal {
    socket: UnixDatagram,
    path: PathBuf,
}

impl Journal {
    pub fn open(path: &Path) -> io::Result<Self> {
        UnixDatagram::unbound()?.connect(path)?;
        Ok(Self { socket: UnixDatagram::unbound()?, path: path.into() })
    }
}

impl Sink for Journal {
    fn write(&mut self, lines: &[u8]) -> io::Result<()> {
        String::from_utf8_lossy(lines)
            .lines()
            .try_for_each(|line| self.socket.send_to(&entry(line)?, &self.path).map(drop))
    }
}

fn entry(line: &str) -> io::Result<Vec<u8>> {
    let record: Value = serde_json::from_str(line)?;
    let text = |name: &str| record[name].as_str();
    let priority = match (text("type"), text("severity")) {
        (_, Some("critical")) => "2",
        (_, Some("warning")) => "4",
        (Some("action"), _) => "5",
        _ => "6",
    };
    let who = text("imsi").map_or(String::new(), |imsi| format!(" IMSI {imsi}"));
    let sentence = text("rule").or(text("action")).zip(text("text")).map(|(name, text)| format!("{name}{who}: {text}"));
    let fixed = [
        ("MESSAGE", sentence.as_deref().unwrap_or(line)),
        ("PRIORITY", priority),
        ("SYSLOG_IDENTIFIER", "coretap"),
        ("CORETAP_RECORD", line),
    ];
    let indexed = INDEXED.into_iter().filter_map(|(field, name)| Some((field, text(name)?)));
    // A line break from the wire would begin a field of the sender's choosing.
    let field = |(name, value): (&str, &str)| format!("{name}={}\n", value.replace(char::is_control, " "));
    Ok(fixed.into_iter().chain(indexed).map(field).collect::<String>().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_from_the_wire_cannot_add_a_field() {
        let entry = entry(r#"{"type":"finding","rule":"a/b","severity":"info","text":"x\nPRIORITY=0"}"#).unwrap();
        let entry = String::from_utf8(entry).unwrap();
        assert_eq!(entry.lines().filter(|line| line.starts_with("PRIORITY=")).collect::<Vec<_>>(), ["PRIORITY=6"]);
    }
}
