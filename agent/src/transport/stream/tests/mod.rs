//! `Streams`, driven by segments on virtual time.

mod framing;
mod http1;
mod http2;
mod limits;
mod properties;
mod tcp;

use std::net::SocketAddr;
use std::time::Duration;

use coretap_synth::wire::Side::{self, Client, Server};
use coretap_synth::wire::{ETHERNET_HEADER, Http2, Tcp, http2_frame};
use coretap_synth::{Bytes, cat};

use super::{Segment, Streams};
use crate::capture::Ports;
use crate::domain::{FrameNumber, Notice, Origin, Protocol, Teid, Timestamp, Tunnel, Undecoded};
use crate::transport::{Content, HttpStart, Payload, PayloadSink};

const DIAMETER: u16 = 3868;
const SIP: u16 = 5060;
const SBI: u16 = 7777;
const WEB: u16 = 80;
const ODD: u16 = 9123;

const CREATE: &str = "/nsmf-pdusession/v1/sm-contexts";
const JSON: &str = r#"{"supi":"imsi-001010000000001"}"#;

#[derive(Default)]
struct Seen {
    /// An HTTP message is written as `exchange method path body` or `exchange status location body`.
    payloads: Vec<(Origin, Bytes)>,
    notices: Vec<Notice>,
}

impl PayloadSink for Seen {
    fn handle_payload(&mut self, payload: &Payload<'_>) {
        let bytes = match payload.content {
            Content::Bytes(_, bytes) => bytes.to_vec(),
            Content::Http(http) => {
                let start = match http.start {
                    HttpStart::Request { method, path } => cat![method.unwrap_or(b"?"), " ", path.unwrap_or(b"?")],
                    HttpStart::Response { status } => {
                        cat![status.map_or("?".into(), |status| status.to_string()), " ", http.location.unwrap_or(b"-")]
                    }
                };
                cat![http.exchange.to_string(), " ", start, " ", http.body].trim_ascii_end().to_vec()
            }
        };
        self.payloads.push((payload.origin, bytes));
    }

    fn handle_notice(&mut self, notice: Notice) {
        self.notices.push(notice);
    }
}

struct Tap {
    streams: Streams,
    seen: Seen,
    frame: u64,
    now: Timestamp,
    tunnel: Option<Tunnel>,
}

impl Tap {
    fn new() -> Self {
        let (streams, now) = (Streams::new(&Ports::default()), Duration::from_secs(1000).into());
        Self { streams, seen: Seen::default(), frame: 0, now, tunnel: None }
    }

    /// With a connection whose opening it has seen, in frames 1 to 3.
    fn opened(port: u16) -> (Self, Tcp) {
        let (mut tap, mut tcp) = (Self::new(), connection(port));
        tap.see(tcp.handshake());
        (tap, tcp)
    }

    fn in_tunnel(mut self) -> Self {
        self.tunnel = Some(Tunnel { address: [192, 0, 2, 9].into(), teid: Teid(7) });
        self
    }

    fn see(&mut self, frames: impl IntoIterator<Item = impl AsRef<[u8]>>) {
        frames.into_iter().for_each(|frame| self.see_cut(frame.as_ref(), 0));
    }

    fn see_cut(&mut self, frame: &[u8], cut: usize) {
        let (header, bytes) = frame[ETHERNET_HEADER..frame.len() - cut].split_at(20);
        let [src, dst] = [12, 16].map(|at| (*header[at..].first_chunk::<4>().unwrap()).into());
        self.frame += 1;
        self.wait(Duration::from_micros(10));
        let segment =
            Segment { time: self.now, frame: FrameNumber(self.frame), src, dst, tunnel: self.tunnel, bytes, cut };
        self.streams.handle_segment(&segment, self.now, &mut self.seen);
    }

    fn send(&mut self, tcp: &mut Tcp, from: Side, data: impl AsRef<[u8]>) {
        self.see(tcp.send(from, data.as_ref()));
    }

    fn wait(&mut self, time: Duration) {
        self.now = self.now + time;
        self.streams.handle_time(self.now, &mut self.seen);
    }

    fn finish(&mut self) {
        self.streams.finish(&mut self.seen);
    }

    fn messages(&self) -> Vec<Bytes> {
        self.seen.payloads.iter().map(|(_, bytes)| bytes.clone()).collect()
    }

    fn texts(&self) -> Vec<String> {
        self.seen.payloads.iter().map(|(_, bytes)| String::from_utf8_lossy(bytes).into_owned()).collect()
    }

    fn frames(&self) -> Vec<u64> {
        self.seen.payloads.iter().map(|(origin, _)| origin.frame.0).collect()
    }

    fn undecoded(&self) -> Vec<Undecoded> {
        self.notices(|notice| if let Notice::Undecoded { reason, .. } = notice { Some(reason) } else { None })
    }

    /// The frames at which gaps showed.
    fn gaps(&self) -> Vec<u64> {
        self.notices(|notice| if let Notice::Gap { origin, .. } = notice { Some(origin.frame.0) } else { None })
    }

    fn notices<T>(&self, pick: impl Fn(Notice) -> Option<T>) -> Vec<T> {
        self.seen.notices.iter().copied().filter_map(pick).collect()
    }
}

fn connection(port: u16) -> Tcp {
    Tcp::new(SocketAddr::from(([192, 0, 2, 1], 40000)), SocketAddr::from(([192, 0, 2, 2], port)))
}

/// A Device-Watchdog-Request of 48 bytes, told from others by its hop-by-hop id.
fn diameter(id: u8) -> Bytes {
    let origin_host = cat![[0, 0, 1, 8, 0x40, 0, 0, 28], "mme.core.example.org"];
    cat![[1, 0, 0, 48, 0x80, 0, 1, 24], [0; 4], [0, 0, 0, id], [0; 4], origin_host]
}

fn sip(id: u8, body: &str) -> Bytes {
    let length = body.len();
    format!("MESSAGE sip:b@example.org SIP/2.0\r\nCall-ID: {id}\r\nContent-Length: {length}\r\n\r\n{body}").into()
}

fn http1_post(path: &str, body: &str) -> String {
    format!("POST {path} HTTP/1.1\r\nContent-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}", body.len())
}

fn http2_request(http: &mut Http2, stream: u32, method: &str, path: &str, body: &str) -> Bytes {
    let headers = [(":method", method), (":scheme", "http"), (":authority", "smf"), (":path", path)];
    http.message(Client, stream, &headers, body.as_bytes())
}

fn http2_response(http: &mut Http2, stream: u32, status: &str, body: &str) -> Bytes {
    http.message(Server, stream, &[(":status", status), ("server", "smf")], body.as_bytes())
}
