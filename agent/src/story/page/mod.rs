//! The report: one page that needs no network, and is allowed none.
//!
//! The data is JSON in the page, and the scripts in `assets` only ever show it as text.

mod causes;
mod chart;
mod ladders;
mod overview;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use sha2::{Digest, Sha256};

use self::ladders::Ladders;
use super::Ending;

const TEMPLATE: &str = include_str!("assets/page.html");
const STYLE: &str =
    concat!(include_str!("assets/theme.css"), include_str!("assets/overview.css"), include_str!("assets/ladder.css"));
const SCRIPT: &str = concat!(
    "\"use strict\";\n",
    include_str!("assets/dom.js"),
    include_str!("assets/data.js"),
    include_str!("assets/causes.js"),
    include_str!("assets/timeline.js"),
    include_str!("assets/procedures.js"),
    include_str!("assets/subscribers.js"),
    include_str!("assets/details.js"),
    include_str!("assets/ladder.js"),
    include_str!("assets/main.js"),
);

/// `inputs` are the names of the captures.
pub fn render(ending: &Ending<'_>, inputs: &[String]) -> String {
    let listed = overview::listed(ending.stories);
    let ladders = Ladders::new(ending.stories, listed, ending.names);
    let data = overview::data(ending, listed, &ladders, inputs);
    // Each part is put in once, so that nothing within one can be taken for the place of another.
    let parts = TEMPLATE.split("@@").enumerate().map(|(place, piece)| match (place % 2, piece) {
        (1, "policy") => policy(),
        (1, "version") => env!("CARGO_PKG_VERSION").into(),
        (1, "style") => STYLE.into(),
        (1, "script") => SCRIPT.into(),
        (1, "data") => inert(&data.to_string()),
        (1, "ladders") => inert(&ladders.lines.join("\n")),
        _ => piece.into(),
    });
    parts.collect()
}

fn policy() -> String {
    let [script, style] = [SCRIPT, STYLE].map(|source| STANDARD.encode(Sha256::digest(source)));
    format!(
        "default-src 'none'; script-src 'sha256-{script}'; style-src 'sha256-{style}'; img-src data:; \
         base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'; trusted-types 'none'"
    )
}

/// JSON has `<` only within strings. Without it, nothing can end a script element or open a comment.
fn inert(json: &str) -> String {
    json.replace('<', "\\u003c").replace('>', "\\u003e")
}
