//! The connection, and the fleet's stream and key-value bucket.

mod follow;
mod url;

pub use follow::{Delivery, Follower, Stored};
pub use url::Url;

use std::error::Error as _;
use std::path::Path;
use std::time::Duration;
use std::{fs, io};

use anyhow::{Context, anyhow};
use async_nats::connection::State;
use async_nats::jetstream::{self, kv, stream};
use async_nats::{Client, ConnectError, ConnectErrorKind, ConnectOptions, Event, ServerAddr};

use super::options::Access;
use super::partition::Partition;
use super::wire::SourceId;
use crate::config::UsageError;

/// How long the stream and the bucket keep things, unless the operator has made or changed them.
const RETENTION: Duration = Duration::from_secs(24 * 3600);
/// Far below a correlator's patience, so that sidecars come back from a restart of the server together.
pub const RETRY: Duration = Duration::from_millis(250);
/// A request that was on its way when the server died is never answered.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(3);

/// The server will not have us, however often we try.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Refused(String);

/// All that it takes to connect, checked.
pub struct Endpoint {
    pub url: Url,
    pub access: Access,
    servers: Vec<ServerAddr>,
    credentials: Option<String>,
}

impl Endpoint {
    pub fn new(url: &Url, access: &Access) -> Result<Self, UsageError> {
        let servers = url
            .servers()
            .ok_or_else(|| UsageError("write the NATS server as nats://HOST:PORT or tls://HOST:PORT".into()))?;
        let read = |path: &Path| {
            fs::read_to_string(path).map_err(|error| UsageError(format!("cannot read {}: {error}", path.display())))
        };
        for path in [&access.nats_ca, &access.nats_cert, &access.nats_key].into_iter().flatten() {
            read(path)?;
        }
        let credentials = access.nats_credentials.as_deref().map(read).transpose()?;
        let endpoint = Self { url: url.clone(), access: access.clone(), servers, credentials };
        endpoint.options().map_err(|error| UsageError(format!("cannot use --nats-credentials: {error}")))?;
        Ok(endpoint)
    }

    fn options(&self) -> io::Result<ConnectOptions> {
        /// A user's seed is this long, in base 32.
        const SEED: usize = 58;
        let options = ConnectOptions::new();
        let mut options = match (self.credentials.as_deref().map(str::trim), self.url.user()) {
            (Some(text), _) if text.contains('\n') => options.credentials(&format!("{text}\n"))?,
            (Some(text), _) if text.starts_with("SU") && text.len() == SEED => options.nkey(text.to_owned()),
            (Some(text), _) => match text.split_once(':') {
                Some((user, password)) => options.user_and_password(user.to_owned(), password.to_owned()),
                None => options.token(text.to_owned()),
            },
            (None, Some((user, Some(password)))) => options.user_and_password(user, password),
            (None, Some((token, None))) => options.token(token),
            (None, None) => options,
        };
        if let Some(authority) = &self.access.nats_ca {
            options = options.add_root_certificates(authority.clone()).require_tls(true);
        }
        if let Some((certificate, key)) = self.access.nats_cert.clone().zip(self.access.nats_key.clone()) {
            options = options.add_client_certificate(certificate, key).require_tls(true);
        }
        Ok(options)
    }

    /// One attempt. Once connected, the client reconnects by itself.
    pub async fn connect(&self) -> anyhow::Result<Fleet> {
        let options = (self.options()?.name("coretap").ping_interval(REQUEST_TIMEOUT))
            .reconnect_delay_callback(|attempts| if attempts > 1 { RETRY } else { Duration::ZERO })
            .event_callback(|event| async move {
                match event {
                    Event::Disconnected => tracing::warn!("lost the connection to NATS; trying again"),
                    Event::ServerError(error) => tracing::warn!("NATS says: {error}"),
                    _ => {}
                }
            });
        let client = options.connect(self.servers.as_slice()).await.map_err(|error| self.explain(&error))?;
        let fleet = Fleet::open(client, &self.access.fleet).await;
        fleet.with_context(|| format!("cannot use JetStream at {} (does the server run with -js?)", self.url))
    }

