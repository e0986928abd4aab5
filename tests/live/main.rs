//! Tests of the kernel path. Each makes its own hosts, as network namespaces with no way out.

/// Ends a test that cannot run here, saying why. Where `CORETAP_REQUIRE_KERNEL` is 1, it fails instead.
macro_rules! needs_root {
    () => {
        if !crate::support::may_use_the_kernel() {
            return;
        }
    };
}

mod api;
mod asking;
mod classifier;
mod counting;
mod delivery;
mod doctor;
mod enforce;
mod errors;
mod evidence;
mod fleet;
mod harmless;
mod interfaces;
mod kamailio;
mod operate;
mod osmo;
mod privileges;
mod qos_flows;
mod scenario;
mod sctp;
mod support;
