//! Debian's Kamailio with the files in `deploy/kamailio`, between two SIPp.

mod asking;
mod enforcing;
mod programs;

use std::fs;

use self::programs::{kamailio, root, shipped};
use crate::support::Host;

/// That one loads some of the modules that the snippets need, and Kamailio refuses to load one twice.
#[test]
fn both_snippets_fit_into_debians_own_configuration() {
    needs_root!();
    let stock = fs::read_to_string(root().join("etc/kamailio/kamailio.cfg")).unwrap();
    let includes = ["coretap-enforce.cfg", "coretap-ask.cfg"].map(|file| format!("include_file {:?}\n", shipped(file)));
    let routes = "\nrequest_route {\nroute(CORETAP_ASK_MO);\nroute(CORETAP_ASK_MT);\nroute(CORETAP_NOTE);";
    let config = stock.replacen("\nrequest_route {", &format!("\n{}{routes}", includes.concat()), 1);
    assert_ne!(config, stock);
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, config).unwrap();
    let output = Host::new().enter(|| kamailio().args(["-c", "-f"]).arg(file.path()).output().unwrap());
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
