//! The service-based interface (TS 29.500): HTTP requests and responses with JSON and multipart bodies.

mod body;
mod identity;
mod json;
mod multipart;
mod routes;
mod status;
#[cfg(test)]
mod tests;
mod uri;

pub use routes::operation_names;

use std::time::Duration;

use crate::domain::{BoundedMap, ConnectionId, Digest, List, Notice, Origin, Protocol, System, Table, Text, Timestamp};
use crate::message::ran::Direction;
use crate::message::sbi::{Operation, Sbi};
use crate::message::{Body, Cause, CauseSpace, Code, Failure, Message, Role};
use crate::transport::{Http, HttpStart};

use super::{Malformed, nas};
use body::Reading;
use multipart::Parts;
use routes::Route;
use status::Absence;
use uri::Target;

/// Requests that await a response: a second's worth on a very busy core.
const MOST_EXCHANGES: usize = 1 << 17;

/// Longer than any client waits.
const EXCHANGE_LIFETIME: Duration = Duration::from_secs(120);
const EXCHANGES: Table = Table("sbi-exchanges");

const LOST_METHOD: &str = "?";
const LONGEST_METHOD: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Exchange {
    connection: ConnectionId,
    /// The direction of the request.
    forward: bool,
    number: u32,
}

/// What a response needs of its request.
#[derive(Default)]
struct Asked {
    route: Option<Route>,
    service: Option<Text<24>>,
    absence: Absence,
    /// Whether the request named a subscriber.
    personal: bool,
    /// The path of the collection in which it creates a subscriber's resource.
    collection: List<u8, 48>,
}

pub struct Exchanges {
    keys: bool,
    open: BoundedMap<Exchange, Asked>,
    shed: usize,
    now: Timestamp,
}

impl Exchanges {
    pub fn new(keys: bool) -> Self {
        Self { keys, open: BoundedMap::new(MOST_EXCHANGES, EXCHANGE_LIFETIME), shed: 0, now: Timestamp::default() }
    }

    /// Appends the request or response, even if its body is malformed, and then the NAS messages in it.
    pub fn decode(&mut self, origin: &Origin, http: &Http<'_>, out: &mut Vec<Message>) -> Result<(), Malformed> {
        let parts = Parts::of(http.content_type, http.body);
        let message = super::append(out, || Message {
            origin: *origin,
            protocol: Protocol::Sbi,
            code: Code::None,
            name: "",
            role: Role::Answer,
            transaction: Some(Digest::default().with(http.exchange)),
            failures: List::new(),
            body: Body::Sbi(Sbi::default()),
        });
        let read = match http.start {
            HttpStart::Request { method, path } => self.request(message, http, method, path, parts.json),
            HttpStart::Response { status } => self.response(message, http, status, parts.json),
        };
        let direction = nas_direction(message);
        let nested = parts.nas.iter().map(|bytes| nas::decode(System::FiveGs, origin, direction, bytes, out));
        nested.fold(read, Result::and)
    }

    pub fn handle_time(&mut self, now: Timestamp, mut notice: impl FnMut(Notice)) {
        self.now = now;
        while self.open.pop_expired(now).is_some() {}
        for _ in 0..std::mem::take(&mut self.shed) {
            notice(Notice::Shed(EXCHANGES));
        }
    }

    fn request(
        &mut self,
        message: &mut Message,
        http: &Http<'_>,
        method: Option<&[u8]>,
        target: Option<&[u8]>,
        json: &[u8],
    ) -> Result<(), Malformed> {
        let Message { origin, body: Body::Sbi(sbi), .. } = message else { return Ok(()) };
        let method = method.filter(|word| word.len() <= LONGEST_METHOD && word.iter().all(u8::is_ascii_uppercase));
        let method = method.and_then(|word| str::from_utf8(word).ok()).filter(|word| !word.is_empty());
        let target = target.map(Target::new);
        let route = target.as_ref().and_then(|target| {
            target.describe(sbi);
            routes::find(method, target, !http.body.is_empty())
        });
        let mut reading = Reading::new(sbi, route, Role::Request, self.keys);
        let read = reading.read(json);
        let route = route.or_else(|| reading.suggested().filter(|_| target.is_none()).and_then(routes::of));
        let personal = reading.finish(route);
        sbi.operation = route.map_or(Operation::Other, |route| route.operation);
        sbi.service = sbi.service.take().or_else(|| route.and_then(Route::service));

        let creates = target.as_ref().filter(|_| route.is_some_and(|route| route.creates));
        let asked = Asked {
            route,
            service: sbi.service.clone(),
            absence: target.as_ref().map_or(Absence::Unknown, |target| Absence::of(method, target)),
            personal,
            collection: creates.map(|target| List::from_slice(target.path())).unwrap_or_default(),
        };
        let exchange = Exchange { connection: origin.connection, forward: origin.forward, number: http.exchange };
        self.shed += usize::from(self.open.insert(exchange, asked, self.now.max(origin.time)).is_some());

        message.name = route.and_then(|route| route.name).unwrap_or_else(|| routes::method_name(method));
        (message.code, message.role) = (Code::Method(method.unwrap_or(LOST_METHOD).into()), Role::Request);
        read
    }

    fn response(
        &mut self,
        message: &mut Message,
        http: &Http<'_>,
        status: Option<u16>,
        json: &[u8],
    ) -> Result<(), Malformed> {
        let Message { origin, body: Body::Sbi(sbi), .. } = message else { return Ok(()) };
        let exchange = Exchange { connection: origin.connection, forward: !origin.forward, number: http.exchange };
        let asked = self.open.remove(&exchange).unwrap_or_default();
        let unknown = asked.absence == Absence::Unknown;
        (sbi.status, sbi.service) = (status, asked.service);
        let mut reading = Reading::new(sbi, asked.route, Role::Answer, self.keys);
        let read = reading.read(json);
        let route = asked.route.or_else(|| reading.suggested().filter(|_| unknown).and_then(routes::of));
        reading.finish(route);
        sbi.operation = route.map_or(Operation::Other, |route| route.operation);
        sbi.service = sbi.service.take().or_else(|| route.and_then(Route::service));
        if let Some(location) = http.location.filter(|_| sbi.status.is_none_or(status::is_success)) {
            uri::describe_location(location, &asked.collection, asked.personal, sbi);
        }

        let failure = sbi.status.filter(|&status| status::is_failure(status)).map(|status| Failure {
            cause: Some(Cause { space: CauseSpace::Http, code: status.into() }),
            item: None,
            routine: status::is_routine(status, sbi.problem.as_deref(), asked.absence),
        });
        message.name =
            route.and_then(|route| route.name).or_else(|| sbi.status.and_then(status::reason)).unwrap_or("Response");
        message.code = sbi.status.map_or(Code::None, |status| Code::Number(status.into()));
        if let Some(failure) = failure {
            message.failures.push(failure);
        }
        read
    }
}

/// `None` where either is possible, and the message type must tell.
fn nas_direction(message: &Message) -> Option<Direction> {
    use Operation::*;
    let Body::Sbi(sbi) = &message.body else { return None };
    match (sbi.operation, message.role) {
        (CreateSmContext | UpdateSmContext | CreatePduSession, Role::Request) => Some(Direction::Uplink),
        (CreateSmContext | UpdateSmContext | CreatePduSession | N1N2MessageTransfer, _) => Some(Direction::Downlink),
        _ => None,
    }
}

pub fn cause_name(cause: Cause) -> Option<&'static str> {
    status::reason(cause.code.try_into().ok()?)
}
