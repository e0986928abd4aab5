//! Questions for the capture's thread.

use std::sync::Arc;
use std::time::Duration;

use axum::http::StatusCode;
use tokio::sync::{mpsc, oneshot};

use super::findings::Findings;
use super::metrics::Tally;
use super::problem::Problem;
use super::server::MOST_CONNECTIONS;
use crate::capture::Wake;
use crate::output::delivery::Meter;
use crate::output::{Pseudonyms, State};

/// A capture that has not come round in this time is stuck.
const PATIENCE: Duration = Duration::from_secs(5);
/// Frames get their turn after this many answers, however many are asked for.
const MOST_AT_ONCE: usize = 16;

/// All that an answer can draw on.
pub struct View<'a> {
    pub state: &'a State<'a>,
    pub findings: &'a Findings,
    pub tally: &'a Tally,
    pub meters: &'a [Arc<Meter>],
    pub pseudonyms: &'a Pseudonyms,
}

type Question = Box<dyn FnOnce(&View<'_>) + Send>;

#[derive(Clone)]
pub struct Asker {
    questions: mpsc::Sender<Question>,
    wake: Wake,
}

pub struct Questions {
    waiting: mpsc::Receiver<Question>,
    wake: Wake,
}

pub fn channel(wake: Wake) -> (Asker, Questions) {
    let (questions, waiting) = mpsc::channel(MOST_CONNECTIONS);
    (Asker { questions, wake: wake.clone() }, Questions { waiting, wake })
}

impl Asker {
    /// Frames wait while `question` runs, so it should only gather, and leave the writing to the caller.
    pub async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&View<'_>) -> T + Send + 'static,
    ) -> Result<T, Problem> {
        let unavailable = || Problem::new(StatusCode::SERVICE_UNAVAILABLE, "the capture does not answer");
        let (reply, answer) = oneshot::channel();
        self.questions.try_send(Box::new(move |view| _ = reply.send(question(view)))).map_err(|_| unavailable())?;
        self.wake.wake();
        tokio::time::timeout(PATIENCE, answer).await.ok().and_then(Result::ok).ok_or_else(unavailable)
    }
}

impl Questions {
    pub fn answer(&mut self, view: &View<'_>) {
        for _ in 0..MOST_AT_ONCE {
            let Ok(question) = self.waiting.try_recv() else { return };
            question(view);
        }
        self.wake.wake();
    }
}
