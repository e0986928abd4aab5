//! Lets another thread end a live source's wait for frames.

use std::sync::Arc;

use tokio::sync::Notify;

/// A source that is woken calls `FrameSink::handle_idle` at once. A call that comes while it is busy is not lost.
#[derive(Clone, Debug, Default)]
pub struct Wake(Arc<Notify>);

impl Wake {
    pub fn wake(&self) {
        self.0.notify_one();
    }

    pub async fn woken(&self) {
        self.0.notified().await;
    }
}
