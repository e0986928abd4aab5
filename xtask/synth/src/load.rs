//! Healthy traffic in bulk. A third of the subscribers use 4G data, a third VoLTE, and a third 5G.

use std::io::{self, Write};
use std::time::Duration;

use crate::{Attach, Capture, Direction, Kind, Network, Node, SessionType, Ue};

/// The radio nodes of each kind that share the subscribers.
const CELLS: u32 = 4;

/// Writes a pcap file in which each subscriber registers, and then in each round wakes, does something and goes idle.
/// Returns the number of frames: about 46 a subscriber, and 31 more for each round.
pub fn load(subscribers: u32, rounds: u32, out: &mut impl Write) -> io::Result<u64> {
    let mut net = Network::new();
    net.pace = Duration::from_micros(20);
    out.write_all(&Capture::pcap_header())?;
    let mut frames = 0;
    let mut flush = |net: &mut Network, due: bool| {
        if due {
            net.wait(0);
            net.capture.write_records(out)?;
            frames += net.capture.frames.drain(..).len() as u64;
        }
        io::Result::Ok(())
    };
    let mut ues: Vec<Ue> = (0..subscribers).map(|_| net.subscriber()).collect();
    for round in 0..=rounds {
        for ue in &mut ues {
            if round == 0 {
                arrive(ue, &mut net)
            } else {
                act(ue, &mut net, round)
            }
            flush(&mut net, ue.number % 16 == 0)?;
        }
        flush(&mut net, true)?;
    }
    Ok(frames)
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
