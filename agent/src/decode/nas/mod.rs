//! NAS for EPS (TS 24.301) and 5GS (TS 24.501).

mod cause;
mod draft;
mod layout;
mod likeness;
mod mobility;
mod protection;
mod qos;
mod session;
#[cfg(test)]
pub mod tests;

pub use cause::cause_name;
pub use likeness::{Likeness, apparent_kind, likeness};
pub use protection::{Protected, Protection};

use self::draft::{Draft, Inner};
use self::layout::Plain;
use self::protection::Untyped;
use super::Malformed;
use crate::decode::most;
use crate::domain::{List, Origin, PduSessionId, Protocol, System};
use crate::message::nas::{Kind, Nas, Qos, Sealed};
use crate::message::ran::Direction;
use crate::message::{Body, Code, Message, Role};

/// The deepest real nesting is four: Security Mode Complete, Registration Request, Attach Request, and its ESM message.
const MAX_DEPTH: u8 = 6;

/// Appends a NAS message and those nested in it. Whatever its header calls ciphered becomes `Body::SealedNas`.
///
/// An error may leave a message that is marked as damaged.
pub fn decode(
    system: System,
    origin: &Origin,
    direction: Option<Direction>,
    bytes: &[u8],
    out: &mut Vec<Message>,
) -> Result<(), Malformed> {
    Setting { system, origin, direction, echoed: false, depth: 0 }.decode(bytes, out)
}

/// As `decode`, for a copy that comes back to its sender or passes through the RAN again.
pub(super) fn decode_echo(
    system: System,
    origin: &Origin,
    direction: Direction,
    bytes: &[u8],
    out: &mut Vec<Message>,
) -> Result<(), Malformed> {
    Setting { system, origin, direction: Some(direction), echoed: true, depth: 0 }.decode(bytes, out)
}

/// Appends the messages in `plaintext`, which is what the ciphered part of `sealed` turned out to hold.
pub fn decode_opened(
    origin: &Origin,
    sealed: &Sealed,
    plaintext: &[u8],
    out: &mut Vec<Message>,
) -> Result<(), Malformed> {
    let &Sealed { system, direction, echoed, .. } = sealed;
    let setting = Setting { system, origin, direction, echoed, depth: 0 };
    if sealed.container.is_some() {
        return setting.within().decode(plaintext, out);
    }
    let sequence = Protected::split(system, &sealed.bytes).map(|protected| protected.sequence);
    setting.plain(plaintext, sequence, None, out)
}

/// The QoS rules, flow descriptions and PDU session id in (extended) protocol configuration options.
pub fn options(value: &[u8], direction: Direction, qos: &mut Qos) -> Option<PduSessionId> {
    let mut session = crate::message::nas::Session { qos: std::mem::take(qos), ..Default::default() };
    // What precedes a damaged container stands.
    let _ = session::options(&mut session, direction, value);
    *qos = session.qos;
    session.pdu_session_id
}

/// Where a message was found.
#[derive(Clone, Copy)]
struct Setting<'a> {
    system: System,
    origin: &'a Origin,
    direction: Option<Direction>,
    echoed: bool,
    depth: u8,
}

