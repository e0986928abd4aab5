//! Undoes compression on a second core, beside the analysis.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::thread;

use super::input::Source;

/// A file that ends sooner, or is opened only to see when it starts, is not worth a thread.
const READ_IN_PLACE: u64 = 1 << 20;
const CHUNK: usize = 128 << 10;
const CHUNKS_AHEAD: usize = 4;

/// Gives the bytes of its source and then its error, as the source would.
pub enum ReadAhead {
    InPlace { source: Source, read: u64 },
    Apart { chunk: Cursor<Vec<u8>>, chunks: Receiver<io::Result<Vec<u8>>>, spent: Sender<Vec<u8>> },
}

impl ReadAhead {
    pub fn new(source: Source) -> Self {
        Self::InPlace { source, read: 0 }
    }

    /// Where there is no thread to be had, it stays as it is.
    fn hand_over(&mut self) {
        let ((give, given), (spent, reusable)) = (mpsc::channel(), mpsc::channel());
        let (filled, chunks) = mpsc::sync_channel(CHUNKS_AHEAD);
        let work = move || given.recv().map(|source| fill(source, &reusable, &filled));
        if thread::Builder::new().name("decompress".into()).spawn(work).is_ok()
            && let Self::InPlace { source, .. } =
                std::mem::replace(self, Self::Apart { chunk: Cursor::default(), chunks, spent })
        {
            // The thread is waiting for it.
            let _ = give.send(source);
        }
    }
}

/// Until the source ends or fails, or nobody reads any more.
fn fill(mut source: Source, reusable: &Receiver<Vec<u8>>, filled: &SyncSender<io::Result<Vec<u8>>>) {
    loop {
        let mut chunk = reusable.try_recv().unwrap_or_default();
        chunk.clear();
        chunk.reserve(CHUNK);
        let outcome = source.by_ref().take(CHUNK as u64).read_to_end(&mut chunk);
        if filled.send(Ok(chunk)).is_err() {
            return;
        }
        match outcome {
            Ok(CHUNK) => {}
            Ok(_) => return,
            Err(error) => {
                // It holds the progress bar, which must be gone before the reader says anything.
                drop(source);
                return drop(filled.send(Err(error)));
            }
        }
    }
}

impl Read for ReadAhead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::InPlace { source, read } => {
                let (before, count) = (*read, source.read(buffer)?);
                *read += count as u64;
                if before < READ_IN_PLACE && *read >= READ_IN_PLACE {
                    self.hand_over();
                }
                Ok(count)
            }
            Self::Apart { chunk, chunks, spent } => {
                while chunk.position() == chunk.get_ref().len() as u64 {
                    let Ok(next) = chunks.recv() else { return Ok(0) };
                    // A thread that has ended needs no more room.
                    let _ = spent.send(std::mem::replace(chunk, Cursor::new(next?)).into_inner());
                }
                chunk.read(buffer)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::ErrorKind;

    use super::*;

    struct Cut;

    impl Read for Cut {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(ErrorKind::UnexpectedEof.into())
        }
    }

    #[test]
    fn every_byte_comes_in_order_before_the_end_or_the_error() {
        let start = READ_IN_PLACE as usize;
        for length in [0, start - 1, start, start + 1, start + CHUNK, start + 9 * CHUNK + 5] {
            let bytes: Vec<_> = (0..length).map(|place| (place % 251) as u8).collect();
            let whole: Source = Box::new(Cursor::new(bytes.clone()));
            let cut: Source = Box::new(Cursor::new(bytes.clone()).chain(Cut));
            for (source, ending) in [(whole, Ok(())), (cut, Err(ErrorKind::UnexpectedEof))] {
                let (mut ahead, mut read) = (ReadAhead::new(source), Vec::new());
                let outcome = io::copy(&mut io::BufReader::with_capacity(4096, &mut ahead), &mut read);
                assert_eq!(outcome.map(drop).map_err(|error| error.kind()), ending);
                assert!(read == bytes, "{} bytes of {length}", read.len());
                assert_eq!(matches!(ahead, ReadAhead::Apart { .. }), length >= start);
            }
        }
    }
}
