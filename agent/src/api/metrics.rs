//! Prometheus metrics. Every label's value comes from the program or its rules, and none from the wire.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, NoLabelSet, text};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;

use super::ask::View;
use crate::domain::Protocol;
use crate::engine::{Engines, Kind, ProcedureStats, Record, Severity};
use crate::output::Summary;
use crate::output::delivery::Meter;

pub const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// Records by rule, which the summary does not keep.
#[derive(Clone)]
pub struct Tally {
    started: Duration,
    findings: BTreeMap<(Cow<'static, str>, Severity), u64>,
    actions: BTreeMap<Cow<'static, str>, u64>,
}

impl Tally {
    pub fn new(started: Duration) -> Self {
        Self { started, findings: BTreeMap::new(), actions: BTreeMap::new() }
    }

    pub fn count(&mut self, record: &Record) {
        *self.of(record.name.clone(), record.kind) += 1;
    }

    /// With a zero for each rule that has not fired, or `increase` would miss the first time that it does.
    fn with_zeros(&self, engines: &Engines) -> Self {
        let mut all = self.clone();
        for listed in engines.rules() {
            if let Some(kind) = listed.in_force {
                all.of(listed.rule.name.clone(), kind);
            }
        }
        all
    }

    fn of(&mut self, rule: Cow<'static, str>, kind: Kind) -> &mut u64 {
        match kind {
            Kind::Action => self.actions.entry(rule).or_default(),
            Kind::Finding(severity) => self.findings.entry((rule, severity)).or_default(),
        }
    }
}

type Labels = Vec<(&'static str, Cow<'static, str>)>;

#[derive(Debug)]
enum Samples {
    Counter(Vec<(Labels, u64)>),
    Gauge(Vec<(Labels, f64)>),
}

/// Each family's name, help and samples, at one instant.
#[derive(Debug, Default)]
pub struct Families(Vec<(&'static str, &'static str, Samples)>);

pub fn gather(view: &View<'_>) -> Families {
    let mut all = Families::default();
    let version = [(label("version", env!("CARGO_PKG_VERSION")), 1.0)];
    all.gauge("build_info", "Always 1.", version);
    all.gauge("start_time_seconds", "When the process started.", [(vec![], view.tally.started.as_secs_f64())]);
    capture(&mut all, view.state.summary);
    decoding(&mut all, view.state.summary);

    let (identified, unidentified) = view.state.sessions.population();
    let held = [("known", identified), ("unknown", unidentified)];
    let held = held.map(|(imsi, count)| (label("identity", imsi), count as f64));
    all.gauge("subscribers", "Subscribers held now, by whether their IMSI has shown.", held);
    procedures(&mut all, &view.state.engines.procedures());

    let tally = view.tally.with_zeros(view.state.engines);
    let findings = tally.findings.iter().map(|((rule, severity), &count)| {
        (vec![("rule", rule.clone()), ("severity", severity.to_string().into())], count)
    });
    all.counter("findings", "Findings.", findings);
    all.counter("actions", "Actions.", tally.actions.iter().map(|(it, &count)| (label("action", it.clone()), count)));
    if let Some(outcomes) = view.state.summary.enforcement() {
        let outcomes = outcomes.map(|(outcome, count)| (label("outcome", outcome), count));
        all.counter("enforcements", "Redirects under --enforce, by how they ended.", outcomes);
    }
    all.count("findings_withheld", "Findings that the capture could not vouch for.", view.state.summary.withheld);
    let failures = view.state.engines.rule_failures().map(|(rule, count)| (label("rule", rule.to_owned()), count));
    all.counter("rule_failures", "Times that an operator's rule could not be evaluated.", failures);

    let by_sink = |read: fn(&Meter) -> u64| view.meters.iter().map(move |it| (label("sink", it.sink), read(it)));
    all.counter("delivery_delivered", "Records that a sink has taken.", by_sink(|it| it.delivered.get()));
    all.counter("delivery_dropped", "Records that a sink will never get.", by_sink(|it| it.dropped.get()));
    all.counter("delivery_errors", "Writes and requests that failed.", by_sink(|it| it.errors.get()));
    let pending = by_sink(Meter::pending).map(|(labels, count)| (labels, count as f64));
    all.gauge("delivery_pending", "Records in a queue or in the spool.", pending);
    all
}

fn capture(all: &mut Families, summary: &Summary) {
    if let Some(kernel) = summary.kernel {
        all.count("kernel_frames_seen", "Frames that passed the kernel programs.", kernel.seen);
        all.count("kernel_frames_matched", "Frames that they took for signalling.", kernel.matched);
    }
    if !summary.fleet.is_empty() {
        let counts = summary.fleet.iter().map(|&(name, count)| (label("count", name), count as f64));
        all.gauge("fleet", "The counts of a sidecar that publishes, or of a correlator.", counts);
    }
    all.count("frames", "Frames analysed.", summary.frames);
    all.count("frames_dropped", "Frames that the capture lost.", summary.dropped);
    all.count("duplicates", "Second copies of frames, and retransmissions.", summary.duplicates);
    all.count("gaps", "Gaps in TCP and SCTP sequence numbers.", summary.gaps);
    let shed = summary.shed.iter().map(|(table, &count)| (label("table", table.0), count));
    all.counter("shed", "Entries that a full table forgot.", shed);
    all.count("superseded", "Entries of one subscriber's lists that made way for later ones.", summary.superseded);
}

fn decoding(all: &mut Families, summary: &Summary) {
    let messages = Protocol::ALL.into_iter().zip(summary.messages);
    all.counter("messages", "Messages decoded.", messages.map(|(it, count)| (label("protocol", it.key()), count)));
    let undecoded = summary.undecoded.iter().map(|(&(reason, protocol), &count)| {
        (vec![("reason", reason.key().into()), ("protocol", protocol.map_or("", Protocol::key).into())], count)
    });
    all.counter("undecoded", "Signalling that gave no message.", undecoded);
}

fn procedures(all: &mut Families, procedures: &[ProcedureStats]) {
    let labels = |stats: &ProcedureStats, more: Option<(&'static str, &'static str)>| {
        let own = [("protocol", stats.protocol.key()), ("interface", stats.interface.unwrap_or(""))];
        let labels = own.into_iter().chain([("procedure", stats.name)]).chain(more);
        labels.map(|(name, value)| (name, value.into())).collect::<Labels>()
    };
    all.counter("procedure_attempts", "Requests.", procedures.iter().map(|it| (labels(it, None), it.attempts)));
    let outcomes = procedures.iter().flat_map(|it| {
        [("succeeded", it.succeeded), ("failed", it.failed), ("routine", it.routine), ("unanswered", it.unanswered)]
            .map(|(outcome, count)| (labels(it, Some(("outcome", outcome))), count))
    });
    all.counter("procedure_outcomes", "How requests ended.", outcomes);
    let latencies = procedures.iter().filter_map(|it| Some((it, it.latency?))).flat_map(|(it, latency)| {
        [("50", latency.p50), ("95", latency.p95), ("99", latency.p99), ("100", latency.max)]
            .map(|(percentile, time)| (labels(it, Some(("percentile", percentile))), time.as_secs_f64()))
    });
    all.gauge("procedure_latency_seconds", "From request to final answer, since the start.", latencies);
}

fn label(name: &'static str, value: impl Into<Cow<'static, str>>) -> Labels {
    vec![(name, value.into())]
}

impl Families {
    fn count(&mut self, name: &'static str, help: &'static str, count: u64) {
        self.counter(name, help, [(vec![], count)]);
    }

