//! Installs the package where it cannot touch the host, and runs it there.

use std::path::Path;

use super::{COPYRIGHT_HOLDER, build};
use crate::shell::{self, Run, root};

pub fn run(binary: &Path) -> anyhow::Result<()> {
    install_and_run(&build(binary, COPYRIGHT_HOLDER, &shell::scratch("debian-test"))?)
}

/// Whatever the script mounts or starts ends with it.
pub fn install_and_run(package: &Path) -> anyhow::Result<()> {
    let mut command = shell::as_root(&["PATH=/usr/sbin:/usr/bin:/sbin:/bin"], "unshare");
    command.args(["--mount", "--net", "--pid", "--fork", "--kill-child", "--mount-proc", "bash"]);
    command.arg(root().join("tests/package/install-and-run.sh")).arg(package).run()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_alert_rules_use_only_documented_metrics() {
        let (alerts, manual) =
            (include_str!("../../../deploy/prometheus/alerts.yaml"), include_str!("../../../docs/api.md"));
        let words = alerts.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let metrics: Vec<_> = words.filter(|word| word.starts_with("coretap_")).collect();
        assert!(!metrics.is_empty());
        for metric in metrics {
            assert!(manual.contains(&format!("`{metric}`")), "{metric}");
        }
    }
}
