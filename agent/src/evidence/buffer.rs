//! The latest frames and events, within a budget of memory.

use std::collections::VecDeque;

use super::event::{Claim, Event, Topic};
use super::excerpt::Excerpt;
use super::selection::{Contents, Selection, with_aliases};
use crate::capture::{Frame, LinkType};
use crate::domain::{FrameNumber, Timestamp};

struct Header {
    number: FrameNumber,
    time: Timestamp,
    link: LinkType,
    length: usize,
    wire_length: u32,
}

/// A stretch of the analysis.
#[derive(Default)]
pub struct Batch {
    events: Vec<Event>,
    headers: Vec<Header>,
    bytes: Vec<u8>,
    weight: usize,
}

impl Batch {
    pub fn add_event(&mut self, event: Event) {
        self.weight += event.weight();
        self.events.push(event);
    }

    pub fn add_frame(&mut self, frame: &Frame<'_>) {
        let Frame { number, time, link, data, wire_length } = *frame;
        self.weight += size_of::<Header>() + data.len();
        self.headers.push(Header { number, time, link, length: data.len(), wire_length });
        self.bytes.extend_from_slice(data);
    }

    pub fn weight(&self) -> usize {
        size_of::<Self>() + self.weight
    }

    pub fn frame_count(&self) -> usize {
        self.headers.len()
    }

    pub fn alerts(&self) -> impl Iterator<Item = &Claim> {
        self.events.iter().filter_map(|event| match event {
            Event::Record(claim) if claim.is_alert => Some(&**claim),
            _ => None,
        })
    }

    fn frames(&self) -> impl Iterator<Item = Frame<'_>> {
        self.headers.iter().scan(&self.bytes[..], |rest, &Header { number, time, link, length, wire_length }| {
            Some(Frame { number, time, link, data: rest.split_off(..length)?, wire_length })
        })
    }
}

pub struct Buffer {
    batches: VecDeque<Batch>,
    weight: usize,
    budget: usize,
}

impl Buffer {
    pub fn new(budget: usize) -> Self {
        Self { batches: VecDeque::new(), weight: 0, budget }
    }

    pub fn add(&mut self, mut batch: Batch) {
        batch.events.shrink_to_fit();
        batch.headers.shrink_to_fit();
        batch.bytes.shrink_to_fit();
        while self.weight + batch.weight() > self.budget
            && let Some(oldest) = self.batches.pop_front()
        {
            self.weight -= oldest.weight();
        }
        self.weight += batch.weight();
        self.batches.push_back(batch);
    }

    /// What is left of the story of an alert's subscriber, or of its own frames if it has none.
    pub fn select(&self, alert: &Claim) -> Contents {
        let events = || self.batches.iter().flat_map(|batch| &batch.events);
        let merges = || {
            events()
                .filter_map(|event| if let Event::Merged { from, into } = *event { Some((from, into)) } else { None })
        };
        // The subscriber may have been named since the alert.
        let latest =
            alert.subscriber.map(|id| merges().fold(id, |id, (from, into)| if from == id { into } else { id }));
        // A request that names nobody is the subscriber's if the alert says so.
        let cited = events().filter_map(|event| match event {
            Event::Heard(sighting, Topic::Subscribers(parties)) if parties.imsi.is_none() => {
                parties.ids[0].filter(|_| alert.subscriber.is_some() && alert.frames.contains(&sighting.frame))
            }
            _ => None,
        });
        let mut selection = Selection::new(with_aliases(cited.chain(latest).collect(), merges().rev()));
        events().for_each(|event| selection.handle_event(event));
        if alert.subscriber.is_none() {
            selection.cite(alert);
        }
        selection.finish()
    }

    /// The file, and how many of the alert's own frames are no longer here.
    pub fn write(&self, alert: &Claim) -> anyhow::Result<(Vec<u8>, usize)> {
        let contents = self.select(alert);
        let (mut excerpt, mut found) = (Excerpt::begin(Vec::new(), &contents)?, 0);
        for batch in &self.batches {
            let span = batch.headers.first().zip(batch.headers.last()).map(|(first, last)| first.number..=last.number);
            if span.is_some_and(|span| contents.frames.range(span).next().is_some()) {
                for frame in batch.frames() {
                    found += usize::from(alert.frames.contains(&frame.number));
                    excerpt.offer(&frame)?;
                }
            }
        }
        Ok((excerpt.finish()?, alert.frames.len().saturating_sub(found)))
    }
}
