//! Mermaid and SVG.

use std::path::Path;

use super::captures::*;
use super::{frames, plain, text, trace};
use crate::report::browser::Browser;

/// What `docs/ladders-and-reports.md` gives, from the root of the repository.
const PICTURE: &str = "agent/assets/demo.pcap --imsi 001010000000001 --from-frame 90 --evidence-only --format svg";

#[test]
fn mermaid_has_an_arrow_for_each_message_and_a_cross_on_each_failure() {
    let capture = fallback();
    let diagram = trace(&capture, &["--imsi", CALLER, "--format", "mermaid"]);
    assert!(diagram.starts_with("sequenceDiagram\n"));
    let arrows = diagram.lines().filter(|line| line.starts_with("    n"));
    let numbers: Vec<u64> =
        arrows.clone().map(|line| line.split_whitespace().nth(3).unwrap().parse().unwrap()).collect();
    assert_eq!(numbers, frames(&trace(&capture, &["--imsi", CALLER])));
    assert!(arrows.filter(|line| line.contains("-xn")).any(|line| line.contains("Radio resources not available (25)")));
    assert!(diagram.contains(": ACTION voice-fallback/redirect"));
}

#[test]
fn in_mermaid_text_from_the_wire_is_only_entity_codes() {
    let diagram = trace(&hostile(), &["--call-id", HOSTILE, "--format", "mermaid"]);
    assert!(diagram.contains("#60;/script#62;#60;img src#61;x"), "{diagram}");
    for line in diagram.lines().skip(1) {
        let words = line.split_once(": ").map_or(line, |(_, words)| words).replace("<br/>", "");
        assert_eq!(words.matches(';').count(), words.matches('#').count(), "{line}");
        assert!(!words.contains(['<', '>', '%', '$', '"', '{', '\x1b', '\u{202e}']), "{line}");
    }
}

#[test]
fn a_browser_reads_the_svg_and_finds_only_text_within_its_edges() {
    let mut browser = Browser::start();
    let (fallback, hostile) = (fallback(), hostile());
    for (capture, who, words) in [
        (&fallback, CALLER, "503 Service Unavailable"),
        (&hostile, HEALTHY, "</script><img"),
        (&hostile, "registration", "sip:<img src=x>"),
    ] {
        let picture = trace(capture, &["--imsi", who, "--format", "svg"]);
        assert!(!picture.contains(['\x1b', '\u{202e}']));
        browser.open("ladder.svg", &picture);
        let elements =
            browser.text("[...new Set([...document.querySelectorAll('*')].map(it => it.localName))].sort().join(' ')");
        assert_eq!(elements, "circle g path rect style svg text title tspan");
        assert!(browser.text("document.documentElement.textContent").contains(words));
        let beyond = "[...document.querySelectorAll('text')].filter(it => {
            const { x, width } = it.getBBox();
            return x < 0 || x + width > document.documentElement.width.baseVal.value;
        }).map(it => it.textContent).join()";
        assert_eq!(browser.text(beyond), "");
    }

    let paper = "getComputedStyle(document.querySelector('.paper')).fill";
    assert_eq!(browser.text(paper), "rgb(255, 255, 255)");
    browser.prefer("dark");
    browser.wait_until(&format!("{paper} === 'rgb(13, 17, 23)'"));
}

#[test]
fn the_picture_in_the_readme_is_what_trace_draws_of_the_demo() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let read = |path| std::fs::read_to_string(root.join(path)).unwrap();
    let picture = text(plain().current_dir(&root).args(PICTURE.split(' ')).output().unwrap());
    assert!(["INVITE", "voice-fallback/redirect", "voice-fallback/confirmed"].iter().all(|it| picture.contains(it)));
    assert!(picture == read("docs/demo.svg"), "it is stale; run: cargo run -- trace {PICTURE} > docs/demo.svg");
    assert!(read("docs/ladders-and-reports.md").contains(PICTURE));
}
