//! A subscriber's story, as a ladder or a page.

mod selector;

pub use selector::Selector;

#[derive(Debug, serde::Deserialize)]
pub struct NodeNames {}

impl NodeNames {
    pub fn load(settings: &mut crate::config::Settings<'_>) -> Result<Self, crate::config::ConfigError> {
        settings.take("nodes", "")
    }
}
