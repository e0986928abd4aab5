//! The text of a configuration file, however an editor saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::ConfigError;

/// Far above any real policy, and low enough that a capture given by mistake is refused at once.
const LARGEST_FILE: u64 = 16 << 20;

#[derive(Debug, Default)]
pub struct Source {
    name: String,
    text: String,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self, ConfigError> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        if let Err(error) = File::open(path).and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes)) {
            return Err(ConfigError::new(&name, None, format!("cannot read it: {error}")));
        }
        if bytes.len() as u64 > LARGEST_FILE {
            return Err(ConfigError::new(&name, None, "it is larger than 16 MiB; give a TOML file".into()));
        }
        Self::new(name, &bytes)
    }

    pub fn new(name: String, bytes: &[u8]) -> Result<Self, ConfigError> {
        match decode(bytes) {
            Ok(text) => Ok(Self { name, text: text.replace("\r\n", "\n").replace('\r', "\n") }),
            Err(readable) => {
                let line = readable.matches('\n').count() + 1;
                Err(ConfigError::new(
                    &name,
                    Some(line),
                    "this is neither UTF-8 nor UTF-16; save the file as UTF-8".into(),
                ))
            }
        }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// An error at a byte offset of the text.
    pub fn error_at(&self, offset: usize, message: String) -> ConfigError {
        ConfigError::new(&self.name, Some(self.line(offset)), message)
    }

    /// "file:line".
    pub fn place(&self, offset: usize) -> String {
        format!("{}:{}", self.name, self.line(offset))
    }

    fn line(&self, offset: usize) -> usize {
        self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
    }
}

/// The text, or as much of it as was readable. TOML begins with ASCII, so a zero byte there means UTF-16.
fn decode(bytes: &[u8]) -> Result<String, String> {
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => match bytes.utf8_chunks().next() {
            Some(chunk) if !chunk.invalid().is_empty() => return Err(chunk.valid().to_owned()),
            chunk => chunk.map_or("", |chunk| chunk.valid()).to_owned(),
        },
    };
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (units, odd) = bytes.as_chunks();
    let mut text = String::new();
    for character in char::decode_utf16(units.iter().copied().map(unit)) {
        match character {
            Ok(character) => text.push(character),
            Err(_) => return Err(text),
        }
    }
    if odd.is_empty() { Ok(text) } else { Err(text) }
}