    fn explain(&self, error: &ConnectError) -> anyhow::Error {
        use ConnectErrorKind::{Authentication, AuthorizationViolation, Configuration, Tls};
        let text = format!("cannot connect to {}: {error}", self.url);
        // A certificate that is not trusted shows as an I/O error.
        let io = error.source().and_then(|source| source.downcast_ref::<io::Error>());
        let is_final = matches!(error.kind(), Authentication | AuthorizationViolation | Configuration | Tls)
            || io.is_some_and(|error| error.kind() == io::ErrorKind::InvalidData);
        if is_final { Refused(text).into() } else { anyhow!(text) }
    }
}

#[derive(Clone)]
pub struct Fleet {
    client: Client,
    name: String,
    pub jetstream: jetstream::Context,
    pub stream: stream::Stream,
    pub bucket: kv::Store,
}

impl Fleet {
    /// Whoever comes first makes the stream and the bucket. Those that exist are used as they are.
    async fn open(client: Client, name: &str) -> anyhow::Result<Self> {
        let jetstream = jetstream::ContextBuilder::new().timeout(REQUEST_TIMEOUT).build(client.clone());
        let config = stream::Config {
            name: name.to_owned(),
            subjects: vec![format!("{name}.>")],
            max_age: RETENTION,
            allow_direct: true,
            ..Default::default()
        };
        let stream = jetstream.get_or_create_stream(config).await.map_err(brief)?;
        if !stream.cached_info().config.allow_direct {
            return Err(Refused(format!("the stream {name} must allow direct gets")).into());
        }
        // The client's own call for this cannot read what a 2.9 server says of the account. A bucket is such a stream.
        let config = stream::Config {
            name: format!("KV_{name}"),
            subjects: vec![format!("$KV.{name}.>")],
            max_messages_per_subject: 1,
            max_age: RETENTION,
            discard: stream::DiscardPolicy::New,
            allow_rollup: true,
            allow_direct: true,
            deny_delete: true,
            ..Default::default()
        };
        jetstream.get_or_create_stream(config).await.map_err(brief)?;
        let bucket = jetstream.get_key_value(name).await.map_err(brief)?;
        Ok(Self { client, name: name.to_owned(), jetstream, stream, bucket })
    }

    /// For a server that has come back without its store.
    pub async fn reopen(&self) -> anyhow::Result<Self> {
        Self::open(self.client.clone(), &self.name).await
    }

    pub fn is_connected(&self) -> bool {
        self.client.connection_state() == State::Connected
    }

    pub fn slice_subject(&self, partition: Option<Partition>) -> String {
        match partition {
            Some(partition) => format!("{}.partition.{}", self.name, partition.index()),
            None => format!("{}.everyone", self.name),
        }
    }

    pub fn manifest_subject(&self) -> String {
        format!("{}.manifest", self.name)
    }

    pub fn follow_manifests(&self) -> Follower {
        Follower::start(self, self.stream.cached_info().config.name.clone(), self.manifest_subject())
    }

    /// Every entry of the bucket, and then every change, in the order of writing.
    pub fn follow_bucket(&self) -> Follower {
        Follower::start(self, self.bucket.stream_name.clone(), format!("{}>", self.bucket.prefix))
    }

    pub fn follow_identities(&self, source: SourceId) -> Follower {
        Follower::start(
            self,
            self.bucket.stream_name.clone(),
            format!("{}{}.>", self.bucket.prefix, identities(source)),
        )
    }
}

/// How the keys of a sidecar's identities begin.
pub fn identities(source: SourceId) -> String {
    format!("identity.{:x}", source.0)
}

/// The client's errors spell out their causes, which would otherwise be shown again one by one.
pub fn brief(error: impl std::fmt::Display) -> anyhow::Error {
    anyhow!("{error}")
}
