//! Fills in one plain NAS message, and finds the messages within it.

use super::layout::{Container, Element, Family, Layout, Piece, Plain};
use super::{cause, mobility, session};
use crate::decode::{Malformed, Reader, most};
use crate::domain::{Ebi, List, PduSessionId};
use crate::message::nas::{Kind, Nas};
use crate::message::ran::Direction;
use crate::message::{Cause, Failure, Item, Role};

// Payload container types (TS 24.501 9.11.3.40). The others hold an SMS, user data or another protocol.
const N1_SM_INFORMATION: u8 = 1;
const MULTIPLE_PAYLOADS: u8 = 15;

/// What a message within another is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inner {
    Esm,
    /// The whole of an initial request.
    Initial,
    /// An EPS request in a 5GS one.
    Eps,
    /// 5GSM.
    Sm,
}

pub type Contents<'a> = List<(Inner, &'a [u8]), 2>;

pub struct Draft<'a, 'm> {
    family: Family,
    nas: &'m mut Nas,
    role: &'m mut Role,
    failures: &'m mut List<Failure, 1>,
    payload_type: u8,
    contents: Contents<'a>,
}

impl<'a, 'm> Draft<'a, 'm> {
    /// Reads all that can be read, and gives the messages within. An error tells that something was damaged.
    pub fn read(
        plain: &Plain<'a>,
        layout: &Layout,
        nas: &'m mut Nas,
        role: &'m mut Role,
        failures: &'m mut List<Failure, 1>,
    ) -> (Contents<'a>, Result<(), Malformed>) {
        *role = layout.role;
        let owner = (plain.owner != 0).then_some(plain.owner);
        match plain.family {
            Family::Esm => nas.session.ebi = owner.map(Ebi),
            Family::FiveGsm => nas.session.pdu_session_id = owner.map(PduSessionId),
            Family::Emm | Family::FiveGmm => {}
        }
        nas.session.pti = (plain.pti != 0).then_some(plain.pti);

        let mut draft = Self { family: plain.family, nas, role, failures, payload_type: 0, contents: List::new() };
        let mut values = Ok(());
        let result = plain.walk(layout, |piece| values = draft.element(piece).and(values)).and(values);
        draft.nas.damaged = result.is_err();
        draft.conclude(layout);
        draft.cut_to_caps();
        (draft.contents, result)
    }

    fn element(&mut self, Piece { element, value, .. }: Piece<'a>) -> Result<(), Malformed> {
        match element {
            Element::Unread => Ok(()),
            Element::Cause => Reader::new(value).u8().map(|code| self.nas.cause = Some(self.cause(code))),
            Element::Mobility(element) => mobility::read(self.nas, element, value),
            Element::Session(element) => session::read(self.nas, element, value),
            Element::Container(container) => self.container(container, value),
        }
    }

    fn cause(&self, code: u8) -> Cause {
        Cause { space: self.family.cause_space(), code: code.into() }
    }

    fn container(&mut self, container: Container, value: &'a [u8]) -> Result<(), Malformed> {
        const ACKNOWLEDGEMENT_REQUESTED: u8 = 0x01;
        match container {
            Container::Esm => self.contents.push((Inner::Esm, value)),
            Container::Eps => {
                self.nas.mobility.guti_is_mapped = true;
                self.contents.push((Inner::Eps, value));
            }
            // The network's Deregistration Request has another element under this IEI.
            Container::Initial if self.nas.direction == Some(Direction::Downlink) => {}
            Container::Initial => {
                self.nas.mobility.has_container = true;
                self.contents.push((Inner::Initial, value));
            }
            Container::PayloadType => self.payload_type = Reader::new(value).u8()? & 0xf,
            Container::Payload => match self.payload_type {
                N1_SM_INFORMATION => self.contents.push((Inner::Sm, value)),
                MULTIPLE_PAYLOADS => self.payloads(value)?,
                _ => {}
            },
            Container::UpdateIndication => {
                if Reader::new(value).u8()? & ACKNOWLEDGEMENT_REQUESTED != 0 {
                    *self.role = Role::Request;
                }
            }
            Container::ReactivationErrors => {
                for &[session, code] in value.as_chunks().0 {
                    let (cause, item) = (Some(self.cause(code)), Some(Item::Session(PduSessionId(session))));
                    self.failures.push(Failure { cause, item, routine: false });
                }
            }
        }
        Ok(())
    }

    /// TS 24.501 9.11.3.39: each entry has its type, some elements of its own, and then the payload.
    fn payloads(&mut self, value: &'a [u8]) -> Result<(), Malformed> {
        let mut entries = Reader::new(value);
        for _ in 0..entries.u8()? {
            let mut entry = Reader::new(entries.lv_e()?);
            let head = entry.u8()?;
            for _ in 0..head >> 4 {
                let (_iei, _value) = (entry.u8()?, entry.lv()?);
            }
            if head & 0xf == N1_SM_INFORMATION {
                self.contents.push((Inner::Sm, entry.rest()));
            }
        }
        Ok(())
    }

    /// Engines take what is not listed for gone, so a message that is cut is damaged.
    fn cut_to_caps(&mut self) {
        let Nas { mobility, session, damaged, .. } = self.nas;
        let slices = mobility.slices.as_ref().map_or(0, List::len).max(mobility.rejected_slices.len());
        if slices >= most::SLICES || self.failures.len() >= most::FAILURES || session.qos.is_cut() {
            *damaged = true;
            self.failures.truncate(most::FAILURES);
            mobility.slices.iter_mut().for_each(|slices| slices.truncate(most::SLICES));
            mobility.rejected_slices.truncate(most::SLICES);
        }
    }

    /// Settles what depends on more than one element.
    fn conclude(&mut self, layout: &Layout) {
        const IMSI_UNKNOWN_IN_HSS: u8 = 2;
        let cause = self.nas.cause;
        let leaves_cs_only = self.family == Family::Emm && cause == Some(self.cause(IMSI_UNKNOWN_IN_HSS));
        if let Some(detach) = &mut self.nas.mobility.detach {
            if detach.switch_off {
                *self.role = Role::Indication;
            }
            // TS 24.301 5.5.2.3.2: with this cause the UE stays attached for EPS services.
            if leaves_cs_only {
                (detach.packet, detach.cs) = (false, true);
            }
        }
        if self.nas.echoed {
            *self.role = Role::Indication;
            self.failures.clear();
        } else if tells_of_failure(layout, cause) {
            self.failures.push(Failure { cause, item: None, routine: cause.is_some_and(cause::is_routine) });
        }
    }
}

fn tells_of_failure(layout: &Layout, cause: Option<Cause>) -> bool {
    match layout.kind {
        Kind::AuthenticationFailure | Kind::Status => true,
        // The AMF gives a cause only when it did not forward the payload (TS 24.501 5.4.5.3.2).
        Kind::Transport => cause.is_some(),
        _ => layout.name.ends_with(" Reject"),
    }
}
