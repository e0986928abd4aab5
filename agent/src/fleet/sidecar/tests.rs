//! Where a sidecar sends things.

use std::sync::Arc;

use clap::Parser;
use coretap_synth::{Attach, Capture, Interface, Network};
use futures_util::FutureExt;

use super::Sidecar;
use super::round::Parcel;
use super::spool::Spool;
use crate::capture::{Frame, FrameSink, LinkType};
use crate::domain::{FrameNumber, Imsi, Timestamp};
use crate::fleet::Publishing;
use crate::fleet::partition::Partition;
use crate::fleet::testing::pipeline;
use crate::fleet::wire::{self, Entry, Home, Identity, SliceHead, SourceId};
use crate::pipeline::Pipeline;

#[derive(Parser)]
struct Flags {
    #[arg(long)]
    decipher: bool,
    #[command(flatten)]
    publishing: Publishing,
}

/// A sidecar that reads a pipe, and whose spool nobody empties.
struct Tapped {
    pipeline: Pipeline<'static>,
    spool: Arc<Spool>,
}

impl Tapped {
    fn new() -> Self {
        let sidecar = Sidecar::new(&Flags::parse_from(["coretap"]).publishing, SourceId(1), false);
        let (mut pipeline, spool) = (pipeline(), Arc::clone(&sidecar.spool));
        pipeline.publish(Box::new(sidecar));
        Self { pipeline, spool }
    }

    fn rounds(&mut self, capture: &Capture) -> Vec<Arc<Parcel>> {
        for (number, frame) in (1..).zip(&capture.frames) {
            let (number, time, wire_length) = (FrameNumber(number), frame.time.into(), frame.bytes.len() as u32);
            self.pipeline.handle_frame(&Frame {
                number,
                time,
                link: LinkType::ETHERNET,
                data: &frame.bytes,
                wire_length,
            });
        }
        self.pipeline.handle_idle(capture.frames.last().unwrap().time.into());
        std::iter::from_fn(|| self.spool.oldest().now_or_never().inspect(|_| self.spool.confirm(0))).collect()
    }
}

/// Whom each entry went to, and whose it is.
fn entries(rounds: &[Arc<Parcel>]) -> Vec<(Option<Partition>, Home)> {
    let mut entries = Vec::new();
    for (to, slice) in rounds.iter().flat_map(|round| &round.slices) {
        let (_, mut rest) = wire::open::<SliceHead>(slice).unwrap();
        while let Ok((entry, after)) = wire::take::<Entry<'_>>(rest) {
            entries.push((*to, entry.home));
            rest = after;
        }
    }
    entries
}

#[test]
fn a_subscriber_whose_imsi_is_known_goes_to_its_partition_alone() {
    let (mut net, mut tapped) = (Network::new(), Tapped::new());
    net.pace = std::time::Duration::from_micros(20);
    net.subscriber().attach(&mut net, Attach::Combined);
    tapped.rounds(&std::mem::take(&mut net.capture));
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Combined);
    let own = Partition::of(Imsi::parse(&ue.imsi).unwrap());
    let sent = entries(&tapped.rounds(&net.capture));
    let (alone, others): (Vec<_>, _) = sent.into_iter().partition(|&entry| entry == (Some(own), Home::Partition(own)));
    assert!(alone.len() > 20);
    // Signs of life.
    assert!(others.iter().all(|&entry| entry == (None, Home::Partition(Partition::REST))), "{others:?}");
}

#[test]
fn a_nameless_session_goes_to_everyone_until_a_correlator_has_claimed_it() {
    let (mut net, mut tapped) = (Network::new(), Tapped::new());
    let mut ue = net.subscriber();
    let mut seen_at_the_upf = |net: &mut Network| {
        let frames = net.capture.frames.drain(..).filter(|frame| frame.interface == Interface::N4);
        entries(&tapped.rounds(&Capture { frames: frames.collect() }))
    };
    net.subscriber().attach(&mut net, Attach::Plain);
    seen_at_the_upf(&mut net);
    ue.attach(&mut net, Attach::Plain);
    let established = seen_at_the_upf(&mut net);
    assert!(established.iter().all(|(to, _)| to.is_none()));
    let Some((_, Home::Unknown(thread))) = established.first().copied() else { panic!("{established:?}") };

    let partition = Partition::try_from(7).unwrap();
    tapped.spool.learn(Identity { since: Timestamp(0), source: SourceId(1), thread, partition });
    ue.detach(&mut net);
    let frames = net.capture.frames.into_iter().filter(|frame| frame.interface == Interface::N4).collect();
    assert_eq!(entries(&tapped.rounds(&Capture { frames })), [(Some(partition), Home::Partition(partition)); 2]);
}

#[test]
fn a_clock_that_is_set_back_begins_a_new_source() {
    let mut net = Network::new();
    net.subscriber().attach(&mut net, Attach::Plain);
    net.wait(5);
    let mut capture = net.finish();
    capture.frames.extend(capture.frames.clone());
    let rounds = Tapped::new().rounds(&capture);
    let [first, second] = [0, 1].map(|place| &rounds[place].manifest);
    assert!(first.is_last && first.source != second.source && second.from < first.until);
}
