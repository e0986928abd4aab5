//! Which repair an AMF or an SMF owes, when the two sides' bearers differ or the UE asks to delete a flow.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::decide::Views;
use super::ledger::Ledger;
use super::report::{bearers, numbers};
use crate::domain::{Ebi, EbiSet, PduSessionId, Qfi};
use crate::engine::AskError;
use crate::engine::ask::{Answer, Question};
use crate::engine::encoding::{Encode, nas};

pub const FACTS: &[&str] = &["ue_ebis", "network_ebis", "flows", "pdu_session_id", "qfi"];

/// A QoS flow and the bearer that it maps to.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a flow, as in {\"pdu_session_id\": 1, \"qfi\": 2, \"ebi\": 6}")]
struct Mapping {
    pdu_session_id: Option<u8>,
    qfi: Option<u8>,
    ebi: Option<u8>,
    #[serde(default)]
    default: bool,
}

impl Mapping {
    fn fields(self, ledger: Option<&Ledger>) -> Value {
        let request = self.pdu_session_id.map(PduSessionId).zip(self.qfi.map(Qfi)).map(|(id, qfi)| {
            let mut flows = ledger.into_iter().flat_map(|ledger| &ledger.flows);
            let flow = flows.find(|flow| (flow.session.id, flow.qfi) == (Some(id), Some(qfi)));
            nas::flow_deletion_request(id, qfi, flow.map_or(&[], |flow| &flow.rules))
        });
        json!({"pdu_session_id": self.pdu_session_id, "qfi": self.qfi, "ebi": self.ebi}).encoding(request)
    }
}

pub fn answer(question: &mut Question<'_>, ledger: Option<&Ledger>) -> Result<Answer, AskError> {
    const HIGHEST_QFI: u8 = 63;
    let ledger = ledger.filter(|ledger| !ledger.flows.is_empty());
    let ue = ebis(question, "ue_ebis", ledger.map(|ledger| ledger.ebis(|flow| flow.in_ue)))?;
    // A bitmap that leaves a live bearer out would delete it, so the ledger must know all that the UE claims.
    let whole = ledger.filter(|ledger| (ue.unwrap_or_default() - ledger.ebis(|_| true)).is_empty());
    let network = ebis(question, "network_ebis", whole.map(|ledger| ledger.ebis(|flow| flow.in_network)))?;
    let flows = question.fact("flows", ledger.map(mappings))?.unwrap_or_default();

    Ok(match (question.fact("pdu_session_id", None)?, question.fact("qfi", None)?, ue, network) {
        (_, Some(qfi), ..) if qfi > HIGHEST_QFI => return Question::refuse("qfi", "a QFI is from 0 to 63"),
        (Some(id), Some(qfi), ..) => deletion(id, qfi, &flows, ledger),
        (None, Some(_), ..) => return Question::refuse("qfi", "send its `pdu_session_id` too"),
        (Some(_), None, ..) => return Question::refuse("pdu_session_id", "send the `qfi` that the UE deletes too"),
        (.., None, _) => Answer::unverified("which bearers the UE holds", "`ue_ebis`"),
        (.., None) => Answer::unverified("all the bearers that the network holds", "`network_ebis`"),
        (.., Some(ue), Some(network)) => comparison(Views { ue, network, confirmed: network }, &flows, ledger),
    })
}

fn ebis(question: &mut Question<'_>, name: &'static str, seen: Option<EbiSet>) -> Result<Option<EbiSet>, AskError> {
    let Some(ebis) = question.fact(name, seen.map(numbers))? else { return Ok(None) };
    match ebis.iter().find(|ebi| !(1..=15).contains(*ebi)) {
        Some(wrong) => Question::refuse(name, format!("{wrong} is not an EBI; they are from 1 to 15")),
        None => Ok(Some(ebis.into_iter().map(Ebi).collect())),
    }
}

fn mappings(ledger: &Ledger) -> Vec<Mapping> {
    let mappings = ledger.flows.iter().map(|flow| Mapping {
        pdu_session_id: flow.session.id.map(|id| id.0),
        qfi: flow.qfi.map(|qfi| qfi.0),
        ebi: flow.ebi.map(|ebi| ebi.0),
        default: flow.is_default,
    });
    mappings.collect()
}

/// A Modification Request deletes a flow.
fn deletion(id: u8, qfi: u8, flows: &[Mapping], ledger: Option<&Ledger>) -> Answer {
    let named = Mapping { pdu_session_id: Some(id), qfi: Some(qfi), ..Mapping::default() };
    let of_session = || flows.iter().copied().filter(|flow| flow.pdu_session_id == Some(id));
    let flow = of_session().find(|flow| flow.qfi == Some(qfi));
    match flow.or_else(|| of_session().any(|flow| flow.default && flow.qfi.is_some()).then_some(named)) {
        None => Answer::unverified("whether that is the session's default flow", "`flows`"),
        Some(flow) if flow.default => Answer::new(
            "default-rule-deleted",
            format!("QoS flow {qfi} is the default one of PDU session {id}. The UE should release the session instead."),
        ),
        Some(flow) => Answer::new(
            "delete-flow",
            format!("The UE gives up QoS flow {qfi} in PDU session {id}. Remove it from the SMF, and its rules from the UPF."),
        )
        .action("delete-flow", flow.fields(ledger)),
    }
}

/// The UE registers in 5GS.
fn comparison(views: Views, flows: &[Mapping], ledger: Option<&Ledger>) -> Answer {
    let mapping = |ebi: Ebi| {
        let known = flows.iter().find(|flow| flow.ebi == Some(ebi.0));
        known.copied().unwrap_or(Mapping { ebi: Some(ebi.0), ..Mapping::default() })
    };
    let (untold, lacking) = (views.dropped_by_network(), views.network - views.ue);
    let defaults: EbiSet = lacking.iter().filter(|&ebi| mapping(ebi).default).collect();
    let ended: Vec<_> = defaults.iter().filter_map(|ebi| mapping(ebi).pdu_session_id).collect();
    let outlives = |ebi: &Ebi| mapping(*ebi).pdu_session_id.is_none_or(|id| !ended.contains(&id));
    let stale: EbiSet = (lacking - defaults).iter().filter(outlives).collect();

    let (lost, active) = (bearers(untold), bearers(views.network));
    let steps = [
        (
            untold,
            "send-bearer-status",
            format!(
                "The network dropped {lost}. Put the EPS bearer context status in the Registration Accept, with {active} active."
            ),
        ),
        (
            stale,
            "delete-flow",
            format!(
                "The UE no longer has {}. Remove each one's QoS flow from the SMF, and its rules from the UPF.",
                bearers(stale)
            ),
        ),
        (
            defaults,
            "session-ended",
            format!("The UE no longer has default {}. Release each one's session.", bearers(defaults)),
        ),
    ];
    let due: Vec<_> = steps.into_iter().filter(|(ebis, ..)| !ebis.is_empty()).collect();
    let mut answer = match due.first() {
        Some((_, decision, _)) => Answer::new(decision, due.iter().map(|step| &*step.2).collect::<Vec<_>>().join(" ")),
        None => Answer::new("in-sync", format!("The UE and the network both hold {active}.")),
    };
    if !untold.is_empty() {
        let element = nas::eps_bearer_context_status(views.network);
        answer = answer.action("send-bearer-status", json!({"active_ebis": numbers(views.network)}).encoding(element));
    }
    let answer = stale.iter().fold(answer, |answer, ebi| answer.action("delete-flow", mapping(ebi).fields(ledger)));
    answer.detail("ended_pdu_session_ids", ended)
}
