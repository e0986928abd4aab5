//! Results, and the failures that a message reports.

use super::avp;
use crate::decode::most;
use crate::domain::List;
use crate::message::diameter::{Application, Command, Diameter};
use crate::message::{Cause, CauseSpace, Failure, Item};

/// Protocol errors, and then transient and permanent failures (RFC 6733 7.1).
const FIRST_ERROR: u32 = 3000;

const REDIRECT: u32 = 3006;
const REALM_REDIRECT: u32 = 3011;
const ELECTION_LOST: u32 = 4003;
const CREDIT_CONTROL_NOT_APPLICABLE: u32 = 4011;

const USER_DATA_NOT_AVAILABLE: u32 = 4100;
const PENDING_TRANSACTION: u32 = 4144;
const USER_UNKNOWN: u32 = 5001;
const IDENTITY_NOT_REGISTERED: u32 = 5003;
const SUBSCRIPTION_DATA_ABSENT: u32 = 5106;
const ABSENT_USER: u32 = 5550;
const USER_BUSY_FOR_SMS: u32 = 5551;

const PS_TO_CS_HANDOVER: u32 = 13;

/// An answer should have one result. Of two, the error counts.
pub fn read_result(diameter: &mut Diameter, code: avp::Code, value: &[u8]) {
    let (space, number) = match code {
        avp::RESULT_CODE => (CauseSpace::DiameterResult, avp::number(value)),
        _ => (CauseSpace::DiameterExperimental, avp::find_number(value, avp::EXPERIMENTAL_RESULT_CODE)),
    };
    if let Some(code) = number
        && diameter.result.is_none_or(|known| known.code < FIRST_ERROR && code >= FIRST_ERROR)
    {
        diameter.result = Some(Cause { space, code });
    }
}

/// A Charging-Rule-Report without a failure code tells only of a rule's state.
pub fn read_rule_report(failures: &mut List<Failure, 1>, report: &[u8]) {
    if let Some(code) = avp::find_number(report, avp::RULE_FAILURE_CODE) {
        add_rule_failure(failures, Cause { space: CauseSpace::RuleFailure, code }, code == PS_TO_CS_HANDOVER);
    }
}

/// An OCS may refuse one rating group within a successful answer.
pub fn read_service_result(diameter: &Diameter, failures: &mut List<Failure, 1>, service: &[u8]) {
    if let Some(code) = avp::find_number(service, avp::RESULT_CODE).filter(|&code| code >= FIRST_ERROR) {
        let cause = Cause { space: CauseSpace::DiameterResult, code };
        add_rule_failure(failures, cause, is_routine(diameter, cause));
    }
}

/// Once every AVP is read: adds the failure of the call's bearer, and puts that of the whole procedure first.
pub fn settle(diameter: &Diameter, request: bool, failures: &mut List<Failure, 1>) {
    if let Some(cause) = diameter.rx.bearer_failure {
        add_rule_failure(failures, cause, false);
    }
    if let Some(cause) = diameter.result.filter(|cause| !request && cause.code >= FIRST_ERROR) {
        failures.retain(|failure| failure.cause != Some(cause));
        failures.insert(0, Failure { cause: Some(cause), item: None, routine: is_routine(diameter, cause) });
    }
}

fn add_rule_failure(failures: &mut List<Failure, 1>, cause: Cause, routine: bool) {
    let failure = Failure { cause: Some(cause), item: Some(Item::Rule), routine };
    if failures.len() < most::DIAMETER_FAILURES && !failures.contains(&failure) {
        failures.push(failure);
    }
}

fn is_routine(diameter: &Diameter, cause: Cause) -> bool {
    if cause.space == CauseSpace::DiameterResult {
        return matches!(cause.code, REDIRECT | REALM_REDIRECT | ELECTION_LOST | CREDIT_CONTROL_NOT_APPLICABLE);
    }
    match cause.code {
        // The callee belongs to another network, so the call breaks out.
        USER_UNKNOWN => diameter.command == Command::LocationInfo,
        // The user's phone is off.
        IDENTITY_NOT_REGISTERED => matches!(diameter.application, Application::Cx | Application::Sh),
        USER_DATA_NOT_AVAILABLE | SUBSCRIPTION_DATA_ABSENT => diameter.application == Application::Sh,
        // The sender tries again later.
        PENDING_TRANSACTION | ABSENT_USER | USER_BUSY_FOR_SMS => true,
        _ => false,
    }
}
