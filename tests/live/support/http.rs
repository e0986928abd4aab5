//! A client for the agent's listener.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::Value;

use super::{Host, PATIENCE};

/// Where `--listen` listens by default. Each test's host has the port to itself.
pub const LISTENER: &str = "127.0.0.1:9464";

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub body: String,
}

impl Answer {
    /// Reads until the connection closes.
    pub fn read(mut stream: TcpStream) -> Self {
        let mut text = String::new();
        // An answer to a request that was not read to its end is followed by a reset.
        let _ = stream.read_to_string(&mut text);
        let (head, body) = text.split_once("\r\n\r\n").unwrap_or_else(|| panic!("no answer: {text:?}"));
        Self { status: head[9..12].parse().unwrap(), body: body.into() }
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.body);
        serde_json::from_str(&self.body).unwrap()
    }
}

pub fn connect(host: &Host, address: &str) -> TcpStream {
    let stream = host.enter(|| TcpStream::connect(address)).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

/// `start` is the method and the path, and each of `headers` ends in a line break.
pub fn request(host: &Host, address: &str, start: &str, headers: &str, body: &str) -> Answer {
    let mut stream = connect(host, address);
    let head = format!("{start} HTTP/1.1\r\n{headers}Connection: close\r\nContent-Length: {}\r\n\r\n", body.len());
    // The listener may answer and close before it has read everything.
    let _ = stream.write_all((head + body).as_bytes());
    Answer::read(stream)
}

pub fn get(host: &Host, path: &str) -> Answer {
    request(host, LISTENER, &format!("GET {path}"), "Host: localhost\r\n", "")
}

pub fn post(host: &Host, path: &str, body: &str) -> Answer {
    request(host, LISTENER, &format!("POST {path}"), "Host: localhost\r\n", body)
}

/// The value of one series, whose name is given with its labels.
#[track_caller]
pub fn metric(host: &Host, series: &str) -> f64 {
    let text = get(host, "/metrics").body;
    let value = text.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok());
    value.unwrap_or_else(|| panic!("no {series} in {text}"))
}