impl Setting<'_> {
    fn within(self) -> Self {
        Self { depth: self.depth + 1, ..self }
    }

    fn decode(self, bytes: &[u8], out: &mut Vec<Message>) -> Result<(), Malformed> {
        if self.depth >= MAX_DEPTH {
            return Err(Malformed);
        }
        // A full bundle is counted where its sealed messages have been opened too.
        if out.len() >= most::BUNDLED {
            return Ok(());
        }
        if let Some(untyped) = Untyped::recognise(self.system, bytes) {
            out.push(self.untyped(untyped));
            return Ok(());
        }
        if Protection::of(self.system, bytes).is_none() {
            return self.plain(bytes, None, None, out);
        }
        let protected = Protected::split(self.system, bytes).ok_or(Malformed)?;
        let sequence = Some(protected.sequence);
        match (self.depth, protected.is_ciphered()) {
            (0, true) => {
                super::append(out, || self.sealed(bytes, None));
                Ok(())
            }
            (0, false) => self.plain(protected.message, sequence, Some((protected.protection, bytes)), out),
            // No container may hold a ciphered message. A sender that puts one there can only mean a null cipher.
            (_, true) if !likeness(self.system, self.direction, protected.message).is_convincing() => Err(Malformed),
            _ => self.plain(protected.message, sequence, None, out),
        }
    }

    /// `outer` is the protection and the whole of a message that came in clear, and so may have a ciphered container.
    fn plain(
        self,
        bytes: &[u8],
        sequence: Option<u8>,
        outer: Option<(Protection, &[u8])>,
        out: &mut Vec<Message>,
    ) -> Result<(), Malformed> {
        let plain = Plain::split(self.system, bytes)?;
        let layout = plain.layout(self.direction);
        let direction = self.direction.or(layout.and_then(|layout| layout.direction));
        let setting = Self { direction, ..self };
        let name = layout.map_or("Unknown Message", |layout| layout.name);
        let code = Code::Number(plain.message_type.into());
        let kind = layout.map_or(Kind::Other, |layout| layout.kind);
        let message = super::append(out, || setting.message(code, name, Body::Nas(setting.nas(kind, sequence))));
        let (Some(layout), Message { role, failures, body: Body::Nas(nas), .. }) = (layout, message) else {
            return Ok(());
        };

        let (inner, mut result) = Draft::read(&plain, layout, nas, role, failures);
        let (kind, returns_payload) = (nas.kind, nas.kind == Kind::Transport && nas.cause.is_some());
        let within = setting.within();
        for (inner, bytes) in inner {
            let ciphered_within = outer.filter(|&(protection, _)| match inner {
                Inner::Esm => protection == Protection::PartlyCiphered,
                Inner::Initial => self.system == System::FiveGs && kind != Kind::SecurityModeComplete,
                Inner::Eps | Inner::Sm => false,
            });
            if let Some((_, whole)) = ciphered_within {
                out.push(setting.sealed(whole, Some(bytes)));
                continue;
            }
            let within = match inner {
                Inner::Eps => Self { system: System::Eps, ..within },
                Inner::Sm if returns_payload => Self { direction: Some(Direction::Uplink), echoed: true, ..within },
                Inner::Esm | Inner::Initial | Inner::Sm => within,
            };
            result = within.decode(bytes, out).and(result);
        }
        result
    }

    fn untyped(self, untyped: Untyped) -> Message {
        let (name, nas) = match untyped {
            Untyped::ServiceRequest(sequence) => {
                let setting = Self { direction: Some(Direction::Uplink), ..self };
                ("Service Request", setting.nas(Kind::ServiceRequest, Some(sequence)))
            }
            Untyped::EmmTransport => ("EMM Transport", self.nas(Kind::Transport, None)),
        };
        self.message(Code::None, name, Body::Nas(nas))
    }

    /// `container` is a part of `whole`.
    #[inline]
    fn sealed(self, whole: &[u8], container: Option<&[u8]>) -> Message {
        let container = container.map(|part| {
            let start = part.as_ptr().addr() - whole.as_ptr().addr();
            start..start + part.len()
        });
        let Self { system, direction, echoed, .. } = self;
        let sealed = Sealed { system, direction, echoed, bytes: List::from_slice(whole), container };
        self.message(Code::None, "Ciphered NAS", Body::SealedNas(sealed))
    }

    #[inline]
    fn nas(self, kind: Kind, sequence: Option<u8>) -> Nas {
        let Self { system, direction, echoed, .. } = self;
        Nas { system, kind, direction, nested: self.depth > 0, echoed, sequence, ..Nas::default() }
    }

    #[inline]
    fn message(self, code: Code, name: &'static str, body: Body) -> Message {
        let protocol = match self.system {
            System::Eps => Protocol::NasEps,
            System::FiveGs => Protocol::Nas5gs,
        };
        let (origin, role) = (*self.origin, Role::Indication);
        Message { origin, protocol, code, name, role, transaction: None, failures: List::new(), body }
    }
}
