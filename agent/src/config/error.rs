//! Errors that name the file, the line and the likely fix.

use std::fmt;

use super::Source;

#[derive(Debug)]
pub struct ConfigError {
    file: String,
    line: Option<usize>,
    message: String,
}

impl ConfigError {
    pub fn new(file: &str, line: Option<usize>, message: String) -> Self {
        Self { file: file.to_owned(), line, message }
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.file, self.message),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}

impl std::error::Error for ConfigError {}

/// Flags that make no sense together, or without a setting that they need.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UsageError(pub String);

/// "did you mean `x`?" if one of `known` is close to `wrong`, and otherwise all of them.
pub fn likely_fix<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    /// Two slips in a short word still score above this, and unrelated keys below.
    const CLOSE: f64 = 0.8;
    let known: Vec<_> = known.into_iter().collect();
    let score = |name: &str| strsim::jaro_winkler(&wrong.to_lowercase(), &name.to_lowercase());
    match known.iter().max_by(|a, b| score(a).total_cmp(&score(b))) {
        Some(best) if score(best) >= CLOSE => format!("did you mean `{best}`?"),
        Some(_) => format!("use one of `{}`", known.join("`, `")),
        None => "remove it".into(),
    }
}

impl Source {
    /// Restates the parser's complaint for someone who edits the file.
    pub(super) fn explain(&self, error: &toml::de::Error) -> ConfigError {
        let offset = error.span().map_or(0, |span| span.start);
        let (before, after) = self.text().split_at_checked(offset).unwrap_or_default();
        let (before, after) = (before.rsplit('\n').next().unwrap_or(""), after.lines().next().unwrap_or(""));
        let line = format!("{before}{after}");
        let complaint = error.message();

        let message = if let Some(message) = unknown_name(complaint) {
            message
        } else if line.contains(['\u{201c}', '\u{201d}', '\u{2018}', '\u{2019}']) {
            "this line has curly quotes; use plain ones (\")".into()
        } else if line.contains('\u{a0}') {
            "this line has a no-break space; use a plain one".into()
        } else if let Some((key, _)) =
            line.split_once('=').filter(|(key, _)| key.contains('/') && !key.contains(['"', '\'']))
        {
            format!("this key needs quotes; write \"{}\"", key.trim())
        } else {
            let complaint = in_toml_terms(complaint);
            match before.split_once('=') {
                Some((key, _)) => format!("`{}`: {complaint}{}", key.trim(), quoting_hint(before, after)),
                None => complaint,
            }
        };
        self.error_at(offset, message)
    }
}

/// Restates a complaint of serde's for someone who writes JSON.
pub fn in_plain_terms(complaint: &str) -> String {
    unknown_name(complaint).unwrap_or_else(|| in_toml_terms(complaint).replace("a table", "an object"))
}

/// Serde writes "unknown field `a`, expected one of `b`, `c`".
fn unknown_name(complaint: &str) -> Option<String> {
    let kind = [("unknown field", "key"), ("unknown variant", "value")];
    let (_, what) = kind.into_iter().find(|(start, _)| complaint.starts_with(start))?;
    let mut names = complaint.split('`').skip(1).step_by(2);
    let wrong = names.next()?;
    Some(format!("unknown {what} `{wrong}`; {}", likely_fix(wrong, names)))
}

fn in_toml_terms(complaint: &str) -> String {
    const TERMS: [(&str, &str); 12] = [
        ("invalid type: ", "found "),
        ("invalid value: ", "found "),
        ("missing field", "add the key"),
        ("duplicate key", "this is given twice; remove one of the two"),
        ("expected a boolean", "expected true or false, without quotes"),
        ("expected a sequence", "expected a list in [brackets]"),
        ("expected a map", "expected a table"),
        ("expected u8", "expected a whole number from 0 to 255"),
        ("expected u16", "expected a whole number from 0 to 65535"),
        ("expected u32", "expected a whole number, 0 or more"),
        ("expected usize", "expected a whole number, 0 or more"),
        ("expected i64", "expected a whole number"),
    ];
    let text = match complaint.split_once("expected struct") {
        Some((found, _)) => format!("{found}expected a table"),
        None => complaint.to_owned(),
    };
    let text = TERMS.iter().fold(text, |text, (rust, toml)| text.replace(rust, toml));
    let is_quoted_number = text.starts_with("found string") && text.contains("expected a whole number");
    if is_quoted_number { text + ", without quotes" } else { text }
}

/// For a bare word where a value belongs, such as `window = 10s`.
fn quoting_hint(before: &str, after: &str) -> String {
    let line = format!("{before}{after}");
    let value = line.split_once('=').and_then(|(_, value)| value.split('#').next()).unwrap_or("").trim();
    let is_bare = !value.is_empty() && !value.contains(['"', '\'', '[', '{']) && value.parse::<toml::Value>().is_err();
    match value.to_lowercase().as_str() {
        _ if !is_bare => String::new(),
        // A rule's name is the only key with a slash, and its value is a severity.
        severity if before.contains('/') => format!("; write \"{severity}\", in quotes"),
        "true" | "yes" | "on" => "; write true".into(),
        "false" | "no" | "off" => "; write false".into(),
        _ => format!("; write \"{value}\", in quotes"),
    }
}
