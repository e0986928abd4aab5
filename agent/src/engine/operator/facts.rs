//! What an expression can name, and the values that those names have for one message.

use std::fmt;
use std::sync::OnceLock;

use serde_json::Value;

use crate::config::likely_fix;
use crate::decode::fields::{self, Field, Shape};
use crate::domain::Protocol;
use crate::message::Code;
use crate::session::{self, Seen};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// Not known until the rule runs.
    Any,
    Null,
    Boolean,
    /// True or null.
    Flag,
    Number,
    Text,
    Session,
    Call,
    List(&'static Type),
}

use Type::{Any, Boolean, Call, Flag, List, Null, Number, Session, Text};

const NUMBERS: Type = List(&Number);
const TEXTS: Type = List(&Text);

/// As `session::fields` gives them.
const SUBSCRIBER: &[(&str, Type)] = &[
    ("imsi", Text),
    ("messages", Number),
    ("first_frame", Number),
    ("last_frame", Number),
    ("msisdn", Text),
    ("guti", Text),
    ("guti_5g", Text),
    ("s_tmsi", Text),
    ("ims_identities", TEXTS),
    ("addresses", TEXTS),
    ("tai", Text),
    ("visited_plmn", Text),
    ("registered", Text),
    ("cs_registered", Boolean),
    ("ims_registered", Boolean),
    ("sessions", List(&Session)),
    ("calls", List(&Call)),
];
const SESSION: &[(&str, Type)] = &[
    ("state", Text),
    ("system", Text),
    ("apn", Text),
    ("session_type", Text),
    ("slice", Text),
    ("ebi", Number),
    ("pdu_session_id", Number),
    ("addresses", TEXTS),
    ("ebis", NUMBERS),
    ("qfis", NUMBERS),
];
const CALL: &[(&str, Type)] = &[("call_id", Text), ("side", Text), ("state", Text)];

type Get = fn(&Seen<'_>) -> Value;

/// The keys that every message record has.
const ENVELOPE: &[(&str, Type, Get)] = &[
    ("protocol", Text, |seen| seen.message.protocol.key().into()),
    ("code", Any, |seen| match &seen.message.code {
        Code::None => Value::Null,
        Code::Number(number) => (*number).into(),
        Code::Method(method) => method.as_str().into(),
    }),
    ("name", Text, |seen| seen.message.name.into()),
    ("src", Text, |seen| seen.message.origin.src.to_string().into()),
    ("dst", Text, |seen| seen.message.origin.dst.to_string().into()),
    ("frame", Number, |seen| seen.message.origin.frame.number().into()),
    ("imsi", Text, imsi),
];

fn imsi(seen: &Seen<'_>) -> Value {
    seen.subscriber.and_then(|subscriber| subscriber.imsi).map(|imsi| imsi.to_string()).into()
}

impl Type {
    /// A field of a session or a call.
    pub fn member(self, name: &str) -> Result<Self, String> {
        match self {
            Session => look_up(SESSION, name, "a session").map(|(_, kind)| kind),
            Call => look_up(CALL, name, "a call").map(|(_, kind)| kind),
            List(Session | Call) => {
                Err(format!("a list has no fields; ask of its items, as in `.exists(it, it.{name} != null)`"))
            }
            _ => Err(format!("{self} has no field `{name}`; remove it")),
        }
    }

    /// Whether values of the two can ever be equal.
    pub fn fits(self, other: Self) -> bool {
        match (self, other) {
            (Any | Null, _) | (_, Any | Null) | (Flag | Boolean, Flag | Boolean) => true,
            (List(a), List(b)) => a.fits(*b),
            _ => self == other,
        }
    }

    /// Lists do not nest, so no expression can build a value that is much larger than its inputs.
    pub fn listed(self) -> Option<Self> {
        Some(List(match self {
            Any | Null => &Any,
            Boolean | Flag => &Boolean,
            Number => &Number,
            Text => &Text,
            Session => &Session,
            Call => &Call,
            List(_) => return None,
        }))
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Any => "a value",
            Null => "null",
            Boolean | Flag => "true or false",
            Number => "a number",
            Text => "text",
            Session => "a session",
            Call => "a call",
            List(Number) => "a list of numbers",
            List(Text) => "a list of texts",
            List(_) => "a list",
        })
    }
}

