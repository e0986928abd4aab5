//! HTTP/1.1 (RFC 9112), which some cores use for SBI.

use std::collections::VecDeque;

use crate::domain::scan::{self, split_once};
use crate::domain::{Timestamp, Undecoded};
use crate::transport::stream::framer::{Probe, Step};
use crate::transport::stream::header::Side;
use crate::transport::stream::report::Report;
use crate::transport::stream::text::{self, LARGEST_HEAD, Matcher};

use super::gate::{Gate, is_sbi_path};
use super::message::{Message, Name, Role};
use super::wire;

const METHODS: [&str; 7] = ["GET ", "POST ", "PUT ", "PATCH ", "DELETE ", "HEAD ", "OPTIONS "];
const VERSION: &str = "HTTP/1.";

const SWITCHING_PROTOCOLS: u16 = 101;
const NO_CONTENT: u16 = 204;
const NOT_MODIFIED: u16 = 304;

/// The HTTP/2 stream on which a request for an upgrade is answered (RFC 7540 3.2).
const UPGRADE_STREAM: u32 = 1;

/// Far more than any client pipelines. A capture of one direction reaches it, but there nothing is lost.
const MOST_UNANSWERED: usize = 256;

/// Of a chunk's size with its extensions, or of a trailer.
const LONGEST_LINE: usize = 4096;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Head,
    /// With this many bytes to come.
    Body(usize),
    ChunkSize,
    Chunk(usize),
    Trailers,
    UntilClose,
}

#[derive(Default)]
struct Direction {
    state: State,
    message: Message,
    /// The message was delivered before its end, which is read only to find the next.
    delivered: bool,
    /// The length that the last response gave for a body that it may not have. Some servers send it all the same.
    surplus: usize,
}

struct Unanswered {
    exchange: u32,
    /// The method was HEAD, so the response has no body whatever its headers say.
    head_only: bool,
    responder: Side,
    /// Its response may lie in bytes that are missing.
    in_doubt: bool,
}

#[derive(Default)]
pub struct Http1 {
    directions: [Direction; 2],
    unanswered: VecDeque<Unanswered>,
    exchanges: u32,
    has_responses: bool,
    upgraded_by: Option<Side>,
}

/// What the headers say of the connection and of the body's end.
#[derive(Default)]
struct Framing {
    length: Option<usize>,
    chunked: bool,
    to_http2: bool,
}

pub fn probe(bytes: &[u8]) -> Probe {
    let status = Matcher::probe(bytes, |line| line.literal(VERSION)?.one_of(&["0 ", "1 "])?.run(3, u8::is_ascii_digit));
    status.max(Matcher::probe(bytes, request_line))
}

pub fn probe_sbi_request(bytes: &[u8]) -> Probe {
    match Matcher::probe(bytes, request_line) {
        Probe::Yes => Probe::of(first_target(bytes).is_some_and(is_sbi_path)),
        probe => probe,
    }
}

