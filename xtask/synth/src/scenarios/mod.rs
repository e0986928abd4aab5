//! The project's scenarios: a module for each folder of `tests/scenarios`.

mod interworking;
mod network_selection;
mod procedure;
mod qos_sync;
mod sms_conversion;
mod subscribers;
mod vocabulary;
mod voice_fallback;

use std::path::Path;
use std::{fs, io};

use serde_json::{Value, json};

use crate::{Bytes, Capture, Network};

/// Where the files go, from the repository's root.
pub const FOLDER: &str = "tests/scenarios";
pub const DEMO: &str = "agent/assets/demo.pcap";

struct Module {
    engine: &'static str,
    all: fn() -> Vec<Scenario>,
    /// Plays one telling story under the default configuration, with subscribers of its own, and waits out its deadlines.
    demo: fn(&mut Network),
}

const MODULES: [Module; 7] = [
    Module { engine: "voice-fallback", all: voice_fallback::all, demo: voice_fallback::demo },
    Module { engine: "sms-conversion", all: sms_conversion::all, demo: sms_conversion::demo },
    Module { engine: "qos-sync", all: qos_sync::all, demo: qos_sync::demo },
    Module { engine: "network-selection", all: network_selection::all, demo: network_selection::demo },
    Module { engine: "interworking", all: interworking::all, demo: interworking::demo },
    Module { engine: "procedure", all: procedure::all, demo: procedure::demo },
    Module { engine: "subscribers", all: subscribers::all, demo: subscribers::demo },
];

/// A capture, and the records that it must and must not give.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// Filled in from the module that returns it.
    pub engine: &'static str,
    pub name: String,
    pub about: String,
    pub capture: Capture,
    pub config: Option<String>,
    pub present: Vec<Value>,
    pub absent: Vec<Value>,
}

impl Scenario {
    pub fn new(name: &str, about: &str, net: Network) -> Self {
        let (name, about) = (name.into(), about.into());
        Self { engine: "", name, about, capture: net.finish(), config: None, present: Vec::new(), absent: Vec::new() }
    }

    /// Exactly one record has these fields, or as many as the pattern's `count` says. An alert of this engine that no
    /// such pattern matches fails the scenario.
    pub fn present(mut self, pattern: Value) -> Self {
        self.present.push(pattern);
        self
    }

    /// No record has these fields.
    pub fn absent(mut self, pattern: Value) -> Self {
        self.absent.push(pattern);
        self
    }

    pub fn config(self, toml: &str) -> Self {
        Self { config: Some(toml.into()), ..self }
    }

    /// The names and contents of the files in its folder.
    pub fn files(&self) -> Vec<(&'static str, Bytes)> {
        let list = |patterns: &[Value]| {
            let lines: Vec<_> = patterns.iter().map(|pattern| format!("\n    {pattern}")).collect();
            if lines.is_empty() { "[]".into() } else { format!("[{}\n  ]", lines.join(",")) }
        };
        let (about, present, absent) = (json!(self.about), list(&self.present), list(&self.absent));
        let expect = format!("{{\n  \"about\": {about},\n  \"present\": {present},\n  \"absent\": {absent}\n}}\n");
        let config = self.config.clone().map(|toml| ("config.toml", toml.into()));
        [("input.pcap", self.capture.pcap()), ("expect.json", expect.into())].into_iter().chain(config).collect()
    }
}

pub fn engines() -> [&'static str; MODULES.len()] {
    MODULES.map(|module| module.engine)
}

pub fn of(engine: &str) -> Vec<Scenario> {
    let named = MODULES.iter().filter(|module| module.engine == engine);
    named
        .flat_map(|module| (module.all)().into_iter().map(|scenario| Scenario { engine: module.engine, ..scenario }))
        .collect()
}

pub fn all() -> Vec<Scenario> {
    engines().into_iter().flat_map(of).collect()
}

/// Each module's story, one after another in one network.
pub fn demo() -> Capture {
    let mut net = Network::new();
    for module in MODULES {
        (module.demo)(&mut net);
        net.wait(1);
    }
    net.finish()
}

/// Replaces the folders of one engine, and the demo.
pub fn write(root: &Path, engine: &str) -> io::Result<()> {
    if !engines().contains(&engine) {
        let text = format!("no engine is named {engine}; choose from {}", engines().join(", "));
        return Err(io::Error::new(io::ErrorKind::InvalidInput, text));
    }
    let (folders, scenarios) = (root.join(FOLDER).join(engine), of(engine));
    if folders.exists() {
        fs::remove_dir_all(&folders)?;
    }
    for scenario in scenarios {
        for (name, content) in scenario.files() {
            write_file(&folders.join(&scenario.name).join(name), &content)?;
        }
    }
    write_file(&root.join(DEMO), &demo().pcap())
}

pub fn write_all(root: &Path) -> io::Result<()> {
    engines().into_iter().try_for_each(|engine| write(root, engine))
}

fn write_file(path: &Path, content: &[u8]) -> io::Result<()> {
    let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, content));
    written.map_err(|error| io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display())))
}
