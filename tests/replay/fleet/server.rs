//! A NATS server on loopback, and a look into its stream.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Child, Command};
use std::time::Instant;

use async_nats::jetstream;
use tempfile::TempDir;

use super::support::{PATIENCE, POLL, contains, wait_until};

pub struct Server {
    process: Child,
    pub folder: TempDir,
    pub port: u16,
}

impl Server {
    pub fn start() -> Self {
        Self::configured(TempDir::new().unwrap(), "")
    }

    pub fn configured(folder: TempDir, config: &str) -> Self {
        fs::write(folder.path().join("server.conf"), config).unwrap();
        let (process, port) = launch(folder.path(), "-1");
        Self { process, folder, port }
    }

    pub fn url(&self) -> String {
        format!("nats://127.0.0.1:{}", self.port)
    }

    pub fn kill(&mut self) {
        // It may have been killed already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }

    /// On the same port and store.
    pub fn restart(&mut self) {
        (self.process, _) = launch(self.folder.path(), &self.port.to_string());
    }

    pub fn with<T>(&self, work: impl AsyncFnOnce(jetstream::Context) -> T) -> T {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(async {
            let client =
                async_nats::ConnectOptions::new().retry_on_initial_connect().connect(self.url()).await.unwrap();
            work(jetstream::ContextBuilder::new().timeout(PATIENCE).build(client)).await
        })
    }

    /// The subject and payload of everything in the default fleet's stream.
    pub fn stream(&self) -> Vec<(String, Vec<u8>)> {
        self.with(async |jetstream| {
            let Ok(stream) = jetstream.get_stream("coretap").await else { return Vec::new() };
            let mut messages = Vec::new();
            for sequence in 1..=stream.cached_info().state.last_sequence {
                let message = stream.direct_get(sequence).await.unwrap();
                messages.push((message.subject.to_string(), message.payload.to_vec()));
            }
            messages
        })
    }

    pub fn store(&self, messages: &[(String, Vec<u8>)]) {
        self.with(async |jetstream| {
            let (name, subjects) = ("coretap".into(), vec!["coretap.>".into()]);
            let config = jetstream::stream::Config { name, subjects, allow_direct: true, ..Default::default() };
            jetstream.get_or_create_stream(config).await.unwrap();
            for (subject, payload) in messages {
                jetstream.publish(subject.clone(), payload.clone().into()).await.unwrap().await.unwrap();
            }
        });
    }

    /// Until the stream holds a manifest of this host's. Asking 2.9.10 for a subject's last message can crash it.
    pub fn wait_for_host(&self, fleet: &str, host: &str) {
        self.with(async |jetstream| {
            let began = Instant::now();
            // A direct get from a stream that does not exist yet is never answered.
            let stream = loop {
                match jetstream.get_stream(fleet).await {
                    Ok(stream) => break stream,
                    Err(error) => assert!(began.elapsed() < PATIENCE, "{error}"),
                }
                tokio::time::sleep(POLL).await;
            };
            let mut sequence = 1;
            loop {
                // Nor is one from a stream that is still being set up, so each attempt is short.
                let attempt = tokio::time::timeout(std::time::Duration::from_secs(3), stream.direct_get(sequence));
                match attempt.await.ok().and_then(Result::ok) {
                    Some(it) if it.subject.ends_with("manifest") && contains(&it.payload, host.as_bytes()) => return,
                    Some(_) => sequence += 1,
                    None => tokio::time::sleep(POLL).await,
                }
                assert!(began.elapsed() < PATIENCE, "{host} publishes nothing");
            }
        });
    }

    /// The next correlator of the fleet takes the stream from its start.
    pub fn forget_progress(&self, fleet: &str) {
        self.with(async |jetstream| jetstream.delete_key_value(fleet).await.unwrap());
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

fn launch(folder: &Path, port: &str) -> (Child, u16) {
    let log = folder.join("server.log");
    // Debian keeps it outside an ordinary user's PATH.
    let program = Some("/usr/sbin/nats-server").filter(|path| Path::new(path).exists()).unwrap_or("nats-server");
    let mut command = Command::new(program);
    command.args(["-js", "-a", "127.0.0.1", "-p", port, "-sd", ".", "-c", "server.conf"]).current_dir(folder);
    let spawned = command.stderr(File::create(&log).unwrap()).spawn();
    let mut process = spawned.expect("nats-server is missing; `cargo xtask test` installs it");
    let text = || fs::read_to_string(&log).unwrap();
    wait_until("the server is ready", || {
        assert_eq!(process.try_wait().unwrap(), None, "{}", text());
        text().contains("Server is ready")
    });
    let port = text().lines().find_map(|line| line.split_once("connections on 127.0.0.1:")?.1.parse().ok());
    (process, port.unwrap())
}