fn look_up(table: &[(&'static str, Type)], name: &str, owner: &str) -> Result<(&'static str, Type), String> {
    let found = table.iter().find(|(known, _)| *known == name).copied();
    found.ok_or_else(|| {
        format!("{owner} has no field `{name}`; {}", likely_fix(name, table.iter().map(|(known, _)| *known)))
    })
}

/// Where a value comes from.
pub enum Input {
    Envelope(Get),
    /// In each of the rule's protocols that has it.
    Message(Vec<(Protocol, &'static Field)>),
    Subscriber(&'static str),
    /// The same, of the message that began a wait.
    First(Box<Input>),
}

/// The protocols of the messages that an expression may speak of.
#[derive(Clone, Copy)]
pub struct Vocabulary<'a> {
    pub message: &'a [Protocol],
    pub first: Option<&'a [Protocol]>,
}

impl Vocabulary<'_> {
    pub fn roots(self) -> &'static [&'static str] {
        if self.first.is_some() { &["message", "subscriber", "first"] } else { &["message", "subscriber"] }
    }

    /// `root` is one of `roots`.
    pub fn find(self, root: &str, name: &str) -> Result<(Input, Type), String> {
        match (root, self.first) {
            ("subscriber", _) if name == "imsi" => Ok((Input::Envelope(imsi), Text)),
            ("subscriber", _) => {
                look_up(SUBSCRIBER, name, "a subscriber").map(|(name, kind)| (Input::Subscriber(name), kind))
            }
            ("first", Some(first)) => of_message(first, name).map(|(input, kind)| (Input::First(input.into()), kind)),
            _ => of_message(self.message, name),
        }
    }
}

fn of_message(protocols: &[Protocol], name: &str) -> Result<(Input, Type), String> {
    if let Some(&(_, kind, get)) = ENVELOPE.iter().find(|(known, ..)| *known == name) {
        return Ok((Input::Envelope(get), kind));
    }
    let all = || protocols.iter().flat_map(|&protocol| fields::of(protocol).map(move |field| (protocol, field)));
    let found: Vec<_> = all().filter(|(_, field)| field.name == name).collect();
    let kind = match found.first().map(|(_, field)| field.shape) {
        Some(Shape::Flag) => Flag,
        Some(Shape::Boolean) => Boolean,
        Some(Shape::Number) => Number,
        Some(Shape::Text) => Text,
        Some(Shape::Numbers) => NUMBERS,
        Some(Shape::Texts) => TEXTS,
        None => {
            let names = ENVELOPE.iter().map(|(name, ..)| *name).chain(all().map(|(_, field)| field.name));
            let fix = match look_up(SUBSCRIBER, name, "") {
                Ok(_) => format!("did you mean `subscriber.{name}`?"),
                Err(_) => likely_fix(name, names.collect::<std::collections::BTreeSet<_>>()),
            };
            let protocols: Vec<_> = protocols.iter().map(Protocol::to_string).collect();
            return Err(format!("a message of {} has no field `{name}`; {fix}", protocols.join(" or ")));
        }
    };
    Ok((Input::Message(found), kind))
}

/// One message. A value is built only when an expression comes to it.
pub struct Facts<'a> {
    pub seen: &'a Seen<'a>,
    subscriber: OnceLock<Value>,
}

impl<'a> Facts<'a> {
    pub fn new(seen: &'a Seen<'a>) -> Self {
        Self { seen, subscriber: OnceLock::new() }
    }

    /// Null if the message or the subscriber lacks it.
    pub fn get(&self, input: &Input) -> Value {
        let message = self.seen.message;
        match input {
            Input::Envelope(get) => get(self.seen),
            Input::Message(fields) => {
                let field = fields.iter().find(|(protocol, _)| *protocol == message.protocol);
                field.and_then(|(_, field)| (field.get)(message)).unwrap_or_default()
            }
            Input::Subscriber(name) => {
                self.subscriber.get_or_init(|| self.seen.subscriber.map(session::fields).unwrap_or_default())[name]
                    .clone()
            }
            Input::First(input) => self.get(input),
        }
    }

    /// Part of the message could not be read.
    pub fn is_damaged(&self) -> bool {
        let message = self.seen.message;
        fields::of(message.protocol).any(|field| field.name == "damaged" && (field.get)(message).is_some())
    }
}
