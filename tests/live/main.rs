//! Tests of the kernel path.
