//! Streams, driven by segments.
