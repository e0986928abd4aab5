//! What the unit tests of both ends need.

use crate::config::{Settings, Source};
use crate::engine::{Engines, RuleFiles};
use crate::output::{Options, Output};
use crate::pipeline::Pipeline;

/// With the default policy. It writes nothing.
pub fn pipeline() -> Pipeline<'static> {
    let source = Source::default();
    let mut settings = Settings::new(&source).unwrap();
    let ports = settings.take("ports", include_str!("../../../rules/ports.toml")).unwrap();
    let engines = Engines::new(&mut settings, &RuleFiles::default()).unwrap();
    Pipeline::new(&ports, true, engines, Output::new(&Options::default(), false).unwrap())
}

include!("../../../tests/samples/fleet-v1/read.rs");
