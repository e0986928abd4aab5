//! SBI
