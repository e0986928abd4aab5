//! A Debian kernel, unpacked under target/ and not installed.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, ensure};

use crate::debs::{self, files_under};
use crate::shell::Run;

pub struct Kernel {
    pub release: String,
    pub image: PathBuf,
    tree: PathBuf,
}

impl Kernel {
    /// Downloads the newest of a series, unless `folder` has one already.
    pub fn fetch(series: &str, folder: &Path) -> anyhow::Result<Self> {
        let tree = debs::unpack(folder, || Ok(vec![newest_package(series)?]))?;
        let files = files_under(&tree.join("boot"))?;
        let release = files.iter().find_map(|file| file.file_name()?.to_str()?.strip_prefix("vmlinuz-"));
        let release = release.with_context(|| format!("{} holds no kernel; delete it", tree.display()))?.to_owned();
        Ok(Self { image: tree.join(format!("boot/vmlinuz-{release}")), release, tree })
    }

    /// The modules and those that they need, in the order of loading. One that has no file is taken to be built in.
    pub fn modules(&self, names: &[&str]) -> anyhow::Result<Vec<Vec<u8>>> {
        let named = files_under(&self.tree)?.into_iter().filter_map(|file| {
            let (name, _) = file.file_name()?.to_str()?.split_once(".ko")?;
            Some((name.replace('-', "_"), file))
        });
        let (mut unloaded, mut ordered) = (named.collect(), Vec::new());
        names.iter().try_for_each(|name| add_module(name, &mut unloaded, &mut ordered))?;
        Ok(ordered)
    }
}

fn add_module(name: &str, unloaded: &mut HashMap<String, PathBuf>, ordered: &mut Vec<Vec<u8>>) -> anyhow::Result<()> {
    let Some(file) = unloaded.remove(&name.replace('-', "_")) else { return Ok(()) };
    // With --force, a file that is not compressed passes through.
    let output = Command::new("xz").args(["--decompress", "--stdout", "--force"]).arg(&file).output()?;
    ensure!(output.status.success(), "cannot unpack {}", file.display());
    let needs = output.stdout.split(|&byte| byte == 0).find_map(|text| text.strip_prefix(b"depends="));
    for need in String::from_utf8_lossy(needs.unwrap_or_default()).split(',') {
        add_module(need, unloaded, ordered)?;
    }
    ordered.push(output.stdout);
    Ok(())
}

/// The cloud flavour is a quarter of the size, and lacks only drivers for real hardware.
fn newest_package(series: &str) -> anyhow::Result<String> {
    let names = Command::new("apt-cache").args(["pkgnames", &format!("linux-image-{series}.")]).read()?;
    let numbers = |name: &&str| name.split(|c: char| !c.is_ascii_digit()).flat_map(str::parse).collect::<Vec<u32>>();
    let newest = names.lines().filter(|name| name.ends_with("-cloud-amd64")).max_by_key(numbers);
    Ok(newest.with_context(|| format!("apt offers no Linux {series}; Debian 12's security archive has it"))?.into())
}
