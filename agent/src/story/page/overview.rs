//! All that a page holds but its ladders.

use std::time::Duration;

use serde_json::{Value, json};

use super::causes::Causes;
use super::chart;
use super::ladders::{Ladders, escapes, milliseconds};
use crate::engine::{ProcedureStats, Severity};
use crate::story::stories::Story;
use crate::story::words::{count, safe};
use crate::story::{Ending, Stories};

/// Bytes, which hold some 50,000 subscribers.
const ROOM_FOR_THE_LIST: usize = 6_000_000;
const MOST_INPUTS: usize = 12;

/// The stories that the list has room for.
pub fn listed(stories: &Stories) -> &[Story] {
    let mut used = 0;
    let fitting = stories.all.iter().take_while(|story| {
        let entry = entry(story, &[]).to_string();
        used += entry.len() + escapes(&entry) + 4 * story.notes.len().min(8);
        used <= ROOM_FOR_THE_LIST
    });
    &stories.all[..fitting.count()]
}

pub fn data(ending: &Ending<'_>, listed: &[Story], ladders: &Ladders, inputs: &[String]) -> Value {
    let Ending { stories, summary, .. } = *ending;
    let damage =
        ending.is_damaged.then(|| "A capture could not be read to its end, so its later frames are missing.".into());
    let causes = Causes::new(stories);
    let findings = |severity| summary.findings.get(&severity).copied().unwrap_or(0);
    let troubled = stories.all.iter().filter(|story| story.alerts > 0 && story.subject.identity().is_some());
    let mut names: Vec<_> = inputs.iter().take(MOST_INPUTS).map(|name| safe(&stories.pseudonyms.text(name))).collect();
    names.extend((inputs.len() > MOST_INPUTS).then(|| count((inputs.len() - MOST_INPUTS) as u64, "other")));
    json!({
        "inputs": names,
        "pseudonymized": stories.pseudonyms.are_on(),
        "extent": stories.timeline.extent.map(|(first, last)| [first, last].map(milliseconds)),
        "totals": {
            "frames": summary.frames,
            "messages": summary.messages().map(|(protocol, count)| json!([protocol.to_string(), count])).collect::<Value>(),
            "subscribers": summary.subscribers,
            "unidentified": summary.unidentified,
            "troubled": troubled.count(),
            "critical": findings(Severity::Critical),
            "warning": findings(Severity::Warning),
            "info": findings(Severity::Info),
            "actions": summary.actions,
        },
        "causes": causes.data(),
        "timeline": chart::data(stories),
        "procedures": summary.procedures.iter().map(procedure).collect::<Value>(),
        "blindSpots": damage.into_iter().chain(summary.blind_spots()).collect::<Vec<_>>(),
        "leftOut": left_out(stories, listed.len(), ladders, &causes),
        "stories": listed.iter().map(|story| entry(story, &causes.of(&story.notes))).collect::<Value>(),
        "ladders": ladders.lines.len(),
        "labels": ladders.labels,
    })
}

/// An array, since the names of the fields would be half of the list.
fn entry(story: &Story, causes: &[(usize, usize)]) -> Value {
    let name = story.name();
    let identities = story.subject.identity().into_iter().flat_map(|identity| identity.all());
    let is_the_name = |identity: &str| name == identity || name.ends_with(&format!(" {identity}"));
    json!([
        name,
        identities.filter(|identity| !is_the_name(identity)).collect::<Vec<_>>(),
        story.messages,
        story.alerts,
        story.worst.map_or("ok".into(), |worst| worst.to_string()),
        causes.iter().map(|&(cause, _)| cause).collect::<Value>(),
        story.first_frame.number(),
    ])
}

fn procedure(stats: &ProcedureStats) -> Value {
    let milliseconds = |time: Duration| time.as_micros() as f64 / 1000.0;
    json!({
        "via": stats.interface.map_or(stats.protocol.to_string(), String::from),
        "name": stats.name,
        "attempts": stats.attempts,
        "failed": stats.failed,
        "unanswered": stats.unanswered,
        "rate": stats.success_rate(),
        "latency": stats.latency.map(|latency| [latency.p50, latency.p95, latency.p99, latency.max].map(milliseconds)),
    })
}

/// A sentence for each limit that was reached.
fn left_out(stories: &Stories, listed: usize, ladders: &Ladders, causes: &Causes<'_>) -> Vec<String> {
    let unlisted = (stories.all.len() - listed) as u64 + stories.forgotten;
    let [others, alerts] = stories.notes.left_out;
    let sentences = [
        (unlisted, "subscriber", "The list leaves out {}, those with no alert first."),
        ((listed - ladders.lines.len()) as u64, "subscriber", "There is no ladder for the last {} in the list."),
        (ladders.shortened, "ladder", "Messages or findings are left out of {}, and the gaps are marked."),
        (ladders.without_fields, "ladder", "Decoded fields are left out of {}, from the end of the list."),
        (causes.left_out(), "cause", "The mildest {} are left out."),
        (alerts, "alert", "The last {} are in the totals, but in no cause or ladder."),
        (others, "record", "Of actions and info findings, the last {} are in the totals, but in no ladder."),
    ];
    let reached = sentences.into_iter().filter(|&(number, ..)| number > 0);
    reached.map(|(number, noun, sentence)| sentence.replace("{}", &count(number, noun))).collect()
}
