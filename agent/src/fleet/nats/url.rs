//! The address of the servers, and the credentials that it may hold.

use std::fmt;
use std::str::FromStr;

use async_nats::ServerAddr;

/// One server, or several of one cluster with commas between. It is shown without its password.
#[derive(Clone)]
pub struct Url(String);

/// Never fails, since a refusal by the argument parser would quote the password.
impl FromStr for Url {
    type Err = std::convert::Infallible;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(Self(text.to_owned()))
    }
}

impl Url {
    /// Each server's scheme, user information and the rest.
    fn parts(&self) -> impl Iterator<Item = (&str, Option<&str>, &str)> {
        self.0.split(',').map(|server| {
            let (scheme, rest) = server.trim().split_once("://").unwrap_or(("", server));
            rest.rsplit_once('@').map_or((scheme, None, rest), |(user, host)| (scheme, Some(user), host))
        })
    }

    pub fn servers(&self) -> Option<Vec<ServerAddr>> {
        let server = |(scheme, _, host): (&str, _, &str)| {
            let is_plausible = matches!(scheme, "nats" | "tls") && !host.is_empty();
            is_plausible.then(|| format!("{scheme}://{host}").parse().ok())?
        };
        self.parts().map(server).collect()
    }

    /// The user or token, and the password.
    pub fn user(&self) -> Option<(String, Option<String>)> {
        let user = self.parts().find_map(|(_, user, _)| user)?;
        Some(user.split_once(':').map_or((unescape(user), None), |(name, word)| (unescape(name), Some(unescape(word)))))
    }
}

fn unescape(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.split_at_checked(2).and_then(|(hex, rest)| Some((u8::from_str_radix(hex, 16).ok()?, rest))) {
            Some((byte, rest)) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let servers: Vec<_> = self.parts().map(|(scheme, _, host)| format!("{scheme}://{host}")).collect();
        f.write_str(&servers.join(","))
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_used_and_never_shown() {
        let url = Url("nats://tap:p%40ss%@one:4222,tls://two".into());
        assert_eq!(url.user(), Some(("tap".into(), Some("p@ss%".into()))));
        assert_eq!(url.to_string(), "nats://one:4222,tls://two");
        assert_eq!(url.servers().map(|servers| servers.len()), Some(2));
    }

    #[test]
    fn other_schemes_are_refused() {
        for bad in ["", "one:4222", "http://one", "nats://", "nats://one:port"] {
            assert!(Url(bad.into()).servers().is_none(), "{bad}");
        }
    }
}
