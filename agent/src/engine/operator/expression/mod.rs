//! CEL expressions: checked when they are read, and safe to run on any message.

mod check;
mod null_safe;

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};
use std::thread;

use cel::common::value::CowVal;
use cel::context::VariableResolver;
use cel::objects::Key;
use cel::parser::{ParseErrors, Parser};
use cel::{Context, Env, ExecutionError, IdedExpr};
use serde_json::Value;

use self::check::Checker;
use super::Mistake;
use super::facts::{Facts, Input, Type, Vocabulary};

/// In bytes: room for a list of 200 IMSIs.
const LONGEST_EXPRESSION: usize = 4096;
/// Brackets within brackets. The parser's stack grows by each.
const DEEPEST_BRACKETS: u16 = 16;
/// The parser recurses for each operator in a chain such as `1+1+1`, and sets no limit. Only what is used takes memory.
const PARSER_STACK: usize = LONGEST_EXPRESSION * (32 << 10);
/// Where one loop runs within another. A real message lists at most 64 QoS flows, and fewer of anything else.
const LONGEST_NESTED_LIST: usize = 64;
/// The checked expression names each input by this and its place. No name that can be typed begins so.
const INPUT: char = '$';

static FUNCTIONS: LazyLock<Arc<Env>> = LazyLock::new(|| Env::stdlib().into());

pub struct Expression {
    program: IdedExpr,
    inputs: Vec<Input>,
    nests_loops: bool,
}

/// What an expression needs of the message that began a wait, in the order of its inputs.
#[derive(Debug, Default, PartialEq)]
pub struct First(Vec<Value>);

impl Expression {
    pub fn condition(text: &str, vocabulary: Vocabulary<'_>) -> Result<Self, Mistake> {
        Self::new(text, vocabulary, Type::Boolean)
    }

    pub fn value(text: &str, vocabulary: Vocabulary<'_>) -> Result<Self, Mistake> {
        Self::new(text, vocabulary, Type::Any)
    }

    fn new(text: &str, vocabulary: Vocabulary<'_>, wanted: Type) -> Result<Self, Mistake> {
        if text.len() > LONGEST_EXPRESSION {
            return Err(Mistake {
                at: 0,
                message: format!("it is longer than {LONGEST_EXPRESSION} bytes; split the rule"),
            });
        }
        let read = || {
            let parser = Parser::new().max_recursion_depth(DEEPEST_BRACKETS);
            let (tree, places) = parser.parse_with_source_info(text).map_err(|errors| syntax(text, &errors))?;
            Checker::new(vocabulary, &places).finish(&tree, wanted)
        };
        let failed = |message| Mistake { at: 0, message };
        thread::scope(|scope| {
            let reader = thread::Builder::new().stack_size(PARSER_STACK).spawn_scoped(scope, read);
            let reader = reader.map_err(|error| failed(format!("cannot start a thread to read it: {error}")))?;
            reader.join().map_err(|_| failed("it cannot be read; simplify it".into()))?
        })
    }

    pub fn remember(&self, facts: &Facts<'_>) -> First {
        let remembered = |input: &Input| if matches!(input, Input::First(_)) { facts.get(input) } else { Value::Null };
        First(self.inputs.iter().map(remembered).collect())
    }

    pub fn holds(&self, facts: &Facts<'_>, first: &First) -> Result<bool, String> {
        self.run(facts, first).map(|value| matches!(value, cel::Value::Bool(true)))
    }

    pub fn evaluate(&self, facts: &Facts<'_>) -> Result<Value, String> {
        self.run(facts, &First::default()).map(|value| to_json(&value))
    }

    fn run(&self, facts: &Facts<'_>, first: &First) -> Result<cel::Value, String> {
        let inputs = Inputs { expression: self, facts, first };
        let mut context = Context::with_env(Arc::clone(&FUNCTIONS));
        context.set_variable_resolver(&inputs);
        // The library's own words quote values, and logs hold no identities.
        context.resolve(&self.program).map_err(|error| match error {
            ExecutionError::UndeclaredReference(_) => {
                format!("a list of over {LONGEST_NESTED_LIST} items in nested loops")
            }
            ExecutionError::DivisionByZero(_) | ExecutionError::RemainderByZero(_) => "division by zero".into(),
            ExecutionError::Overflow(..) => "a number is too large".into(),
            ExecutionError::IndexOutOfBounds(_) => "a list is shorter than the index".into(),
            ExecutionError::FunctionError { function, .. } => format!("`{function}` cannot take its value"),
            _ => "values of different types".into(),
        })
    }
}

