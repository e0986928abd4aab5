//! Capture files: pcap and pcapng, plain or compressed, alone or merged by time.

mod ahead;
mod input;
mod merge;
mod pcap;
mod pcapng;
mod progress;
mod reader;
mod record;
mod zstd;

use std::io::Read;
use std::path::{Path, PathBuf};

use super::FrameSink;
use input::Input;
use progress::Progress;

/// Reads the files, merged by time, into `sink`. `-` is standard input.
///
/// A file that is missing or is no capture fails the call before any frame is delivered. A file that is cut off
/// is read up to the cut, with a warning. One that is damaged is read up to the damage, and fails the call once
/// the other files have been read.
pub fn replay(paths: &[PathBuf], sink: &mut impl FrameSink) -> anyhow::Result<()> {
    let inputs = Input::list(paths)?;
    merge::deliver(&inputs, &Progress::of(&inputs), sink)
}

/// The bytes of standard input or of a named pipe, which can be read only once. `None` for a file.
pub fn open_if_stream(path: &Path) -> anyhow::Result<Option<impl Read + use<>>> {
    let mut streams = Input::list(&[path.into()])?.into_iter().filter(Input::is_stream);
    streams.next().map(|input| input.open(input::Descriptor::Kept, &Progress::hidden())).transpose()
}

/// Reads a capture that is already in memory.
pub fn replay_bytes(capture: &'static [u8], sink: &mut impl FrameSink) -> anyhow::Result<()> {
    merge::deliver(&[Input::Memory(capture)], &Progress::hidden(), sink)
}

#[cfg(test)]
mod tests {
    use std::sync::LazyLock;

    use coretap_synth::Capture;
    use coretap_synth::wrap::{Order, PcapNg};
    use proptest::prelude::*;
    use proptest::sample::Index;
    use proptest::test_runner::RngSeed;

    use super::reader::Reader;
    use super::*;

    static SPECIMENS: LazyLock<[Vec<u8>; 3]> = LazyLock::new(|| {
        let pcap = Capture::from_iter([vec![1; 61], vec![2; 7], vec![3; 30]]).pcap();
        let mut pcapng = PcapNg::new(Order::Big);
        pcapng
            .interface(1, &[(PcapNg::IF_TSRESOL, &[0x8a]), (PcapNg::IF_TSOFFSET, &[1; 8])])
            .packet(0, 1, &[1; 61], &[(PcapNg::EPB_DROPCOUNT, &[1; 8])])
            .simple_packet(&[2; 7])
            .obsolete_packet(0, 1, 2, &[3; 30])
            .statistics(0, 3, &[(PcapNg::ISB_IFDROP, &[2; 8])]);
        let zstd = ruzstd::encoding::compress_to_vec(&pcap[..], ruzstd::encoding::CompressionLevel::Fastest);
        [pcap, pcapng.bytes, zstd]
    });

    fn frames(file: Vec<u8>, buffer_size: usize) -> Vec<Vec<u8>> {
        let source = Input::Memory(file.leak()).open(input::Descriptor::Kept, &Progress::hidden()).unwrap();
        let (mut reader, mut frames) = (Reader::new(source, buffer_size), Vec::new());
        while reader.advance(|| {}).is_ok() {
            frames.extend(reader.record().packet.as_ref().map(|packet| reader.data(packet).to_vec()));
        }
        frames
    }

    #[test]
    fn records_may_straddle_the_buffer_anywhere() {
        for (file, size) in SPECIMENS.iter().flat_map(|file| (1..200).map(move |size| (file, size))) {
            assert_eq!(frames(file.clone(), size), [vec![1; 61], vec![2; 7], vec![3; 30]]);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn damaged_files_never_panic_or_invent_bytes(specimen: Index, changes: [(Index, u8); 3]) {
            let mut file = specimen.get(&*SPECIMENS).clone();
            changes.iter().for_each(|(at, value)| *at.get_mut(&mut file) = *value);
            let (length, is_compressed) = (file.len(), zstd::has_magic(&file));
            prop_assert!(frames(file, 64).concat().len() <= length || is_compressed);
        }
    }
}
