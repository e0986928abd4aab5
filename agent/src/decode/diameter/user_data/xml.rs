//! A walk through an XML document that ignores namespaces, expands no declared entity and does not recurse.

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};

pub enum Node<'a> {
    Open(Element<'a>),
    Close,
    /// Character data, a CDATA section or one resolved reference.
    Text(Cow<'a, str>),
}

pub struct Element<'a>(BytesStart<'a>);

impl Element<'_> {
    /// Without its prefix.
    pub fn name(&self) -> &[u8] {
        self.0.local_name().into_inner()
    }

    /// The value of a boolean attribute, if the element has it.
    pub fn flag(&self, name: &[u8]) -> Option<bool> {
        let mut attributes = self.0.attributes();
        // The check for repeated attributes takes quadratic time.
        let mut attributes = attributes.with_checks(false).map_while(Result::ok);
        let value = attributes.find(|attribute| attribute.key.local_name().as_ref() == name)?.value;
        let value = value.trim_ascii();
        Some(value != b"0" && !value.eq_ignore_ascii_case(b"false"))
    }
}

pub struct Document<'a> {
    reader: Reader<&'a [u8]>,
    depth: usize,
    damaged: bool,
}

impl<'a> Document<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut reader = Reader::from_reader(bytes);
        reader.config_mut().expand_empty_elements = true;
        reader.config_mut().allow_dangling_amp = true;
        Self { reader, depth: 0, damaged: false }
    }

    /// How many elements are open.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Whether the walk has met bad syntax, or an end with elements still open.
    pub fn is_damaged(&self) -> bool {
        self.damaged
    }

    pub fn next(&mut self) -> Option<Node<'a>> {
        while !self.damaged {
            match self.reader.read_event() {
                Ok(Event::Start(start)) => {
                    self.depth += 1;
                    return Some(Node::Open(Element(start)));
                }
                Ok(Event::End(_)) => {
                    self.depth = self.depth.saturating_sub(1);
                    return Some(Node::Close);
                }
                Ok(Event::Text(text)) => return Some(Node::Text(text.decode().unwrap_or_default())),
                Ok(Event::CData(data)) => return Some(Node::Text(data.decode().unwrap_or_default())),
                Ok(Event::GeneralRef(reference)) => return Some(Node::Text(resolve(&reference).unwrap_or_default())),
                Ok(Event::Eof) if self.depth == 0 => return None,
                Ok(Event::Eof) | Err(_) => self.damaged = true,
                Ok(_) => {}
            }
        }
        None
    }

    /// The next node within the element that was opened at `depth`. Its end is consumed.
    pub fn next_within(&mut self, depth: usize) -> Option<Node<'a>> {
        self.next().filter(|_| self.depth >= depth)
    }

    /// Passes over the rest of the element just opened.
    pub fn skip_element(&mut self) {
        let depth = self.depth;
        while self.next_within(depth).is_some() {}
    }

    /// All the text in the element just opened, trimmed. Empty if the element is cut short.
    pub fn text(&mut self) -> String {
        let (depth, mut all) = (self.depth, String::new());
        while let Some(node) = self.next_within(depth) {
            if let Node::Text(text) = node {
                all.push_str(if all.is_empty() { text.trim_start() } else { &text });
            }
        }
        all.truncate(if self.damaged { 0 } else { all.trim_end().len() });
        all
    }
}

fn resolve(reference: &BytesRef<'_>) -> Option<Cow<'static, str>> {
    match reference.resolve_char_ref().ok()? {
        Some(character) => Some(character.to_string().into()),
        None => resolve_xml_entity(&reference.decode().ok()?).map(Cow::from),
    }
}
