//! HTTP messages. A part is the exchange, then lines for method or status, path, content type and location, then the body.

use coretap::fuzzing::{Http, HttpStart};

use crate::parts;

pub fn part(http: &Http<'_>) -> Vec<u8> {
    let status;
    let (first, path) = match http.start {
        HttpStart::Request { method, path } => (method, path),
        HttpStart::Response { status: code } => {
            status = code.unwrap_or_default().to_string();
            (Some(status.as_bytes()), None)
        }
    };
    let lines = [first, path, http.content_type, http.location, Some(http.body)].map(Option::unwrap_or_default);
    [vec![http.exchange as u8], lines.join(&b'\n')].concat()
}

pub fn messages(input: &[u8]) -> impl Iterator<Item = Http<'_>> {
    parts(input).filter_map(message)
}

pub(crate) fn message(part: &[u8]) -> Option<Http<'_>> {
    let (&exchange, text) = part.split_first()?;
    let mut lines = text.splitn(5, |&byte| byte == b'\n');
    let [first, path, content_type, location, body] = [(); 5].map(|()| lines.next().filter(|line| !line.is_empty()));
    let start = match first.and_then(|line| str::from_utf8(line).ok()?.parse().ok()) {
        Some(status) => HttpStart::Response { status: (status != 0).then_some(status) },
        None => HttpStart::Request { method: first, path },
    };
    Some(Http { exchange: exchange.into(), start, content_type, location, body: body.unwrap_or_default() })
}
