//! A cpio archive in the "newc" format, which the kernel unpacks as its root.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, ensure};

const FOLDER: usize = 0o040_755;
const FILE: usize = 0o100_755;
const LIBRARIES: &str = "usr/lib/x86_64-linux-gnu";

#[derive(Default)]
pub struct Initramfs {
    archive: Vec<u8>,
    present: HashSet<PathBuf>,
}

impl Initramfs {
    /// Adds the host's file `from` as `path`, with the shared libraries that it needs.
    pub fn add_program(&mut self, path: &Path, from: &Path) -> anyhow::Result<()> {
        self.add_linked(path, from, None)
    }

    /// Adds a program of an unpacked `tree` at its own path. Its libraries come from the tree, or else from the host.
    pub fn add_unpacked(&mut self, path: &Path, tree: &Path) -> anyhow::Result<()> {
        self.add_linked(path, &tree.join(path.strip_prefix("/")?), Some(tree))
    }

    fn add_linked(&mut self, path: &Path, from: &Path, tree: Option<&Path>) -> anyhow::Result<()> {
        let read = |file: &Path| fs::read(file).with_context(|| format!("cannot read {}", file.display()));
        self.add(path, &read(from)?);
        // ldd fails on a static program, and lists nothing.
        let mut ldd = Command::new("ldd");
        ldd.arg(from).envs(tree.map(|tree| ("LD_LIBRARY_PATH", tree.join(LIBRARIES))));
        let listing = String::from_utf8(ldd.output().context("cannot start ldd")?.stdout)?;
        ensure!(!listing.contains("not found"), "{} lacks a library; delete target/vm:\n{listing}", from.display());
        for library in listing.lines().filter_map(|line| Some(line[line.find('/')?..].rsplit_once(" (")?.0)) {
            let library = Path::new(library);
            let in_guest = tree.and_then(|tree| library.strip_prefix(tree).ok()).unwrap_or(library);
            self.add(&Path::new("/").join(in_guest), &read(library)?);
        }
        Ok(())
    }

    pub fn add(&mut self, path: &Path, content: &[u8]) {
        let mut ancestors: Vec<_> = path.ancestors().filter(|it| it.parent().is_some()).collect();
        while let Some(entry) = ancestors.pop() {
            if self.present.insert(entry.to_owned()) {
                let (mode, content) = if ancestors.is_empty() { (FILE, content) } else { (FOLDER, &[][..]) };
                self.write(entry.to_string_lossy().trim_start_matches('/'), mode, content);
            }
        }
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.write("TRAILER!!!", 0, &[]);
        self.archive
    }

    fn write(&mut self, name: &str, mode: usize, content: &[u8]) {
        let (inode, links) = (self.present.len(), 1);
        let fields = [inode, mode, 0, 0, links, 0, content.len(), 0, 0, 0, 0, name.len() + 1, 0];
        let header = format!("070701{}{name}\0", fields.map(|field| format!("{field:08x}")).concat());
        for part in [header.as_bytes(), content] {
            self.archive.extend(part);
            self.archive.resize(self.archive.len().next_multiple_of(4), 0);
        }
    }
}
