use super::*;
use crate::domain::FrameNumber;
use crate::engine::{Rule, Severity};

static RULE: Rule = Rule::finding("test/failed", Severity::Warning, "");

fn at(milliseconds: u64) -> Timestamp {
    Duration::from_millis(milliseconds).into()
}

fn record(milliseconds: u64, text: &str) -> Record {
    Record { time: at(milliseconds), ..RULE.record(None, text).frames([FrameNumber(milliseconds)]) }
}

fn idle(text: &mut Text, milliseconds: u64) -> String {
    let mut out = Vec::new();
    text.handle_idle(&mut out, at(milliseconds)).unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn live_the_first_of_a_kind_shows_at_once_and_repeats_are_summed_up() {
    let mut text = Text::new(&Pseudonyms::default());
    let mut written = Vec::new();
    for time in (1000..40_000).step_by(100) {
        text.record(&mut io::sink(), &record(time, &format!("Bearer {time} failed."))).unwrap();
        written.extend(Some(idle(&mut text, time)).filter(|out| !out.is_empty()).map(|out| (time, out)));
    }
    let [(1000, first), (_, repeats)] = written.as_slice() else { panic!("{written:#?}") };
    assert!(first.contains("Bearer 1000 failed.") && repeats.contains("300 more times"), "{written:#?}");
}

#[test]
fn live_a_chain_is_written_once_it_has_settled_and_only_once() {
    let mut text = Text::new(&Pseudonyms::default());
    let link = |time, story| record(time, story).field("chain", "a");
    text.record(&mut io::sink(), &link(1000, "One fell.")).unwrap();
    assert_eq!(idle(&mut text, 1001), "");
    text.record(&mut io::sink(), &link(1002, "One fell. So two fell.")).unwrap();
    assert!(idle(&mut text, 1400).contains("    One fell.\n    So two fell.\n"));
    text.record(&mut io::sink(), &link(9000, "One fell. So two fell.")).unwrap();
    assert_eq!(idle(&mut text, 60_000), "");
}

#[test]
fn more_kinds_than_can_be_held_are_all_written() {
    let (mut text, mut out) = (Text::new(&Pseudonyms::default()), Vec::new());
    let spell =
        |number: u64| number.to_string().bytes().map(|digit| char::from(digit - b'0' + b'a')).collect::<String>();
    (0..5000).for_each(|kind| text.record(&mut out, &record(kind, &spell(kind))).unwrap());
    assert!(!out.is_empty());
    text.end_records(&mut out).unwrap();
    assert_eq!(String::from_utf8(out).unwrap().matches("test/failed").count(), 5000);
}

#[test]
fn text_from_the_wire_cannot_act_on_the_terminal() {
    let mut text = Text::new(&Pseudonyms::default());
    text.record(&mut io::sink(), &record(1, "Said \x1b[2J. É\nWARNING")).unwrap();
    assert!(idle(&mut text, 2).contains("    Said \\u{1b}[2J.\n    É\\nWARNING\n"));
}
