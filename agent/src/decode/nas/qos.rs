//! QoS rules (TS 24.501 9.11.4.13) and QoS flow descriptions (9.11.4.12).

use crate::decode::{Malformed, Reader};
use crate::domain::{Ebi, Qfi};
use crate::message::nas::{Operation, Qos, QosFlow, QosRule};

const CREATE: u8 = 1;
const DELETE: u8 = 2;

fn operation(code: u8) -> Result<Operation, Malformed> {
    match code {
        CREATE => Ok(Operation::Create),
        DELETE => Ok(Operation::Delete),
        3..=6 => Ok(Operation::Modify),
        _ => Err(Malformed),
    }
}

/// A rule has a length of its own, so those after a damaged one are still read.
pub fn rules(qos: &mut Qos, value: &[u8]) -> Result<(), Malformed> {
    let (mut reader, mut result) = (Reader::new(value), Ok(()));
    while !reader.is_empty() && !qos.is_cut() {
        let (id, content) = (reader.u8()?, reader.lv_e()?);
        result = rule(id, Reader::new(content)).map(|rule| qos.rules.push(rule)).and(result);
    }
    result
}

fn rule(id: u8, mut reader: Reader<'_>) -> Result<QosRule, Malformed> {
    const DELETE_FILTERS: u8 = 5;
    const DEFAULT_RULE: u8 = 0x10;
    let head = reader.u8()?;
    let code = head >> 5;
    for _ in 0..head & 0xf {
        let _filter_id = reader.u8()?;
        if code != DELETE_FILTERS {
            reader.lv()?;
        }
    }
    // A UE that asks for a new flow cannot know its QFI, and gives zero.
    let qfi = match *reader.rest() {
        [_precedence, flow, ..] if code != DELETE && flow & 0x3f != 0 => Some(Qfi(flow & 0x3f)),
        _ => None,
    };
    Ok(QosRule { id, operation: operation(code)?, default: head & DEFAULT_RULE != 0, qfi })
}

pub fn flows(qos: &mut Qos, value: &[u8]) -> Result<(), Malformed> {
    const EPS_BEARER_IDENTITY: u8 = 7;
    let mut reader = Reader::new(value);
    while !reader.is_empty() && !qos.is_cut() {
        let [qfi, code, parameters] = reader.array()?;
        let mut flow = QosFlow { qfi: Qfi(qfi & 0x3f), operation: operation(code >> 5)?, ebi: None };
        for _ in 0..parameters & 0x3f {
            if let (EPS_BEARER_IDENTITY, &[identity]) = (reader.u8()?, reader.lv()?) {
                flow.ebi = (identity >> 4 != 0).then_some(Ebi(identity >> 4));
            }
        }
        qos.flows.push(flow);
    }
    Ok(())
}
