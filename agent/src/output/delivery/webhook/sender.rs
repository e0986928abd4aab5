//! Sends the spool's records in order, and tries again until each is taken.

use std::sync::Arc;
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;

use super::Hide;
use super::backlog::Backlog;
use super::client::{Client, Failure};
use super::spool::Spooled;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
/// An action is worth less with every second, and one request in this time burdens nobody.
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// A record that the receiver will never take must not hold up the rest.
const MOST_REFUSALS: u32 = 3;

pub struct Sender {
    pub client: Client,
    pub backlog: Arc<Backlog>,
    pub hide: Option<Hide>,
}

impl Sender {
    pub fn run(self) {
        let meter = &self.backlog.meter;
        let mut has_warned = false;
        loop {
            let Ok(spooled) = self.backlog.next() else {
                meter.errors.add(1);
                sleep(LONGEST_PAUSE);
                continue;
            };
            let sent = self.body(&spooled).ok_or("it was damaged in the spool".into()).and_then(|it| self.send(&it));
            if let Err(reason) = &sent
                && !has_warned
            {
                tracing::warn!("a record for {} is dropped: {reason}", self.client);
            }
            has_warned = sent.is_err();
            self.backlog.settle(&spooled, if sent.is_ok() { &meter.delivered } else { &meter.dropped });
        }
    }

    fn body(&self, spooled: &Spooled) -> Option<Vec<u8>> {
        let record = serde_json::from_slice(&spooled.line).ok().filter(Value::is_object)?;
        Some(match &self.hide {
            Some(hide) if !spooled.is_pseudonymized => hide(record).to_string().into(),
            _ => spooled.line.trim_ascii_end().into(),
        })
    }

    fn send(&self, body: &[u8]) -> Result<(), String> {
        let (mut pause, mut refusals, mut is_down) = (FIRST_PAUSE, 0, false);
        while let Err(failure) = self.client.post(body) {
            self.backlog.meter.errors.add(1);
            match failure {
                Failure::Refused(status) if refusals + 1 == MOST_REFUSALS => return Err(format!("status {status}")),
                Failure::Refused(_) => refusals += 1,
                // One failure may be no more than a kept connection that the receiver had closed.
                Failure::Outage(reason) if pause > FIRST_PAUSE => {
                    if !std::mem::replace(&mut is_down, true) {
                        tracing::warn!("{} fails, so records wait in the spool: {reason}", self.client);
                    }
                    self.backlog.sync();
                }
                Failure::Outage(_) => {}
            }
            sleep(jittered(pause));
            pause = (pause * 2).min(LONGEST_PAUSE);
        }
        if is_down {
            tracing::info!("{} takes records again", self.client);
        }
        Ok(())
    }
}

/// So that the sidecars of a whole core do not come back in step.
fn jittered(pause: Duration) -> Duration {
    pause.mul_f64(1.0 - f64::from(getrandom::u32().unwrap_or(0) % 256) / 1024.0)
}
