//! Builds synthetic captures for the scenarios, the demo and the benchmarks.
