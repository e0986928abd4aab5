//! The latest findings.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::problem::{Problem, VERSION};
use crate::domain::Imsi;
use crate::engine::{Kind, Record, Severity};
use crate::output::{self, Pseudonyms};

/// Of alerts, and again of the rest, so that routine refusals never push an alert out.
const MOST_KEPT: usize = 5000;
const USUAL_LIMIT: usize = 100;
const LARGEST_LIMIT: usize = 1000;

#[derive(Default, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Query {
    imsi: Option<String>,
    /// A rule, or an engine for all its rules.
    rule: Option<String>,
    /// The least.
    severity: Option<Severity>,
    after: Option<u64>,
    limit: Option<usize>,
}

struct Kept {
    rule: Box<str>,
    severity: Severity,
    imsi: Option<Imsi>,
    json: Arc<str>,
}

pub struct Findings {
    by_cursor: BTreeMap<u64, Kept>,
    /// The cursors of info findings, and of alerts.
    order: [VecDeque<u64>; 2],
    /// It starts from the time in microseconds, so a cursor from before a restart precedes everything.
    latest: u64,
    /// The latest cursor that has been pushed out.
    forgotten: u64,
}

pub struct Page {
    findings: Vec<Arc<str>>,
    next: u64,
    has_missed: bool,
}

impl Findings {
    pub fn new(started: Duration) -> Self {
        let latest = started.as_micros() as u64;
        Self { by_cursor: BTreeMap::new(), order: Default::default(), latest, forgotten: 0 }
    }

    pub fn add(&mut self, record: &Record, pseudonyms: &Pseudonyms) {
        let Kind::Finding(severity) = record.kind else { return };
        let json = output::record_json(record, pseudonyms).into();
        self.latest += 1;
        self.by_cursor
            .insert(self.latest, Kept { rule: record.name.as_ref().into(), severity, imsi: record.imsi, json });
        let order = &mut self.order[usize::from(severity > Severity::Info)];
        order.push_back(self.latest);
        if order.len() > MOST_KEPT
            && let Some(oldest) = order.pop_front()
        {
            self.by_cursor.remove(&oldest);
            self.forgotten = self.forgotten.max(oldest);
        }
    }

    /// The first that follow `after`, or without it the latest. Either way the oldest comes first.
    pub fn page(&self, query: &Query, pseudonyms: &Pseudonyms) -> Result<Page, Problem> {
        let limit = query.limit.unwrap_or(USUAL_LIMIT);
        if !(1..=LARGEST_LIMIT).contains(&limit) {
            return Err(Problem::bad_request(format!("limit must be from 1 to {LARGEST_LIMIT}")));
        }
        let imsi = query.imsi.as_deref().map(|id| {
            let imsi = pseudonyms.imsi_behind(id).or_else(|| Imsi::parse(id.strip_prefix("imsi-").unwrap_or(id)));
            imsi.ok_or_else(|| {
                Problem::bad_request("imsi must be 6 to 15 digits, or a pseudonym that a record has shown")
            })
        });
        let imsi = imsi.transpose()?;
        let is_wanted = |(_, kept): &(&u64, &Kept)| {
            let is_of =
                |rule: &str| kept.rule.strip_prefix(rule).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'));
            (imsi.is_none() || kept.imsi == imsi)
                && query.severity.is_none_or(|least| kept.severity >= least)
                && query.rule.as_deref().is_none_or(is_of)
        };
        let mut found: Vec<_> = match query.after {
            Some(after) => self.by_cursor.range(after.saturating_add(1)..).filter(is_wanted).take(limit).collect(),
            None => self.by_cursor.iter().rev().filter(is_wanted).take(limit).collect(),
        };
        found.sort_unstable_by_key(|(cursor, _)| **cursor);
        let last = found.last().filter(|_| query.after.is_some() && found.len() == limit);
        Ok(Page {
            next: last.map_or(self.latest, |(cursor, _)| **cursor),
            has_missed: query.after.is_some_and(|after| after < self.forgotten),
            findings: found.into_iter().map(|(_, kept)| kept.json.clone()).collect(),
        })
    }
}

impl fmt::Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (findings, next, missed) = (self.findings.join(","), self.next, self.has_missed);
        write!(f, r#"{{"version":{VERSION},"findings":[{findings}],"next":{next},"missed":{missed}}}"#)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Rule;

    fn findings(severities: impl IntoIterator<Item = Severity>) -> Findings {
        let mut findings = Findings::new(Duration::ZERO);
        for (number, severity) in severities.into_iter().enumerate() {
            let record = Rule::finding("test/failed", severity, "").record(None, number.to_string());
            findings.add(&record, &Pseudonyms::default());
        }
        findings
    }

    fn page(findings: &Findings, query: Query) -> (Vec<usize>, u64, bool) {
        let page = findings.page(&query, &Pseudonyms::default()).unwrap();
        let number =
            |json: &Arc<str>| serde_json::from_str::<serde_json::Value>(json).ok()?["text"].as_str()?.parse().ok();
        (page.findings.iter().filter_map(number).collect(), page.next, page.has_missed)
    }

    #[test]
    fn a_cursor_gives_each_finding_once() {
        let findings = findings([Severity::Warning; 5]);
        let two = |after| page(&findings, Query { after, limit: Some(2), ..Query::default() });
        assert_eq!(two(None), (vec![3, 4], 5, false));
        assert_eq!(two(Some(0)), (vec![0, 1], 2, false));
        assert_eq!(two(Some(4)), (vec![4], 5, false));
        assert_eq!(two(Some(u64::MAX)), (vec![], 5, false));
    }

    #[test]
    fn routine_findings_push_out_only_each_other() {
        let findings = findings([Severity::Critical].into_iter().chain([Severity::Info; MOST_KEPT + 2]));
        let first = page(&findings, Query { after: Some(0), limit: Some(2), ..Query::default() });
        assert_eq!(first, (vec![0, 3], 4, true));
    }
}