/// The target may hold spaces: some clients put JSON in a query as it is.
fn request_line(line: Matcher<'_>) -> Result<Matcher<'_>, Probe> {
    let target = line.one_of(&METHODS)?.one_of(&["/", "http"])?;
    let end = target.run(0, |&byte| byte >= b' ')?;
    let text = &target.rest()[..target.rest().len() - end.rest().len()];
    if text.ends_with(b" HTTP/1.1") || text.ends_with(b" HTTP/1.0") { Ok(end) } else { Err(Probe::No) }
}

fn first_target(bytes: &[u8]) -> Option<&[u8]> {
    bytes.split(u8::is_ascii_whitespace).nth(1)
}

impl Http1 {
    /// The client, once the connection has gone over to HTTP/2.
    pub fn upgraded_by(&self) -> Option<Side> {
        self.upgraded_by
    }

    pub fn is_waiting(&self) -> bool {
        self.directions.iter().any(|direction| direction.state != State::Head)
    }

    pub fn weight(&self) -> usize {
        let unanswered = self.unanswered.capacity() * size_of::<Unanswered>();
        unanswered + self.directions.iter().map(|direction| direction.message.weight()).sum::<usize>()
    }

    pub fn step(&mut self, bytes: &[u8], seen: usize, gate: &mut Gate, report: &mut Report<'_>) -> Step {
        let (side, direction) = (report.side, &mut self.directions[report.side.index()]);
        let unmeasured_was_empty = || direction.message.body.is_empty() && bytes.starts_with(VERSION.as_bytes());
        match direction.state {
            State::Head => self.read_head(bytes, seen, gate, report),
            State::UntilClose if unmeasured_was_empty() => {
                direction.end(side, gate, report);
                Step::Took(0)
            }
            _ => direction.read_body(bytes, seen, gate, report),
        }
    }

    pub fn suspect_loss(&mut self, side: Side) {
        for request in self.unanswered.iter_mut().filter(|request| request.responder == side) {
            request.in_doubt = true;
        }
    }

    /// True if that ended a message, and counted it.
    pub fn lose_place(&mut self, start: &[u8], gate: &mut Gate, report: &mut Report<'_>) -> bool {
        // Responses are paired by their order alone, so a request whose response may be lost must not wait for one.
        let begun = start.starts_with(VERSION.as_bytes());
        if begun && self.directions[report.side.index()].state == State::Head {
            self.unanswered.pop_front();
        }
        self.unanswered.retain(|request| !(request.in_doubt && request.responder == report.side));
        let direction = &mut self.directions[report.side.index()];
        if direction.state == State::Head {
            gate.note_path(first_target(start));
            return false;
        }
        direction.message.spoil(Undecoded::Incomplete);
        direction.end(report.side, gate, report);
        true
    }

    pub fn give_up_older(&mut self, limit: Timestamp, gate: &mut Gate, report: &mut Report<'_>) {
        let direction = &mut self.directions[report.side.index()];
        if direction.state == State::Head || direction.message.active > limit {
            return;
        }
        match direction.state {
            State::UntilClose => direction.message.touch(report),
            _ => direction.message.spoil(Undecoded::Incomplete),
        }
        direction.end(report.side, gate, report);
    }

    fn read_head(&mut self, bytes: &[u8], seen: usize, gate: &mut Gate, report: &mut Report<'_>) -> Step {
        let surplus = &mut self.directions[report.side.index()].surplus;
        if *surplus > 0 {
            match Matcher::probe(bytes, |line| line.literal(VERSION)) {
                Probe::No => return Step::Took(std::mem::take(surplus)),
                Probe::Maybe => return Step::More,
                Probe::Yes => *surplus = 0,
            }
        }
        match (bytes, wire::probe_preface(bytes)) {
            ([b'\r' | b'\n', ..], _) => return Step::Took(1),
            (_, Probe::Yes) => {
                self.upgraded_by = Some(report.side);
                return Step::Took(0);
            }
            (_, Probe::Maybe) => return Step::More,
            ([first, ..], _) if !first.is_ascii_uppercase() => return Step::Lost(Undecoded::Malformed),
            _ => {}
        }
        let Some(length) = text::head_length(bytes, seen) else {
            return if bytes.len() > LARGEST_HEAD {
                text::refuse(bytes, Undecoded::TooLarge, probe)
            } else {
                Step::More
            };
        };
        let message = &mut self.directions[report.side.index()].message;
        message.reset();
        let Some(framing) = parse_head(&bytes[..length], message) else {
            return text::refuse(&bytes[..length], Undecoded::Malformed, probe);
        };
        message.touch(report);
        gate.note_path(message.path());
        match (message.role, message.status) {
            (Some(Role::Request), _) => self.begin_request(&framing, gate, report),
            (_, Some(SWITCHING_PROTOCOLS)) if framing.to_http2 => self.upgraded_by = Some(report.side.peer()),
            (_, Some(SWITCHING_PROTOCOLS)) => gate.note_departure(),
            _ if message.is_interim() => {}
            _ => self.begin_response(&framing, gate, report),
        }
        Step::Took(length)
    }

    fn begin_request(&mut self, framing: &Framing, gate: &mut Gate, report: &mut Report<'_>) {
        let (side, responder) = (report.side, report.side.peer());
        let peer = &mut self.directions[responder.index()];
        if peer.state == State::UntilClose {
            peer.end(responder, gate, report);
        }
        let exchange = if framing.to_http2 { UPGRADE_STREAM } else { self.next_exchange() };
        let direction = &mut self.directions[side.index()];
        if self.unanswered.len() == MOST_UNANSWERED {
            self.unanswered.pop_front();
            report.count(Undecoded::TooLarge, gate.protocol().filter(|_| self.has_responses));
        }
        let head_only = direction.message.method() == Some(b"HEAD");
        self.unanswered.push_back(Unanswered { exchange, head_only, responder, in_doubt: false });
        direction.begin(exchange, framing.body().unwrap_or(State::Body(0)), gate, report);
    }

    fn begin_response(&mut self, framing: &Framing, gate: &mut Gate, report: &mut Report<'_>) {
        self.has_responses = true;
        let request = self.unanswered.pop_front();
        let head_only = request.as_ref().is_some_and(|request| request.head_only);
        let exchange = request.map_or_else(|| self.next_exchange(), |request| request.exchange);
        let peer = &mut self.directions[report.side.peer().index()];
        if peer.state != State::Head && peer.message.exchange == exchange {
            peer.message.spoil(Undecoded::Incomplete);
            peer.deliver(report.side.peer(), gate, report);
        }
        let direction = &mut self.directions[report.side.index()];
        let bodiless = head_only || matches!(direction.message.status, Some(NO_CONTENT | NOT_MODIFIED));
        let state = if bodiless { State::Body(0) } else { framing.body().unwrap_or(State::UntilClose) };
        direction.surplus = framing.length.filter(|_| bodiless).unwrap_or(0).min(LARGEST_HEAD);
        direction.begin(exchange, state, gate, report);
    }

    fn next_exchange(&mut self) -> u32 {
        self.exchanges = self.exchanges.wrapping_add(1);
        self.exchanges
    }
}

impl Direction {
    fn begin(&mut self, exchange: u32, state: State, gate: &mut Gate, report: &mut Report<'_>) {
        (self.message.exchange, self.state, self.delivered) = (exchange, state, false);
        if state == State::Body(0) {
            self.end(report.side, gate, report);
        }
    }

    fn read_body(&mut self, bytes: &[u8], seen: usize, gate: &mut Gate, report: &mut Report<'_>) -> Step {
        self.message.touch(report);
        let (State::Body(rest) | State::Chunk(rest)) = self.state else {
            if self.state != State::UntilClose {
                return self.read_line(bytes, seen, gate, report);
            }
            self.message.append(bytes);
            return Step::Took(bytes.len());
        };
        let piece = &bytes[..rest.min(bytes.len())];
        let rest = rest - piece.len();
        if matches!(self.state, State::Body(_)) && rest == 0 && self.message.body.is_empty() && !self.delivered {
            gate.deliver(&self.message, piece, report.side, report);
            self.state = State::Head;
            return Step::Took(piece.len());
        }
        self.message.append(piece);
        match (self.state, rest) {
            (State::Body(_), 0) => self.end(report.side, gate, report),
            (State::Body(_), _) => self.state = State::Body(rest),
            (_, 0) => self.state = State::ChunkSize,
            _ => self.state = State::Chunk(rest),
        }
        Step::Took(piece.len())
    }

    /// A line of a chunked body: a size, the end of a chunk, or a trailer.
    fn read_line(&mut self, bytes: &[u8], seen: usize, gate: &mut Gate, report: &mut Report<'_>) -> Step {
        let seen = seen.min(bytes.len());
        let Some(end) = memchr::memchr(b'\n', &bytes[seen..]).map(|at| seen + at) else {
            return if bytes.len() > LONGEST_LINE { Step::Lost(Undecoded::TooLarge) } else { Step::More };
        };
        match (self.state, bytes[..end].trim_ascii()) {
            (State::Trailers, []) => self.end(report.side, gate, report),
            (State::Trailers, _) | (_, []) => {}
            (_, line) => match chunk_size(line) {
                Some(0) => self.state = State::Trailers,
                Some(size) => self.state = State::Chunk(size),
                None => return Step::Lost(Undecoded::Malformed),
            },
        }
        Step::Took(end + 1)
    }

    fn deliver(&mut self, side: Side, gate: &mut Gate, report: &mut Report<'_>) {
        if !std::mem::replace(&mut self.delivered, true) {
            gate.deliver(&self.message, &self.message.body, side, report);
        }
    }

    fn end(&mut self, side: Side, gate: &mut Gate, report: &mut Report<'_>) {
        self.deliver(side, gate, report);
        self.message.reset();
        self.state = State::Head;
    }
}

impl Framing {
    fn body(&self) -> Option<State> {
        if self.chunked { Some(State::ChunkSize) } else { self.length.map(State::Body) }
    }
}

fn parse_head(head: &[u8], message: &mut Message) -> Option<Framing> {
    let mut lines = scan::pieces(head, b'\n');
    let (first, rest) = split_once(lines.next()?.trim_ascii_end(), b' ')?;
    if first.starts_with(VERSION.as_bytes()) {
        message.set(Name::Status, rest.get(..3)?);
        message.status?;
    } else {
        let (target, version) = rest.split_at(memchr::memrchr(b' ', rest)?);
        version[1..].strip_prefix(VERSION.as_bytes())?;
        message.set(Name::Method, first);
        message.set(Name::Path, origin_form(target));
    }
    let mut framing = Framing::default();
    // The first letter rules out most lines.
    let lines =
        lines.filter(|line| matches!(line.first().map(u8::to_ascii_lowercase), Some(b'c' | b'l' | b't' | b'u' | b'3')));
    for (name, value) in lines.filter_map(|line| split_once(line, b':')) {
        let value = value.trim_ascii();
        if name.eq_ignore_ascii_case(b"content-length") {
            framing.length = Some(text::decimal(value)?);
        } else if name.eq_ignore_ascii_case(b"transfer-encoding") {
            framing.chunked = value.last_chunk::<7>().is_some_and(|last| last.eq_ignore_ascii_case(b"chunked"));
        } else if name.eq_ignore_ascii_case(b"upgrade") {
            framing.to_http2 = value.eq_ignore_ascii_case(b"h2c");
        } else {
            message.set(Name::of(name), value);
        }
    }
    Some(framing)
}

/// A request to a proxy has the scheme and host before its path (RFC 9112 3.2.2).
fn origin_form(target: &[u8]) -> &[u8] {
    match target.strip_prefix(b"http://").or_else(|| target.strip_prefix(b"https://")) {
        Some(rest) => memchr::memchr(b'/', rest).map_or(b"/", |at| &rest[at..]),
        None => target,
    }
}

fn chunk_size(line: &[u8]) -> Option<usize> {
    let digits = split_once(line, b';').map_or(line, |(digits, _)| digits.trim_ascii_end());
    usize::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
}
