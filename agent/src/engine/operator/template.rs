//! A rule's text, with expressions in braces. What they give is never read as a template again.

use serde_json::Value;

use super::Mistake;
use super::expression::Expression;
use super::facts::Vocabulary;

pub struct Template(Vec<Piece>);

enum Piece {
    Words(String),
    Quote(Expression),
}

impl Template {
    pub fn new(text: &str, vocabulary: Vocabulary<'_>) -> Result<Self, Mistake> {
        let (mut pieces, mut rest) = (Vec::new(), text);
        while let Some((words, tail)) = rest.find(['{', '}']).map(|brace| rest.split_at(brace)) {
            pieces.push(Piece::Words(words.into()));
            let (brace, inside) = tail.split_at(1);
            let start = text.len() - inside.len();
            if let Some(after) = inside.strip_prefix(brace) {
                pieces.push(Piece::Words(brace.into()));
                rest = after;
            } else if let ("{", Some((quoted, after))) = (brace, inside.split_once('}')) {
                let quote = Expression::value(quoted, vocabulary).map_err(|it| Mistake { at: start + it.at, ..it })?;
                pieces.push(Piece::Quote(quote));
                rest = after;
            } else {
                let message = format!("this `{brace}` has no partner; for the brace itself, write `{brace}{brace}`");
                return Err(Mistake { at: start - 1, message });
            }
        }
        pieces.push(Piece::Words(rest.into()));
        Ok(Self(pieces))
    }

    pub fn fill(&self, mut evaluate: impl FnMut(&Expression) -> Value) -> String {
        let mut text = String::new();
        for piece in &self.0 {
            match piece {
                Piece::Words(words) => text.push_str(words),
                Piece::Quote(quote) => text.push_str(&in_words(&evaluate(quote))),
            }
        }
        text.trim().into()
    }
}

fn in_words(value: &Value) -> String {
    match value {
        Value::Null => "unknown".into(),
        Value::String(text) => text.clone(),
        Value::Array(items) if items.is_empty() => "none".into(),
        Value::Array(items) => items.iter().map(in_words).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}
