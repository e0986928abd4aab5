//! The receiver, and one request to it.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};
use ureq::http::{HeaderValue, Uri, header};
use ureq::tls::{PemItem, RootCerts, TlsConfig, parse_pem};

use crate::config::UsageError;

const AUTHORIZATION: &str = "CORETAP_WEBHOOK_AUTHORIZATION";
const TIMEOUT: Duration = Duration::from_secs(10);
/// A longer answer costs the connection, and nothing else.
const LONGEST_ANSWER: u64 = 64 << 10;

pub struct Client {
    agent: ureq::Agent,
    /// Without the user and the password. Its path and query may be secrets too.
    url: Uri,
    authorization: Option<HeaderValue>,
}

pub enum Failure {
    /// The receiver objects to this record, and may take the next.
    Refused(u16),
    Outage(String),
}

impl Client {
    pub fn new(url: &str, authorities: Option<&Path>) -> Result<Self, UsageError> {
        let (url, credentials) = split(url).ok_or_else(|| {
            UsageError("--webhook takes a URL such as https://host:8443/path, with special characters as %XX".into())
        })?;
        let basic = credentials.map(|credentials| format!("Basic {}", BASE64_STANDARD.encode(credentials)));
        let authorization = std::env::var(AUTHORIZATION).ok().filter(|value| !value.is_empty()).or(basic);
        let authorization = authorization.map(|value| value.trim().parse()).transpose();
        let authorization = authorization.map_err(|_| UsageError(format!("{AUTHORIZATION} must be one line")))?;
        #[expect(deprecated, reason = "it lacks post-quantum key exchange, but is far lighter to build than the other")]
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
            .root_certs(authorities.map_or(Ok(RootCerts::WebPki), read_authorities)?);
        // Records go to the host that was named and to no other: neither a redirect nor a proxy in the environment.
        let config = ureq::Agent::config_builder()
            .max_redirects(0)
            .proxy(None)
            .http_status_as_error(false)
            .timeout_global(Some(TIMEOUT))
            .user_agent(concat!("coretap/", env!("CARGO_PKG_VERSION")))
            .tls_config(tls.build());
        Ok(Self { agent: config.build().new_agent(), url, authorization })
    }

    /// Tells one receiver's files from another's, and stays the same when the password changes.
    pub fn fingerprint(&self) -> String {
        Sha256::digest(self.url.to_string()).iter().take(8).map(|byte| format!("{byte:02x}")).collect()
    }

    pub fn post(&self, record: &[u8]) -> Result<(), Failure> {
        let mut request = self.agent.post(&self.url).content_type("application/json");
        if let Some(authorization) = &self.authorization {
            request = request.header(header::AUTHORIZATION, authorization);
        }
        let mut answer = request.send(record).map_err(|error| Failure::Outage(error.to_string()))?;
        // Only to keep the connection: the status has said it all.
        let _ = answer.body_mut().with_config().limit(LONGEST_ANSWER).read_to_vec();
        match answer.status().as_u16() {
            200..300 => Ok(()),
            status @ (400 | 409 | 413 | 422) => Err(Failure::Refused(status)),
            status @ 300..400 => Err(Failure::Outage(format!("status {status}, and redirects are not followed"))),
            status => Err(Failure::Outage(format!("status {status}"))),
        }
    }
}

/// As much of the URL as is safe to log.
impl fmt::Display for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the webhook at {}", self.url.authority().map_or("", |authority| authority.as_str()))
    }
}

/// The URL without its credentials, and those as `user:password`.
fn split(url: &str) -> Option<(Uri, Option<Vec<u8>>)> {
    let url: Uri = url.parse().ok()?;
    let scheme = url.scheme_str().filter(|scheme| matches!(*scheme, "http" | "https"))?;
    let authority = url.authority()?.as_str();
    let (credentials, host) = authority.rsplit_once('@').map_or((None, authority), |(who, host)| (Some(who), host));
    let bare: Uri = format!("{scheme}://{host}{}", url.path_and_query()?).parse().ok()?;
    // A password with a slash in it reads as a port, and would be logged as one.
    let name = bare.host().filter(|name| !name.is_empty())?;
    if name != host && bare.port_u16().is_none() {
        return None;
    }
    let pair = |who: &str| unescape(&if who.contains(':') { who.into() } else { format!("{who}:") });
    Some((bare, credentials.map(pair)))
}

fn unescape(text: &str) -> Vec<u8> {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.split_at_checked(2).and_then(|(hex, rest)| Some((u8::from_str_radix(hex, 16).ok()?, rest))) {
            Some((byte, rest)) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            None => bytes.extend(format!("%{piece}").bytes()),
        }
    }
    bytes
}

fn read_authorities(path: &Path) -> Result<RootCerts, UsageError> {
    let pem = std::fs::read(path).map_err(|error| UsageError(format!("cannot read {}: {error}", path.display())))?;
    let certificates: Vec<_> = parse_pem(&pem)
        .map_while(Result::ok)
        .filter_map(|item| if let PemItem::Certificate(certificate) = item { Some(certificate) } else { None })
        .collect();
    if certificates.is_empty() {
        return Err(UsageError(format!("{} holds no PEM certificate", path.display())));
    }
    Ok(RootCerts::new_with_certs(&certificates))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn credentials_leave_the_url() {
        let (url, credentials) = split("https://ops:p%40ss@[2001:db8::1]:8443/in?x=1").unwrap();
        assert_eq!(url, "https://[2001:db8::1]:8443/in?x=1");
        assert_eq!(credentials.unwrap(), b"ops:p@ss");
        assert_eq!(split("http://receiver.example").unwrap(), (Uri::from_static("http://receiver.example/"), None));
    }

    #[test]
    fn only_a_whole_http_url_will_do() {
        for bad in ["", "host/in", "ftp://host/", "http://", "http://:80/", "http://ops:pa/ss@host/", "http://h:70000/"]
        {
            assert!(split(bad).is_none(), "{bad}");
        }
    }
}
