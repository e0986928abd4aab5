//! The whole pipeline, with every engine and with deciphering. Records go to standard output.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Duration;

use bytes::Bytes;
use clap::Parser;

use super::stages::{PORTS, Packet};
use crate::capture::{FrameSink, Note};
use crate::config::{Settings, Source};
use crate::engine::{Engines, RuleFiles};
use crate::fleet::in_memory;
use crate::output::{self, Output};
use crate::pipeline::Pipeline;

/// Anything that reaches a running pipeline.
pub enum Step<'a> {
    Frame(Packet),
    /// The capture drops a frame.
    Loss(Duration),
    /// The body of a note in an excerpt.
    Note(&'a [u8]),
    /// An engine's name and the facts, as a JSON array.
    Question(&'a [u8]),
}

pub fn analyse<'a>(steps: impl Iterator<Item = Step<'a>>, json: bool) {
    let mut pipeline = pipeline(json);
    for (number, step) in (1..).zip(steps) {
        match step {
            Step::Frame(packet) => pipeline.handle_frame(&packet.frame(number)),
            Step::Loss(time) => pipeline.handle_loss(1, time.into(), time.into()),
            Step::Note(body) => Note::parse(body).into_iter().for_each(|note| pipeline.handle_note(note)),
            Step::Question(text) => {
                let Ok((engine, facts)) = serde_json::from_slice::<(&str, _)>(text) else { continue };
                let (sessions, engines) = pipeline.state_mut();
                drop(black_box(engines.ask(engine, facts, sessions)));
            }
        }
    }
    pipeline.finish(Ok(())).expect("a summary");
}

/// The messages of a fleet's stream, each with whether it is a manifest.
pub fn correlate<'a>(stream: impl Iterator<Item = (bool, &'a [u8])>, json: bool) {
    let stream: Vec<_> = stream.map(|(is_manifest, bytes)| (is_manifest, Bytes::copy_from_slice(bytes))).collect();
    let mut pipeline = pipeline(json);
    in_memory::correlate(&stream, &mut pipeline);
    pipeline.finish(Ok(())).expect("a summary");
}

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    output: output::Options,
    #[command(flatten)]
    rules: RuleFiles,
}

fn pipeline(json: bool) -> Pipeline<'static> {
    static FLAGS: LazyLock<[Flags; 2]> = LazyLock::new(|| {
        let text = ["coretap", "--emit", "subscriber,finding,action,summary"];
        [Flags::parse_from(text), Flags::parse_from(text.into_iter().chain(["--json"]))]
    });
    let (flags, source) = (&FLAGS[usize::from(json)], Source::default());
    let engines = Settings::new(&source).and_then(|mut settings| Engines::new(&mut settings, &flags.rules));
    let output = Output::new(&flags.output, false).expect("standard output");
    Pipeline::new(&PORTS, true, engines.expect("the default policy"), output)
}
