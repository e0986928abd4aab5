//! Bodies of the service-based interface (TS 29.500), and its common data types (TS 29.571).

use base64::Engine;
use serde_json::{Value, json};

use super::{hex, when};
use crate::{Bytes, Plmn, Slice};

#[derive(Clone, Debug, Default)]
pub struct Body {
    pub content_type: &'static str,
    pub bytes: Bytes,
}

impl Body {
    pub const NONE: Self = Self { content_type: "", bytes: Bytes::new() };

    pub fn json(value: Value) -> Self {
        Self { content_type: "application/json", bytes: value.to_string().into() }
    }

    pub fn problem(status: u16, cause: &str) -> Self {
        Self { content_type: "application/problem+json", ..Self::json(json!({"status": status, "cause": cause})) }
    }

    /// JSON with a NAS and an NGAP part, to which it refers by [`n1`] and [`n2`]. An empty part is left out.
    pub fn multipart(value: Value, nas: &[u8], ngap: &[u8]) -> Self {
        let part = |id: &str, kind: &str, bytes: &[u8]| {
            let head = format!("\r\n--part\r\nContent-Id: {id}\r\nContent-Type: application/vnd.3gpp.{kind}\r\n\r\n");
            when(!bytes.is_empty(), cat![head, bytes])
        };
        let first = format!("--part\r\nContent-Type: application/json\r\n\r\n{value}");
        let bytes = cat![first, part("n1", "5gnas", nas), part("n2", "ngap", ngap), "\r\n--part--\r\n"];
        Self { content_type: "multipart/related; boundary=part", bytes }
    }
}

pub fn n1() -> Value {
    json!({"contentId": "n1"})
}

pub fn n2() -> Value {
    json!({"contentId": "n2"})
}

/// The fields of both objects.
pub fn joined(mut first: Value, second: Value) -> Value {
    if let (Some(fields), Value::Object(more)) = (first.as_object_mut(), second) {
        fields.extend(more);
    }
    first
}

pub fn plmn(plmn: Plmn) -> Value {
    json!({"mcc": plmn.mcc, "mnc": plmn.mnc})
}

pub fn guami(network: Plmn, amf: [u8; 3]) -> Value {
    json!({"plmnId": plmn(network), "amfId": hex(&amf)})
}

pub fn slice(slice: Slice) -> Value {
    match slice.sd {
        Some(sd) => json!({"sst": slice.sst, "sd": format!("{sd:06x}")}),
        None => json!({"sst": slice.sst}),
    }
}

pub fn arp() -> Value {
    json!({"priorityLevel": 8, "preemptCap": "NOT_PREEMPT", "preemptVuln": "PREEMPTABLE"})
}

/// An `allocatedEbiList` or `assignedEbiList`.
pub fn ebi_list(ebis: &[u8]) -> Value {
    ebis.iter().map(|ebi| json!({"epsBearerId": ebi, "arp": arp()})).collect()
}

pub fn base64(bytes: &[u8]) -> String {
    base64::engine::general_purpose::STANDARD.encode(bytes)
}
