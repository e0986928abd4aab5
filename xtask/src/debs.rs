//! Debian packages, unpacked under target/. Nothing is installed, so none of their scripts runs and no service starts.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, ensure};

use crate::packages;
use crate::shell::{Run, announce};

/// Gives the files of the packages that `choose` names, as one tree under `folder`. One that is there already is kept.
pub fn unpack(folder: &Path, choose: impl Fn() -> anyhow::Result<Vec<String>>) -> anyhow::Result<PathBuf> {
    let (tree, staging) = (folder.join("tree"), folder.join("download"));
    if tree.exists() {
        return Ok(tree);
    }
    let fetch = || {
        if staging.exists() {
            fs::remove_dir_all(&staging)?;
        }
        fs::create_dir_all(&staging)?;
        let names = choose()?;
        announce(format_args!("downloading {}", names.join(" ")));
        let mut apt_get = Command::new("apt-get");
        apt_get.args(["download", "--quiet", "-o", "APT::Sandbox::User=root"]).args(names).current_dir(&staging).run()
    };
    // The package lists may be absent, or name a version that has been withdrawn.
    fetch().or_else(|_| {
        packages::update_lists();
        fetch()
    })?;
    let archives = files_under(&staging)?;
    ensure!(!archives.is_empty(), "apt-get downloaded nothing");
    for archive in archives {
        Command::new("dpkg-deb").arg("--extract").arg(archive).arg(staging.join("tree")).run()?;
    }
    fs::rename(staging.join("tree"), &tree)?;
    fs::remove_dir_all(staging)?;
    Ok(tree)
}

/// These packages, and those that they need and this host lacks.
pub fn with_dependencies(names: &[&str]) -> anyhow::Result<Vec<String>> {
    let mut apt_get = Command::new("apt-get");
    let plan = apt_get.args(["install", "--simulate", "--no-install-recommends"]).args(names).read()?;
    let needed = plan.lines().filter_map(|line| line.strip_prefix("Inst ")?.split(' ').next());
    Ok(needed.filter(|name| !names.contains(name)).chain(names.iter().copied()).map(Into::into).collect())
}

pub fn files_under(folder: &Path) -> anyhow::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).with_context(|| format!("cannot list {}", folder.display()))? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            files.extend(files_under(&entry.path())?);
        } else {
            files.push(entry.path());
        }
    }
    Ok(files)
}
