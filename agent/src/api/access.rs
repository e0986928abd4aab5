//! Who may ask.

use std::net::IpAddr;

use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, header};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::options::TOKEN_VARIABLE;
use super::problem::Problem;
use crate::config::UsageError;

#[derive(Clone, Copy)]
pub enum Access {
    /// Any process on this host.
    Local,
    /// Whoever has the token with this hash. Comparing hashes keeps even its length from showing in the time taken.
    Token([u8; 32]),
}

impl Access {
    pub fn new(address: IpAddr, token: Option<Vec<u8>>) -> Result<Self, UsageError> {
        match token {
            Some(token) => Ok(Self::Token(Sha256::digest(token).into())),
            None if address.to_canonical().is_loopback() => Ok(Self::Local),
            None => Err(UsageError(format!(
                "{address} is not a loopback address, so --listen needs a token: give --token-file or set {TOKEN_VARIABLE}"
            ))),
        }
    }

    pub fn check(&self, headers: &HeaderMap) -> Result<(), Problem> {
        match self {
            // A web page can point a name of its own at 127.0.0.1, but the browser then sends that name.
            Self::Local if headers.get_all(header::HOST).iter().all(|host| is_loopback(host.as_bytes())) => Ok(()),
            Self::Local => Err(Problem::new(
                StatusCode::FORBIDDEN,
                "without a token, Host must be localhost or a loopback address",
            )),
            Self::Token(hash) if bearer(headers).is_some_and(|it| Sha256::digest(it)[..].ct_eq(hash).into()) => Ok(()),
            Self::Token(_) => {
                Err(Problem::new(StatusCode::UNAUTHORIZED, "send the token as `Authorization: Bearer TOKEN`"))
            }
        }
    }
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token.trim())
}

fn is_loopback(host: &[u8]) -> bool {
    Authority::try_from(host).is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost") || name.parse::<IpAddr>().is_ok_and(|it| it.to_canonical().is_loopback())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_names_that_nobody_else_can_own_are_loopback() {
        for host in ["localhost", "LOCALHOST:9464", "127.0.0.1:9464", "127.8.0.1", "[::1]:9464"] {
            assert!(is_loopback(host.as_bytes()), "{host}");
        }
        for host in ["", "site.example", "localhost.site.example", "127.0.0.1.site.example", "192.0.2.1:9464"] {
            assert!(!is_loopback(host.as_bytes()), "{host}");
        }
    }
}
