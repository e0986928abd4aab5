//! Keys and tokens, which come from files because anyone on the host can read a command line.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::config::UsageError;

/// More than this is some other file, or a device.
const LONGEST: usize = 4096;

/// The file's content, without white space at its ends.
pub fn read(path: &Path, what: &str, shortest: usize) -> Result<Vec<u8>, UsageError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(LONGEST as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| UsageError(format!("cannot read the {what} in {}: {error}", path.display())))?;
    checked(&bytes, &format!("the {what} in {}", path.display()), shortest)
}

pub fn checked(bytes: &[u8], what: &str, shortest: usize) -> Result<Vec<u8>, UsageError> {
    let secret = bytes.trim_ascii();
    if secret.len() < shortest || bytes.len() > LONGEST {
        let advice = "`head -c 32 /dev/urandom | base64` makes one";
        return Err(UsageError(format!("{what} must have {shortest} to {LONGEST} bytes; {advice}")));
    }
    Ok(secret.into())
}
