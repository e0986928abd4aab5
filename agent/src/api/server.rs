//! Connections, and the bounds on them.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use crate::output::delivery::thread::{self, Needs};

/// More than a proxy has workers, and far fewer than a process has descriptors.
pub const MOST_CONNECTIONS: usize = 256;
const LONGEST_HEAD: usize = 16 << 10;
/// For the head of a request, and so also for a connection to stay idle; and again for the body.
pub const READ_TIME: Duration = Duration::from_secs(10);
/// This bounds a client that does not read its answers. One that does finishes its request, and connects again.
const LIFETIME: Duration = Duration::from_secs(300);

pub struct Server {
    runtime: Runtime,
    socket: TcpListener,
    router: Router,
}

impl Server {
    pub fn new(socket: std::net::TcpListener, router: Router) -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        socket.set_nonblocking(true)?;
        let entered = runtime.enter();
        let socket = TcpListener::from_std(socket);
        drop(entered);
        Ok(Self { runtime, socket: socket?, router })
    }

    /// It serves until the process ends.
    pub fn start(self) -> io::Result<()> {
        thread::spawn("http", Needs::Nothing, move || self.runtime.block_on(accept(self.socket, self.router))).map(drop)
    }
}

async fn accept(socket: TcpListener, router: Router) {
    let mut open = VecDeque::<JoinHandle<()>>::new();
    loop {
        let Ok((stream, _)) = socket.accept().await else {
            // Out of descriptors, most likely.
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        open.retain(|connection| !connection.is_finished());
        // The oldest goes, and not the newest, so that connections left idle cannot lock everyone out.
        if open.len() >= MOST_CONNECTIONS
            && let Some(oldest) = open.pop_front()
        {
            oldest.abort();
        }
        open.push_back(tokio::spawn(serve(stream, router.clone())));
        tokio::task::yield_now().await;
    }
}

/// A connection that fails concerns only its client.
async fn serve(stream: TcpStream, router: Router) {
    let _ = stream.set_nodelay(true);
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(READ_TIME).max_header_size(LONGEST_HEAD).half_close(true);
    let mut connection = std::pin::pin!(http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(router)));
    if timeout(LIFETIME, connection.as_mut()).await.is_err() {
        connection.as_mut().graceful_shutdown();
        let _ = timeout(READ_TIME, connection).await;
    }
}