struct Inputs<'a> {
    expression: &'a Expression,
    facts: &'a Facts<'a>,
    first: &'a First,
}

impl VariableResolver for Inputs<'_> {
    fn resolve<'b>(&'b self, name: &str) -> Option<CowVal<'b, 'b>> {
        let place: usize = name.strip_prefix(INPUT)?.parse().ok()?;
        let value = match self.expression.inputs.get(place)? {
            Input::First(_) => self.first.0.get(place)?.clone(),
            input => self.facts.get(input),
        };
        if self.expression.nests_loops && value.as_array().is_some_and(|items| items.len() > LONGEST_NESTED_LIST) {
            return None;
        }
        to_cel(value).try_into().ok().map(CowVal::Owned)
    }
}

fn to_cel(value: Value) -> cel::Value {
    match value {
        Value::Null => cel::Value::Null,
        Value::Bool(truth) => cel::Value::Bool(truth),
        Value::Number(number) => number.as_i64().map_or(cel::Value::Null, cel::Value::Int),
        Value::String(text) => text.into(),
        Value::Array(items) => items.into_iter().map(to_cel).collect::<Vec<_>>().into(),
        Value::Object(fields) => {
            fields.into_iter().map(|(name, value)| (name, to_cel(value))).collect::<HashMap<_, _>>().into()
        }
    }
}

fn to_json(value: &cel::Value) -> Value {
    match value {
        cel::Value::Bool(truth) => (*truth).into(),
        cel::Value::Int(number) => (*number).into(),
        cel::Value::String(text) => text.as_str().into(),
        cel::Value::List(items) => items.iter().map(to_json).collect(),
        cel::Value::Map(fields) => {
            let named = fields.map.iter().filter_map(|(key, value)| match key {
                Key::String(name) => Some((name.to_string(), to_json(value))),
                _ => None,
            });
            named.collect::<std::collections::BTreeMap<_, _>>().into_iter().collect()
        }
        _ => Value::Null,
    }
}

/// Restates the parser's first complaint, which lists every token that it would have taken.
fn syntax(text: &str, errors: &ParseErrors) -> Mistake {
    let first = errors.errors.iter().min_by_key(|error| error.pos);
    let ((line, column), complaint) = first.map_or(((1, 1), ""), |error| (error.pos, error.msg.as_str()));
    let [line, column] = [line, column].map(|number| usize::try_from(number - 1).unwrap_or(0));
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    let at = text[start..].char_indices().nth(column).map_or(text.len(), |(at, _)| start + at);
    let word = text[at..].split_whitespace().next().unwrap_or_default();
    let message = match word.to_lowercase().as_str() {
        _ if complaint.to_lowercase().contains("recursion") => "it nests too deeply; simplify it".into(),
        _ if !complaint.starts_with("Syntax error") => {
            format!("{complaint}; write it as in `has(message.apn)` or `list.exists(it, it == 1)`")
        }
        _ if text.contains(['\u{201c}', '\u{201d}', '\u{2018}', '\u{2019}']) => {
            "it has curly quotes; use plain ones".into()
        }
        "" => "the expression ends too soon; look for a missing value or bracket".into(),
        "and" | "&" => format!("unexpected `{word}`; write `&&`"),
        "or" | "|" => format!("unexpected `{word}`; write `||`"),
        _ if text[..at].trim_end().ends_with("not") || word == "not" => "`not` is unknown; write `!(…)`".into(),
        _ if word.starts_with('=') => "unexpected `=`; compare with `==`".into(),
        _ if word.starts_with(['"', '\'']) => "unexpected quote; look for a missing quote or operator".into(),
        _ => format!("unexpected `{word}`; look for a missing operator, value or bracket before it"),
    };
    Mistake { at, message }
}
