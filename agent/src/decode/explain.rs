//! Causes in sentences: the words beside the number.

use std::fmt;

use super::cause_name;
use crate::message::{Cause, Message};

/// "CS domain not available (18)".
pub struct Named(pub Cause);

impl fmt::Display for Named {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", cause_name(self.0).unwrap_or("unknown cause"), self.0.code)
    }
}

/// A message's name, and the cause of its first failure: "Service Reject, CS domain not available (18)".
pub struct Explained<'a>(pub &'a Message);

impl fmt::Display for Explained<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name)?;
        self.0.failures.iter().find_map(|failure| failure.cause).map_or(Ok(()), |cause| write!(f, ", {}", Named(cause)))
    }
}
