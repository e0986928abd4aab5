//! Where the bytes of a capture come from, with compression undone.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, BufReader, Cursor, ErrorKind, IsTerminal, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{anyhow, bail};
use flate2::bufread::MultiGzDecoder;

use super::ahead::ReadAhead;
use super::progress::Progress;
use super::zstd;

/// Enough to tell every format and compression apart.
pub const MAGIC_LENGTH: usize = 4;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const COMPRESSED_BUFFER: usize = 32 << 10;

pub type Source = Box<dyn Read + Send>;

pub enum Input {
    File {
        path: PathBuf,
        size: u64,
    },
    /// A named pipe or the like, which can be read only once.
    Pipe(PathBuf),
    Stdin,
    Memory(&'static [u8]),
}

/// Whether a file keeps its descriptor between reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Descriptor {
    Kept,
    Released,
}

impl Input {
    pub fn list(paths: &[PathBuf]) -> anyhow::Result<Vec<Self>> {
        let inputs = paths.iter().map(|path| Self::at(path)).collect::<anyhow::Result<Vec<_>>>()?;
        if inputs.iter().filter(|input| matches!(input, Self::Stdin)).count() > 1 {
            bail!("standard input can be read only once; give `-` once");
        }
        Ok(inputs)
    }

    fn at(path: &Path) -> anyhow::Result<Self> {
        if path == Path::new("-") {
            if io::stdin().is_terminal() {
                bail!("standard input is a terminal; pipe a capture in, as in `tcpdump -U -w - | coretap replay -`");
            }
            return Ok(Self::Stdin);
        }
        let metadata = fs::metadata(path).map_err(|error| cannot_open(path.display(), &error))?;
        if metadata.is_dir() {
            bail!(
                "{} is a directory; name the captures in it, as in {}",
                path.display(),
                path.join("*.pcap").display()
            );
        }
        let path = path.to_owned();
        Ok(if metadata.is_file() { Self::File { path, size: metadata.len() } } else { Self::Pipe(path) })
    }

    /// Whether it can be read only once, and a read may wait for a writer.
    pub fn is_stream(&self) -> bool {
        matches!(self, Self::Pipe(_) | Self::Stdin)
    }

    /// The uncompressed bytes.
    pub fn open(&self, descriptor: Descriptor, progress: &Progress) -> anyhow::Result<Source> {
        let source = self.open_raw(descriptor).map(|source| progress.watch(source));
        // A stream's bytes must not wait for a chunk to fill, and files beyond those kept open may be thousands.
        let may_read_ahead = matches!(self, Self::File { .. }) && descriptor == Descriptor::Kept;
        source.and_then(|source| decompress(source, may_read_ahead)).map_err(|error| cannot_open(self, &error))
    }

    fn open_raw(&self, descriptor: Descriptor) -> io::Result<Source> {
        Ok(match self {
            Self::File { path, .. } if descriptor == Descriptor::Released => {
                Box::new(Reopening { path: path.clone(), offset: 0 })
            }
            Self::File { path, .. } | Self::Pipe(path) => Box::new(File::open(path)?),
            Self::Stdin => Box::new(io::stdin()),
            Self::Memory(bytes) => Box::new(*bytes),
        })
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File { path, .. } | Self::Pipe(path) => path.display().fmt(f),
            Self::Stdin => f.write_str("standard input"),
            Self::Memory(_) => f.write_str("the built-in capture"),
        }
    }
}

fn cannot_open(name: impl fmt::Display, error: &io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::NotFound => anyhow!("{name} does not exist; check the path"),
        ErrorKind::PermissionDenied => anyhow!("cannot read {name}: {error}; make it readable for this user"),
        _ => anyhow!("cannot read {name}: {error}"),
    }
}

fn decompress(mut source: Source, may_read_ahead: bool) -> io::Result<Source> {
    let mut magic = Vec::new();
    source.by_ref().take(MAGIC_LENGTH as u64).read_to_end(&mut magic)?;
    let (is_gzip, is_zstd) = (magic.starts_with(&GZIP_MAGIC), zstd::has_magic(&magic));
    let whole = Cursor::new(magic).chain(source);
    Ok(if is_gzip {
        let plain = Box::new(MultiGzDecoder::new(BufReader::with_capacity(COMPRESSED_BUFFER, whole)));
        if may_read_ahead { Box::new(ReadAhead::new(plain)) } else { plain }
    } else if is_zstd {
        // It is so fast that a second core saves no more than the handing over costs.
        Box::new(zstd::Decoder::new(BufReader::with_capacity(COMPRESSED_BUFFER, whole)))
    } else {
        Box::new(whole)
    })
}

/// A file that is open only during each read.
struct Reopening {
    path: PathBuf,
    offset: u64,
}

impl Read for Reopening {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = File::open(&self.path)?.read_at(buffer, self.offset)?;
        self.offset += count as u64;
        Ok(count)
    }
}