    fn counter(&mut self, name: &'static str, help: &'static str, samples: impl IntoIterator<Item = (Labels, u64)>) {
        self.0.push((name, help, Samples::Counter(samples.into_iter().collect())));
    }

    fn gauge(&mut self, name: &'static str, help: &'static str, samples: impl IntoIterator<Item = (Labels, f64)>) {
        self.0.push((name, help, Samples::Gauge(samples.into_iter().collect())));
    }
}

impl Collector for Families {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        for (name, help, samples) in &self.0 {
            match samples {
                Samples::Counter(samples) => {
                    let mut family = encoder.encode_descriptor(name, help, None, MetricType::Counter)?;
                    samples.iter().try_for_each(|(labels, count)| match labels[..] {
                        [] => family.encode_counter::<NoLabelSet, _, u64>(count, None),
                        _ => family.encode_family(labels)?.encode_counter::<NoLabelSet, _, u64>(count, None),
                    })?;
                }
                Samples::Gauge(samples) => {
                    let mut family = encoder.encode_descriptor(name, help, None, MetricType::Gauge)?;
                    samples.iter().try_for_each(|(labels, value)| match labels[..] {
                        [] => family.encode_gauge(value),
                        _ => family.encode_family(labels)?.encode_gauge(value),
                    })?;
                }
            }
        }
        Ok(())
    }
}

pub fn encode(families: Families) -> Result<String, fmt::Error> {
    let mut registry = Registry::with_prefix("coretap");
    registry.register_collector(Box::new(families));
    let mut out = String::new();
    text::encode(&mut out, &registry).map(|()| out)
}
