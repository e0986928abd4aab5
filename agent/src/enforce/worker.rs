//! The thread that waits for the proxy, so that capture never does.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender, TrySendError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::act::Act;
use super::kamailio::Kamailio;
use super::outcome::{Outcome, Tally};
use crate::domain::Digest;

/// The most acts that wait for their first try, and the most that wait for another.
const MOST_WAITING: usize = 1024;
/// Before the second try. Each pause is twice the last.
const FIRST_PAUSE: Duration = Duration::from_millis(2);
const LONGEST_PAUSE: Duration = Duration::from_millis(250);

pub struct Worker {
    acts: SyncSender<Act>,
    stopping: Arc<AtomicBool>,
    tally: Tally,
    thread: JoinHandle<()>,
}

impl Worker {
    pub fn start(proxy: Kamailio, tally: Tally) -> io::Result<Self> {
        let (acts, arriving) = mpsc::sync_channel(MOST_WAITING);
        let stopping = Arc::<AtomicBool>::default();
        let queue = Queue { arriving, again: BTreeMap::new(), stopping: stopping.clone(), tally: tally.clone() };
        let thread = thread::Builder::new().name("enforce".into()).spawn(move || queue.serve(&proxy))?;
        Ok(Self { acts, stopping, tally, thread })
    }

    pub fn submit(&self, act: Act) {
        if let Err(TrySendError::Full(act) | TrySendError::Disconnected(act)) = self.acts.try_send(act) {
            self.tally.note(act.id, &Outcome::Failed("too many answers are waiting for Kamailio".into()));
        }
    }

    /// Waits for the act in hand, and gives up the rest.
    pub fn stop(self) {
        self.stopping.store(true, Ordering::Relaxed);
        drop(self.acts);
        // A panic has been reported already.
        let _ = self.thread.join();
    }
}

struct Queue {
    arriving: Receiver<Act>,
    /// Acts whose transaction the proxy lacked, by the time of their next try, each with the pause after that.
    again: BTreeMap<(Instant, Digest), (Act, Duration)>,
    stopping: Arc<AtomicBool>,
    tally: Tally,
}

impl Queue {
    fn serve(mut self, proxy: &Kamailio) {
        while let Some((act, pause)) = self.next() {
            if self.stopping.load(Ordering::Relaxed) {
                self.tally.note(act.id, &Outcome::Failed("coretap is stopping".into()));
            } else if let Some(outcome) = proxy.answer(&act) {
                self.tally.note(act.id, &outcome);
            } else if act.age(Instant::now() + 2 * pause) < act.max_age && self.again.len() < MOST_WAITING {
                self.again.insert((Instant::now() + pause, act.id), (act, LONGEST_PAUSE.min(2 * pause)));
            } else {
                self.tally.note(act.id, &Outcome::Failed(format!("Kamailio at {} has no such INVITE", proxy.socket)));
            }
        }
    }

    fn next(&mut self) -> Option<(Act, Duration)> {
        let due = self.again.first_key_value().map(|(&(due, _), _)| due.saturating_duration_since(Instant::now()));
        match self.arriving.recv_timeout(due.unwrap_or(Duration::MAX)) {
            Ok(act) => Some((act, FIRST_PAUSE)),
            Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => Some(self.again.pop_first()?.1),
        }
    }
}
