//! The MMTel services in Sh repository data (TS 29.364 clause 7, TS 24.623).

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use super::xml::{Document, Element, Node};
use crate::decode::most;
use crate::domain::Text;

/// The longest standard name has 61 characters.
const LONGEST_NAME: usize = 128;
/// A profile may be escaped within ServiceData, and that text be in base64.
const MOST_ENCODINGS: usize = 2;

/// What one RepositoryData says.
#[derive(Default)]
pub struct Repository {
    /// It is known to hold an MMTel profile, though perhaps an empty one.
    is_profile: bool,
    active: Vec<Text>,
}

impl Repository {
    /// Reads the RepositoryData just opened. `None` unless it is a whole MMTel profile.
    pub fn read(document: &mut Document<'_>) -> Option<Self> {
        let depth = document.depth();
        let (mut repository, mut is_mmtel, mut has_data) = (Self::default(), false, false);
        while let Some(node) = document.next_within(depth) {
            let Node::Open(element) = node else { continue };
            match element.name() {
                b"ServiceIndication" => {
                    let indication = document.text().to_ascii_lowercase();
                    // Operator barring and the binary format are kept under names of their own, beside the profile.
                    is_mmtel = matches!(indication.as_str(), "mmtel" | "mmtel-services" | "simservs");
                }
                b"ServiceData" => has_data |= repository.read_data(document, is_mmtel),
                _ => {}
            }
        }
        // A profile is deleted by sending it without its data.
        let deleted = is_mmtel && !has_data;
        ((repository.is_profile || deleted) && !document.is_damaged()).then_some(repository)
    }

    pub fn add_to(self, services: &mut Vec<Text>) {
        self.active.into_iter().for_each(|name| add(services, name));
    }

    /// Reads the ServiceData just opened, and tells whether there was anything in it.
    fn read_data(&mut self, document: &mut Document<'_>, is_mmtel: bool) -> bool {
        let mut text = self.read_content(document, is_mmtel);
        let has_text = !text.trim().is_empty();
        for _ in 0..MOST_ENCODINGS {
            let Some(embedded) = embedded_document(text) else { break };
            let mut document = Document::new(&embedded);
            text = self.read_content(&mut document, is_mmtel);
            self.is_profile &= !document.is_damaged();
        }
        has_text || self.is_profile
    }

    /// Collects the services up to the end of the open element, and returns the text that is outside them.
    fn read_content(&mut self, document: &mut Document<'_>, is_mmtel: bool) -> String {
        let depth = document.depth();
        let mut text = String::new();
        // The depth of the outermost open element whose children are services.
        let mut list = is_mmtel.then_some(depth);
        while let Some(node) = document.next_within(depth) {
            match node {
                Node::Text(piece) => text.push_str(&piece),
                Node::Close if !is_mmtel && list.is_some_and(|list| document.depth() < list) => list = None,
                Node::Close => {}
                Node::Open(element) if is_root(element.name()) => {
                    self.is_profile = true;
                    list.get_or_insert(document.depth());
                }
                Node::Open(element) if list.is_some() && !is_wrapper(element.name()) => {
                    self.read_service(&element, document);
                }
                Node::Open(_) => {}
            }
        }
        text
    }

    fn read_service(&mut self, element: &Element<'_>, document: &mut Document<'_>) {
        self.is_profile = true;
        let active = element.flag(b"active").or_else(|| element.flag(b"authorized")).unwrap_or(true);
        if active && element.name().len() <= LONGEST_NAME {
            add(&mut self.active, Text::from_str(&String::from_utf8_lossy(element.name())));
        }
        document.skip_element();
    }
}

fn add(services: &mut Vec<Text>, name: Text) {
    if services.len() < most::SERVICES && !services.contains(&name) {
        services.push(name);
    }
}

fn is_root(name: &[u8]) -> bool {
    ["MMTelServices", "mmtel-services", "mmtel", "simservs"]
        .iter()
        .any(|root| name.eq_ignore_ascii_case(root.as_bytes()))
}

/// `complete-X` pairs the user's service X with the operator's part of it.
fn is_wrapper(name: &[u8]) -> bool {
    name.starts_with(b"complete-") || [&b"extension"[..], b"extensions"].iter().any(|it| name.eq_ignore_ascii_case(it))
}

/// The XML that `text` is, or that it encodes in base64.
fn embedded_document(text: String) -> Option<Vec<u8>> {
    let is_xml =
        |bytes: &[u8]| bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).trim_ascii().starts_with(b"<");
    let mut bytes = text.into_bytes();
    if is_xml(&bytes) {
        return Some(bytes);
    }
    bytes.retain(|&byte| !byte.is_ascii_whitespace() && byte != b'=');
    STANDARD_NO_PAD.decode(bytes).ok().filter(|decoded| is_xml(decoded))
}
