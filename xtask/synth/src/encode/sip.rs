//! SIP (RFC 3261) and SDP (RFC 8866).

use std::net::IpAddr;

use crate::Bytes;

/// Each header is a whole line, and an empty one is left out. A body is SDP.
pub fn message(start_line: &str, headers: &[String], body: &str) -> Bytes {
    let headers: String = headers.iter().filter(|line| !line.is_empty()).flat_map(|line| [line, "\r\n"]).collect();
    let content_type = if body.is_empty() { "" } else { "Content-Type: application/sdp\r\n" };
    format!("{start_line}\r\n{headers}{content_type}Content-Length: {}\r\n\r\n{body}", body.len()).into()
}

pub fn request(method: &str, uri: &str, headers: &[String], body: &str) -> Bytes {
    message(&format!("{method} {uri} SIP/2.0"), headers, body)
}

pub fn response(status: u16, headers: &[String], body: &str) -> Bytes {
    let reason = match status {
        100 => "Trying",
        180 => "Ringing",
        183 => "Session Progress",
        200 => "OK",
        380 => "Alternative Service",
        401 => "Unauthorized",
        403 => "Forbidden",
        486 => "Busy Here",
        487 => "Request Terminated",
        488 => "Not Acceptable Here",
        500 => "Server Internal Error",
        503 => "Service Unavailable",
        _ => "Other",
    };
    message(&format!("SIP/2.0 {status} {reason}"), headers, body)
}

/// An address as the host of a URI.
pub fn host(address: IpAddr) -> String {
    if address.is_ipv4() { address.to_string() } else { format!("[{address}]") }
}

pub fn via(address: IpAddr, branch: &str) -> String {
    format!("Via: SIP/2.0/UDP {}:5060;branch=z9hG4bK{branch}", host(address))
}

/// An offer or an answer, with a stream of each media type.
pub fn sdp(address: IpAddr, media: &[&str]) -> String {
    let at = format!("IN IP{} {address}", if address.is_ipv4() { 4 } else { 6 });
    let stream = |(port, media): (u16, &&str)| match *media {
        "audio" => format!("m=audio {port} RTP/AVP 116\r\nb=AS:41\r\na=rtpmap:116 AMR-WB/16000/1\r\n"),
        "video" => format!("m=video {port} RTP/AVP 99\r\na=rtpmap:99 H264/90000\r\n"),
        other => format!("m={other} {port} TCP/MSRP *\r\n"),
    };
    let streams: String = (40_002..).step_by(2).zip(media).map(stream).collect();
    format!("v=0\r\no=- 1 1 {at}\r\ns=-\r\nc={at}\r\nt=0 0\r\n{streams}")
}
