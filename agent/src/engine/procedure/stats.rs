//! Attempts, success and latency, per procedure.

#[derive(Debug)]
pub struct ProcedureStats {}
