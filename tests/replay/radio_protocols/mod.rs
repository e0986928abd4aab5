//! S1AP, NGAP and NAS from a file to records, with tshark as a second opinion.

mod ciphering;
mod procedures;
mod transfers;

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::{Records, tshark};

/// Asserts that in every frame of S1AP or NGAP, each group of our fields has the numbers that tshark has in its group.
#[track_caller]
fn assert_same_numbers(capture: &[u8], records: &Records, groups: &[(&[&str], &[&str])]) {
    let fields: Vec<&str> = groups.iter().flat_map(|(_, theirs)| theirs.iter().copied()).collect();
    let lines = tshark(capture, "sctp and (s1ap or ngap)", &[&["frame.number", "_ws.malformed"], &fields[..]].concat());
    let messages = records.of_type("message");
    let mut compared = vec![0; groups.len()];
    for line in lines {
        let mut columns = line.split('\t');
        let frame: u64 = columns.next().unwrap().parse().unwrap();
        assert_eq!(columns.next(), Some(""), "tshark finds frame {frame} malformed");
        for ((ours, theirs), compared) in groups.iter().zip(&mut compared) {
            let shown = columns.by_ref().take(theirs.len()).flat_map(|column| column.split(','));
            let expected: BTreeSet<u64> = shown.filter(|text| !text.is_empty()).map(number).collect();
            let in_frame = messages.iter().filter(|message| message["frame"] == frame);
            let found = in_frame.flat_map(|message| ours.iter().flat_map(|&field| numbers(&message[field])));
            assert_eq!(found.collect::<BTreeSet<_>>(), expected, "{ours:?} in frame {frame}");
            *compared += expected.len();
        }
    }
    assert!(!compared.contains(&0), "some field is in no frame: {compared:?}");
}

fn number(text: &str) -> u64 {
    text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| u64::from_str_radix(hex, 16)).unwrap()
}

fn numbers(value: &Value) -> Vec<u64> {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().filter_map(Value::as_u64).collect()
}
