//! Expectations that name every record of an engine, so that none can slip in unnoticed.

use serde_json::{Value, json};

use crate::{Network, Scenario};

/// A record's name after the slash, and some of its fields.
pub type Expected = (&'static str, Value);

/// An engine's records, apart from its alerts. One of those fails a scenario unless it is expected.
pub struct Vocabulary {
    pub engine: &'static str,
    pub actions: &'static [&'static str],
    pub notes: &'static [&'static str],
}

impl Vocabulary {
    /// A scenario in which the engine gives these records and no others.
    pub fn expecting(&self, name: &str, about: &str, net: Network, records: &[(&str, Value)]) -> Scenario {
        let mut scenario = Scenario::new(name, about, net);
        for (record, fields) in records {
            scenario = scenario.present(self.pattern(record, fields.clone()));
        }
        for record in self.actions.iter().chain(self.notes) {
            scenario = match records.iter().filter(|(expected, _)| expected == record).count() {
                0 => scenario.absent(self.pattern(record, json!({}))),
                count => scenario.present(self.pattern(record, json!({"count": count}))),
            };
        }
        scenario
    }

    fn pattern(&self, record: &str, mut fields: Value) -> Value {
        let key = if self.actions.contains(&record) { "action" } else { "rule" };
        fields[key] = format!("{}/{record}", self.engine).into();
        fields
    }
}

/// A record, whatever its fields.
pub fn plain(record: &'static str) -> Expected {
    (record, json!({}))
}
