//! The engines.

mod record;

pub use record::{Kind, Record, Severity};

pub struct Engines;

impl Engines {
    pub fn new(_: &mut crate::config::Settings<'_>) -> Result<Self, crate::config::ConfigError> {
        Ok(Self)
    }
}
