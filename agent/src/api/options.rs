//! The flags of the listener.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use crate::config::UsageError;
use crate::output::secret;

pub const TOKEN_VARIABLE: &str = "CORETAP_TOKEN";
const SHORTEST_TOKEN: usize = 16;
const PORT: u16 = 9464;

#[derive(Debug, clap::Args)]
#[group(id = "api")]
pub struct Options {
    /// Serve metrics and the API over HTTP, at 127.0.0.1:9464 unless an address is given
    #[arg(long, value_name = "ADDR", num_args = 0..=1, default_missing_value = "localhost", value_parser = address)]
    pub listen: Option<SocketAddr>,
    /// File with the bearer token that requests must carry; needed beyond loopback [default: $CORETAP_TOKEN]
    #[arg(long, value_name = "FILE", requires = "listen")]
    token_file: Option<PathBuf>,
}

impl Options {
    pub(super) fn token(&self) -> Result<Option<Vec<u8>>, UsageError> {
        let token = match (&self.token_file, std::env::var_os(TOKEN_VARIABLE).filter(|token| !token.is_empty())) {
            (Some(path), _) => secret::read(path, "token", SHORTEST_TOKEN)?,
            (None, Some(token)) => secret::checked(token.as_bytes(), TOKEN_VARIABLE, SHORTEST_TOKEN)?,
            (None, None) => return Ok(None),
        };
        if !token.iter().all(u8::is_ascii_graphic) {
            return Err(UsageError(
                "the token must be one word of printable ASCII, or no request could carry it".into(),
            ));
        }
        Ok(Some(token))
    }
}

/// What is left out is loopback, or the usual port.
fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let text = text.replacen("localhost", "127.0.0.1", 1);
    (text.parse().ok())
        .or_else(|| Some((text.trim_matches(['[', ']']).parse::<IpAddr>().ok()?, PORT).into()))
        .or_else(|| Some((Ipv4Addr::LOCALHOST, text.strip_prefix(':').unwrap_or(&text).parse().ok()?).into()))
        .ok_or("write an address and a port, such as 127.0.0.1:9464 or [::1]:9464, or one of the two")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_loopback_unless_it_says_otherwise() {
        let read = ["localhost", "80", ":80", "localhost:80", "::1", "0.0.0.0:80"].map(|it| address(it).unwrap());
        let local = "127.0.0.1:80";
        assert_eq!(read.map(|it| it.to_string()), ["127.0.0.1:9464", local, local, local, "[::1]:9464", "0.0.0.0:80"]);
        for bad in ["", "core.example:80", "127.0.0.1:70000", "localhost.example"] {
            assert!(address(bad).is_err(), "{bad}");
        }
    }
}
