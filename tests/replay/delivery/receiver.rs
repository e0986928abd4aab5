//! A webhook receiver on loopback, which the live tests use too.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use serde_json::Value;

/// In place of a status: the connection closes with no answer.
pub const HANG_UP: u16 = 0;

#[derive(Clone, Debug)]
pub struct Request {
    pub head: String,
    pub record: Value,
    pub status: u16,
}

pub struct Receiver {
    pub address: SocketAddr,
    requests: Arc<Mutex<Vec<Request>>>,
}

impl Receiver {
    /// `status` chooses each answer, from how many requests came before.
    pub fn start(status: impl Fn(usize) -> u16 + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let receiver = Self { address: listener.local_addr().unwrap(), requests: Arc::default() };
        let (requests, status) = (receiver.requests.clone(), Arc::new(status));
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (requests, status) = (requests.clone(), status.clone());
                thread::spawn(move || serve(&stream, &requests, &*status));
            }
        });
        receiver
    }

    pub fn url(&self) -> String {
        format!("http://{}/hook", self.address)
    }

    pub fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }

    /// The records that it answered with 2xx.
    pub fn taken(&self) -> Vec<Value> {
        self.requests().into_iter().filter(|request| request.status / 100 == 2).map(|request| request.record).collect()
    }
}

fn serve(mut stream: &TcpStream, requests: &Mutex<Vec<Request>>, status: &dyn Fn(usize) -> u16) -> Option<()> {
    let mut reader = BufReader::new(stream);
    loop {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            reader.read_line(&mut head).ok().filter(|&read| read > 0)?;
        }
        let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let mut body = vec![0; length.unwrap_or(0)];
        reader.read_exact(&mut body).ok()?;
        let mut requests = requests.lock().unwrap();
        let status = status(requests.len());
        requests.push(Request { head, record: serde_json::from_slice(&body).unwrap_or_default(), status });
        if status == HANG_UP {
            return None;
        }
        let answer = format!("HTTP/1.1 {status} X\r\nLocation: /elsewhere\r\nContent-Length: 0\r\n\r\n");
        stream.write_all(answer.as_bytes()).ok()?;
    }
}
