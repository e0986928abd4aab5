//! Healthy traffic in bulk. A third of the subscribers use 4G data, a third VoLTE, and a third 5G.

use std::io::{self, Write};
use std::time::Duration;

use crate::{Attach, Capture, Direction, Kind, Network, Node, SessionType, Ue};

/// The radio nodes of each kind that share the subscribers.
const CELLS: u32 = 4;

/// The pace of 50,000 frames a second.
pub const BUSY: Duration = Duration::from_micros(20);

/// A pcap file that is written as it is made, since it may not fit in memory.
pub struct Load<W> {
    pub out: W,
    /// How many have been written.
    pub frames: u64,
    net: Network,
    steps: u32,
}

impl<W: Write> Load<W> {
    /// `pace` is the time from one frame to the next.
    pub fn new(mut out: W, pace: Duration) -> io::Result<Self> {
        let mut net = Network::new();
        net.pace = pace;
        out.write_all(&Capture::pcap_header())?;
        Ok(Self { out, frames: 0, net, steps: 0 })
    }

    /// New subscribers register, and then in each round wake, do something and go idle.
    pub fn play(&mut self, subscribers: u32, rounds: u32) -> io::Result<()> {
        let mut ues = (0..subscribers).map(|_| self.arrive()).collect::<io::Result<Vec<_>>>()?;
        for round in 1..=rounds {
            ues.iter_mut().try_for_each(|ue| self.act(ue, round))?;
        }
        self.flush()
    }

    pub fn arrive(&mut self) -> io::Result<Ue> {
        let mut ue = self.net.subscriber();
        arrive(&mut ue, &mut self.net);
        self.step().map(|()| ue)
    }

    pub fn act(&mut self, ue: &mut Ue, round: u32) -> io::Result<()> {
        act(ue, &mut self.net, round);
        self.step()
    }

    /// A device asks for SMS, which the HSS refuses it in the MME. That answer calls for an action.
    pub fn call_for_action(&mut self) -> io::Result<()> {
        let (mut ue, net) = (self.net.subscriber(), &mut self.net);
        ue.attach_for_sms_at_vlr(net);
        ue.go_idle(net);
        self.step()
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.net.wait(0);
        self.net.capture.write_records(&mut self.out)?;
        self.frames += self.net.capture.frames.drain(..).len() as u64;
        self.out.flush()
    }

    fn step(&mut self) -> io::Result<()> {
        self.steps += 1;
        if self.steps.is_multiple_of(16) { self.flush() } else { Ok(()) }
    }
}

/// Writes a pcap file of [`Load::play`].
/// Returns the number of frames: about 46 a subscriber, and 31 more for each round.
pub fn load(subscribers: u32, rounds: u32, out: &mut impl Write) -> io::Result<u64> {
    let mut load = Load::new(out, BUSY)?;
    load.play(subscribers, rounds).map(|()| load.frames)
}

/// A few healthy subscribers of another network, active for `seconds`, to merge into a scenario.
pub fn bystanders(seconds: u32) -> Capture {
    let mut net = Network::elsewhere();
    let mut ues = [(); 3].map(|()| net.subscriber());
    ues.iter_mut().for_each(|ue| arrive(ue, &mut net));
    for round in 1..=seconds {
        net.wait(1);
        act(&mut ues[round as usize % 3], &mut net, round / 3);
    }
    net.finish()
}

fn arrive(ue: &mut Ue, net: &mut Network) {
    let cell = (u32::from(ue.nodes.enb.number) + ue.number / 3 % CELLS) as u8 % 10;
    (ue.nodes.enb, ue.nodes.gnb) = (Node::new(Kind::Enb, cell), Node::new(Kind::Gnb, cell));
    match ue.number % 3 {
        0 => ue.attach(net, Attach::Plain),
        1 => ue.attach_for_volte(net, Attach::Combined),
        _ => {
            ue.register(net);
            ue.establish_session(net, "internet", SessionType::Ipv4);
        }
    }
    ue.go_idle(net);
}

fn act(ue: &mut Ue, net: &mut Network, round: u32) {
    let even = (round + ue.number / 3).is_multiple_of(2);
    match ue.number % 3 {
        0 if even => return ue.update_tracking_area(net),
        0 => ue.wake_for_data(net),
        1 => {
            ue.service_request(net);
            let call = ue.call(net, if even { Direction::Mo } else { Direction::Mt });
            ue.hang_up(net, call);
        }
        _ => ue.service_request_5gs(net),
    }
    ue.go_idle(net);
}
