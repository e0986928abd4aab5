//! What gives way when the budget is spent. The real budgets are too large to reach in a test.

use coretap_synth::encode::nas_eps;
use coretap_synth::{Attach, Network};

use super::stories::Story;
use super::{Budget, Collector, Selector, Stories};
use crate::capture::{Ports, file};
use crate::config::{Settings, Source};
use crate::engine::Engines;
use crate::output::{Output, Pseudonyms};
use crate::pipeline::Pipeline;

const ROOMY: Budget = Budget { stories: 1000, ladder: 1000, rows: 10_000, fields: 1 << 20 };
const REFUSED: &str = "IMSI 001010000000001";
const WANTED: &str = "IMSI 001010000000002";

#[derive(clap::Parser)]
struct Flags {
    #[command(flatten)]
    selector: Selector,
}

/// The first subscriber is refused, and 30 more attach. Then the first attaches too.
fn collect(budget: Budget, check: impl FnOnce(&Stories)) {
    let mut net = Network::new();
    let mut refused = net.subscriber();
    refused.request_attach(&mut net, Attach::Plain);
    refused.downlink(&mut net, &nas_eps::emm(nas_eps::ATTACH_REJECT, &[vec![7]]));
    refused.go_idle(&mut net);
    (0..30).for_each(|_| net.subscriber().attach(&mut net, Attach::Plain));
    refused.attach(&mut net, Attach::Plain);

    let source = Source::default();
    let mut settings = Settings::new(&source).unwrap();
    let ports: Ports = settings.take("ports", include_str!("../../../rules/ports.toml")).unwrap();
    let engines = Engines::new(&mut settings, &Default::default()).unwrap();
    let Flags { selector } = clap::Parser::parse_from(["trace", "--imsi", "001010000000002"]);
    let mut is_checked = false;
    let mut pipeline = Pipeline::new(&ports, false, engines, Output::new(&Default::default(), false).unwrap());
    pipeline.observe(Box::new(Collector::new(budget, &selector, Pseudonyms::default(), |stories, _| {
        check(stories);
        is_checked = true;
        Ok(())
    })));
    let captured = file::replay_bytes(net.finish().pcap().leak(), &mut pipeline);
    pipeline.finish(captured).unwrap();
    assert!(is_checked);
}

fn story<'a>(stories: &'a Stories, name: &str) -> &'a Story {
    stories.all.iter().find(|story| story.name() == name).unwrap()
}

#[test]
fn the_wanted_and_the_troubled_keep_their_rows_and_the_rest_are_counted() {
    let mut all = 0;
    collect(ROOMY, |stories| all = stories.all.iter().map(|story| story.rows.len() as u64).sum());
    collect(Budget { rows: 150, ..ROOMY }, |stories| {
        let kept: u64 = stories.all.iter().map(|story| story.rows.len() as u64).sum();
        assert!(kept <= 150 && all > 500);
        assert_eq!(kept + stories.all.iter().map(Story::omitted_rows).sum::<u64>(), all);
        assert_eq!([REFUSED, WANTED].map(|name| story(stories, name).omitted_rows()), [0, 0]);
    });
}

#[test]
fn a_full_table_forgets_the_quiet_and_says_how_many() {
    collect(Budget { stories: 12, ..ROOMY }, |stories| {
        assert!(stories.all.len() <= 12 && stories.all.len() as u64 + stories.forgotten >= 32);
        assert_eq!((story(stories, REFUSED).alerts, story(stories, WANTED).wanted), (1, true));
    });
}

#[test]
fn a_long_ladder_keeps_its_evidence_and_its_end() {
    collect(Budget { ladder: 8, ..ROOMY }, |stories| {
        let refused = story(stories, REFUSED);
        assert!(refused.rows.len() <= 8 && refused.rows[2].omitted > 0);
        assert_eq!(refused.rows[1].label.title, "Attach Reject");
        assert_eq!(refused.rows.last().unwrap().frame, refused.last_frame);
    });
}

#[test]
fn decoded_fields_go_from_the_end_of_the_list() {
    collect(Budget { fields: 40_000, ..ROOMY }, |stories| {
        let is_whole = |story: &Story| story.rows.iter().all(|row| row.fields.is_some());
        let bytes = stories.all.iter().flat_map(|story| &story.rows).flat_map(|row| &row.fields).map(|it| it.len());
        assert!(bytes.sum::<usize>() <= 40_000);
        assert!(is_whole(story(stories, REFUSED)) && is_whole(story(stories, WANTED)));
        assert!(!is_whole(story(stories, "IMSI 001010000000020")));
    });
}
