//! JSON Lines. Other programs depend on every name here.

use std::io::{self, Write};
use std::time::Duration;

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::{Map, Value, json};

use super::{Format, Summary, escape};
use crate::decode::fields;
use crate::domain::{Imsi, List, Timestamp};
use crate::engine::{Kind, ProcedureStats, Record};
use crate::message::{Code, Message};
use crate::session::{self, Subscriber};

/// The `version` of every record. Adding a field or a type of record does not change it.
const VERSION: u32 = 1;

/// Room for a finding, in bytes.
const USUAL_LINE: usize = 1000;

pub struct Json;

impl Format for Json {
    fn message(
        &mut self,
        out: &mut dyn Write,
        message: &Message,
        time: Timestamp,
        imsi: Option<Imsi>,
    ) -> io::Result<()> {
        let mut line = json!({
            "type": "message",
            "time": time.to_string(),
            "frame": message.origin.frame.number(),
            "protocol": message.protocol.key(),
            "code": match &message.code {
                Code::None => Value::Null,
                Code::Number(number) => (*number).into(),
                Code::Method(method) => method.as_str().into(),
            },
            "name": message.name,
            "src": message.origin.src.to_string(),
            "dst": message.origin.dst.to_string(),
            "imsi": text(imsi),
        });
        if let Some(host) = message.origin.frame.host() {
            line["host"] = host.name().into();
        }
        for field in fields::of(message.protocol) {
            if let Some(value) = (field.get)(message) {
                line[field.name] = value;
            }
        }
        write_line(out, line)
    }

    fn subscriber(&mut self, out: &mut dyn Write, subscriber: &Subscriber) -> io::Result<()> {
        let mut line = session::fields(subscriber);
        if let Value::Object(line) = &mut line {
            line.shift_insert(0, "type".into(), "subscriber".into());
        }
        write_line(out, line)
    }

    fn record(&mut self, out: &mut dyn Write, record: &Record) -> io::Result<()> {
        let mut line = Vec::with_capacity(USUAL_LINE);
        let mut serializer = serde_json::Serializer::with_formatter(&mut line, TerminalSafe);
        let mut map = serializer.serialize_map(None)?;
        match record.kind {
            Kind::Action => {
                map.serialize_entry("type", "action")?;
                map.serialize_entry("action", &record.name)?;
            }
            Kind::Finding(severity) => {
                map.serialize_entry("type", "finding")?;
                map.serialize_entry("rule", &record.name)?;
                map.serialize_entry("severity", &format_args!("{severity}"))?;
            }
        }
        map.serialize_entry("id", &format_args!("{}", record.id))?;
        map.serialize_entry("time", &format_args!("{}", record.time))?;
        map.serialize_entry("imsi", &text(record.imsi))?;
        map.serialize_entry("text", &record.text)?;
        let frames: List<_, 16> = record.frames.iter().map(|frame| frame.number()).collect();
        map.serialize_entry("frames", &frames)?;
        if record.frames.iter().any(|frame| frame.host().is_some()) {
            map.serialize_entry("hosts", &record.frames.iter().map(|frame| text(frame.host())).collect::<Value>())?;
        }
        record.fields.iter().try_for_each(|(name, value)| map.serialize_entry(name, value))?;
        map.serialize_entry("version", &VERSION)?;
        map.end()?;
        line.push(b'\n');
        out.write_all(&line)
    }

    fn summary(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        let mut line = json!({
            "type": "summary",
            "frames": summary.frames,
            "messages": counts(summary.messages().map(|(protocol, count)| (protocol.key(), count))),
            "undecoded": counts(summary.undecoded_by_reason().into_iter().map(|(reason, count)| (reason.key(), count))),
            "duplicates": summary.duplicates,
            "subscribers": summary.subscribers,
            "unidentified": summary.unidentified,
            "ue_messages": summary.ue_messages,
            "attributed": summary.attributed,
            "findings": summary.findings.values().sum::<u64>(),
            "actions": summary.actions,
            "withheld": summary.withheld,
            "dropped": summary.dropped,
            "undelivered": summary.undelivered,
            "gaps": summary.gaps,
            "shed": counts(summary.shed.iter().map(|(table, &count)| (table.0, count))),
            "superseded": summary.superseded,
            "procedures": summary.procedures.iter().map(procedure).collect::<Value>(),
            "blind_spots": summary.blind_spots(),
        });
        if let Some(kernel) = summary.kernel {
            line["kernel"] = json!(kernel);
        }
        if let Some(outcomes) = summary.enforcement() {
            line["enforcement"] = counts(outcomes).into();
        }
        if !summary.fleet.is_empty() {
            line["fleet"] = counts(summary.fleet.iter().copied()).into();
        }
        write_line(out, line)
    }
}

fn procedure(stats: &ProcedureStats) -> Value {
    let milliseconds = |time: Duration| time.as_micros() as f64 / 1000.0;
    json!({
        "protocol": stats.protocol.key(),
        "interface": stats.interface,
        "name": stats.name,
        "attempts": stats.attempts,
        "succeeded": stats.succeeded,
        "failed": stats.failed,
        "routine": stats.routine,
        "unanswered": stats.unanswered,
        "success_rate": stats.success_rate(),
        "latency_ms": stats.latency.map(|latency| json!({
            "p50": milliseconds(latency.p50),
            "p95": milliseconds(latency.p95),
            "p99": milliseconds(latency.p99),
            "max": milliseconds(latency.max),
        })),
    })
}

fn text(value: Option<impl ToString>) -> Value {
    value.map(|value| value.to_string()).into()
}

fn counts(entries: impl Iterator<Item = (&'static str, u64)>) -> Map<String, Value> {
    entries.map(|(name, count)| (name.to_owned(), count.into())).collect()
}

pub fn write_line(out: &mut dyn Write, mut line: Value) -> io::Result<()> {
    line["version"] = VERSION.into();
    line.serialize(&mut serde_json::Serializer::with_formatter(&mut *out, TerminalSafe))?;
    out.write_all(b"\n")
}

/// JSON escapes only the controls below 0x20, but people read these lines on terminals too.
struct TerminalSafe;

impl serde_json::ser::Formatter for TerminalSafe {
    fn write_string_fragment<W: Write + ?Sized>(&mut self, out: &mut W, fragment: &str) -> io::Result<()> {
        let is_plain_ascii = fragment.bytes().fold(true, |all, byte| all & matches!(byte, b' '..=b'~'));
        if is_plain_ascii || !fragment.contains(escape::acts) {
            return out.write_all(fragment.as_bytes());
        }
        fragment
            .chars()
            .try_for_each(|c| if escape::acts(c) { write!(out, "\\u{:04x}", c as u32) } else { write!(out, "{c}") })
    }
}
