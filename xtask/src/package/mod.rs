//! Builds the Debian package.

pub mod test;

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Context;

use crate::packages::{self, BINUTILS, DPKG_DEV, Package};
use crate::shell::{self, Built, Run, announce, root};

pub const PACKAGES: [Package; 2] = [BINUTILS, DPKG_DEV];

const DOC: &str = "usr/share/doc/coretap";

/// From the repository, to the package. Those under etc are configuration, which an upgrade leaves alone.
const FILES: [(&str, &str, u32); 7] = [
    ("deploy/systemd/coretap.service", "lib/systemd/system/coretap.service", 0o644),
    ("deploy/systemd/coretap.default", "etc/default/coretap", 0o600),
    ("deploy/systemd/coretap.toml", "etc/coretap/coretap.toml", 0o644),
    ("deploy/debian/postinst", "DEBIAN/postinst", 0o755),
    ("deploy/debian/prerm", "DEBIAN/prerm", 0o755),
    ("deploy/debian/postrm", "DEBIAN/postrm", 0o755),
    ("LICENSE", "usr/share/doc/coretap/copyright", 0o644),
];

/// These keep their places, so that the manual's links work.
const MANUAL: [&str; 7] =
    ["README.md", "LICENSE-APACHE", "LICENSE-MIT", "agent-ebpf/LICENSE-GPL-2.0", "docs", "rules", "deploy"];

const COMPLETIONS: [(&str, &str); 3] = [
    ("bash", "usr/share/bash-completion/completions/coretap"),
    ("zsh", "usr/share/zsh/vendor-completions/_coretap"),
    ("fish", "usr/share/fish/vendor_completions.d/coretap.fish"),
];

#[derive(clap::Args)]
pub struct Options {
    /// Package this program instead of making a release build
    #[arg(long, value_name = "FILE")]
    binary: Option<PathBuf>,
    /// The package's Maintainer field, such as "Name <address>"
    #[arg(long, value_name = "TEXT", default_value = COPYRIGHT_HOLDER)]
    maintainer: String,
    /// Also install the package into a root of its own, and run it there
    #[arg(long)]
    test: bool,
}

const COPYRIGHT_HOLDER: &str = "The coretap contributors";

pub fn run(options: &Options) -> anyhow::Result<()> {
    packages::require(&PACKAGES)?;
    let binary = match &options.binary {
        Some(binary) => binary.clone(),
        None => Built::by(&["build", "--release", "--locked", "--package", "coretap"])?.agent()?,
    };
    let package = build(&binary, &options.maintainer, &shell::scratch("debian"))?;
    announce(format_args!("built {}", package.display()));
    if options.test { test::install_and_run(&package) } else { Ok(()) }
}

fn build(binary: &Path, maintainer: &str, folder: &Path) -> anyhow::Result<PathBuf> {
    let tree = folder.join("tree");
    if tree.exists() {
        fs::remove_dir_all(&tree)?;
    }
    let program = tree.join("usr/bin/coretap");
    copy(binary, &program)?;
    Command::new("strip").arg(&program).run()?;
    for (from, to, _) in FILES {
        copy(&root().join(from), &tree.join(to))?;
    }
    for name in MANUAL.into_iter().filter(|name| root().join(name).exists()) {
        copy(&root().join(name), &tree.join(DOC).join(name))?;
    }
    fs::create_dir_all(tree.join("etc/coretap/rules.d"))?;

    for (shell, to) in COMPLETIONS {
        write(&tree.join(to), Command::new(binary).args(["generate", "completions", shell]).read()?)?;
    }
    let pages = tree.join("usr/share/man/man1");
    Command::new(binary).args(["generate", "man"]).arg(&pages).run()?;
    Command::new("gzip").args(["--best", "--no-name", "--recursive"]).arg(pages).run()?;

    let version = Command::new(binary).arg("--version").read()?;
    let version = version.split_whitespace().nth(1).context("the program gives no version")?.replace('-', "~");
    let architecture = Command::new("dpkg").arg("--print-architecture").read()?.trim().to_owned();
    let (depends, size) = (libraries(&program, folder)?, kibibytes(&tree)?);
    let control = format!(
        "Package: coretap\nVersion: {version}\nArchitecture: {architecture}\nMaintainer: {maintainer}\n\
         Installed-Size: {size}\nDepends: {depends}\nSection: net\nPriority: optional\n\
         Description: follows subscribers through the signalling of a 4G/5G mobile core\n \
         It captures with eBPF or reads capture files, ties each message to a\n \
         subscriber, and reports what failed and what a network function should do.\n"
    );
    write(&tree.join("DEBIAN/control"), control)?;
    let configuration = FILES.iter().filter(|(_, to, _)| to.starts_with("etc/")).map(|(_, to, _)| format!("/{to}\n"));
    write(&tree.join("DEBIAN/conffiles"), configuration.collect())?;

    // The builder's umask must not reach the package.
    Command::new("chmod").args(["-R", "u=rwX,go=rX,g-s"]).arg(&tree).run()?;
    for (_, to, mode) in FILES {
        fs::set_permissions(tree.join(to), Permissions::from_mode(mode))?;
    }
    let package = folder.join(format!("coretap_{version}_{architecture}.deb"));
    Command::new("dpkg-deb").args(["--root-owner-group", "-Zgzip", "-z6", "--build"]).args([&tree, &package]).read()?;
    fs::remove_dir_all(tree)?;
    Ok(package)
}

/// The packages whose libraries `program` needs, as a Depends field.
fn libraries(program: &Path, folder: &Path) -> anyhow::Result<String> {
    // The tool insists on this file.
    write(&folder.join("debian/control"), "Source: coretap\n".into())?;
    let found = Command::new("dpkg-shlibdeps").arg("-O").arg(program).current_dir(folder).read()?;
    fs::remove_dir_all(folder.join("debian"))?;
    Ok(found.trim().trim_start_matches("shlibs:Depends=").into())
}

fn kibibytes(tree: &Path) -> anyhow::Result<u64> {
    let usage = Command::new("du").args(["--summarize", "--apparent-size", "-k"]).arg(tree).read()?;
    Ok(usage.split_whitespace().next().unwrap_or_default().parse()?)
}

/// A file, or a folder with all that is in it.
fn copy(from: &Path, to: &Path) -> anyhow::Result<()> {
    if from.is_dir() {
        return fs::read_dir(from)?.try_for_each(|entry| {
            let name = entry?.file_name();
            copy(&from.join(&name), &to.join(&name))
        });
    }
    to.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::copy(from, to).map(drop).with_context(|| format!("cannot copy {}", from.display()))
}

fn write(path: &Path, content: String) -> anyhow::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::write(path, content).with_context(|| format!("cannot write {}", path.display()))
}
