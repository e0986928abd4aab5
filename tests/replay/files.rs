//! File formats, compression, merging, and inputs that are broken.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use coretap_synth::wire::START;
use coretap_synth::wrap::{self, Order, Pcap, PcapNg, link_type};
use coretap_synth::{Bytes, Capture, Frame, cat};
use flate2::write::GzEncoder;
use ruzstd::encoding::{CompressionLevel, compress_to_vec};
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Records, coretap, replay, temporary, tshark};
use crate::wrappings::{invite, message_frames, over_ipv4};

const REPLAY: [&str; 4] = ["replay", "--json", "--emit", "message,summary"];
const START_MICROS: u64 = START.as_micros() as u64;

fn call(number: usize) -> Bytes {
    over_ipv4(&invite(number, 0))
}

fn calls(count: usize) -> Capture {
    (0..count).map(call).collect()
}

fn gzip(bytes: &[u8]) -> Bytes {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Bytes {
    compress_to_vec(bytes, CompressionLevel::Fastest)
}

fn pcapng(frames: &[Frame]) -> Bytes {
    let mut file = PcapNg::new(Order::Little);
    file.interface(link_type::ETHERNET, &[]);
    for frame in frames {
        file.packet(0, frame.time.as_micros() as u64, &frame.bytes, &[]);
    }
    file.bytes
}

fn run(paths: &[impl AsRef<Path>]) -> Output {
    coretap().args(REPLAY).args(paths.iter().map(AsRef::as_ref)).output().unwrap()
}

fn messages(capture: &[u8]) -> Vec<Value> {
    replay(capture).of_type("message").into_iter().cloned().collect()
}

fn write_all(folder: &TempDir, files: impl IntoIterator<Item = Bytes>) -> Vec<PathBuf> {
    let write = |(index, bytes)| {
        let path = folder.path().join(format!("part{index}"));
        fs::write(&path, bytes).unwrap();
        path
    };
    files.into_iter().enumerate().map(write).collect()
}

/// The one line that a failed run wrote.
#[track_caller]
fn failure(output: &Output) -> String {
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), stderr.lines().count()), (Some(1), 1), "{stderr}");
    stderr.into()
}

#[test]
fn pcap_is_read_in_either_byte_order_and_resolution() {
    let capture = calls(3);
    let expected = messages(&capture.pcap());
    assert_eq!(expected.len(), 3);
    for (order, nanoseconds) in [(Order::Little, true), (Order::Big, false), (Order::Big, true)] {
        assert_eq!(messages(&Pcap { order, nanoseconds, ..Pcap::default() }.file(&capture.frames)), expected);
    }
}

#[test]
fn a_pcap_header_that_bends_the_rules_is_tolerated() {
    let mut file = calls(3).pcap();
    // A snap length below that of the packets, and a link type with the bits that announce a check sequence.
    file[16..24].copy_from_slice(&[64, 0, 0, 0, 1, 0, 0, 0x24]);
    assert_eq!(messages(&file).len(), 3);
}

#[test]
fn pcapng_times_and_frame_numbers_are_those_of_tshark() {
    const CUSTOM: u32 = 0xbad;
    const NAME_RESOLUTION: u32 = 4;
    const JOURNAL: u32 = 9;
    let seconds = START.as_secs();
    let mut file = PcapNg::default();
    for (round, order) in [(0, Order::Big), (1, Order::Little)] {
        let now = seconds + 10 * round;
        let call = |number| call(10 * round as usize + number);
        file.section(order)
            .interface(link_type::ETHERNET, &[(PcapNg::COMMENT, b"\xff is not UTF-8"), (0x7777, b"odd")])
            .interface(link_type::RAW_IP, &[(PcapNg::IF_TSRESOL, &[9])])
            .interface(link_type::ETHERNET, &[(PcapNg::IF_TSRESOL, &[0x80 | 10])])
            .interface(link_type::ETHERNET, &[(PcapNg::IF_TSRESOL, &[3])])
            .packet(0, now * 1_000_000 + 1, &call(0), &[(PcapNg::COMMENT, b"first"), (0x7777, b"x")])
            .block(NAME_RESOLUTION, &[0; 4])
            .block(0x7777, b"unknown")
            .packet(1, (now + 1) * 1_000_000_000 + 123_456_000, &wrap::raw(&call(1)), &[])
            .block(CUSTOM, &cat![order.u32(32473), "data"])
            .packet(2, (now + 2) * 1024 + 256, &call(2), &[])
            .block(JOURNAL, format!("__REALTIME_TIMESTAMP={now}000000\nMESSAGE=hello\n").as_bytes())
            .statistics(0, now * 1_000_000, &[])
            .packet(3, (now + 3) * 1000 + 7, &call(3), &[])
            .obsolete_packet(0, 0, (now + 4) * 1_000_000, &call(4));
    }
    let line = |message: &Value| {
        let time: jiff::Timestamp = message["time"].as_str().unwrap().parse().unwrap();
        format!("{}\t{}.{:09}", message["frame"], time.as_second(), time.subsec_nanosecond())
    };
    let found: Vec<_> = messages(&file.bytes).iter().map(line).collect();
    assert_eq!(found, tshark(&file.bytes, "sip", &["frame.number", "frame.time_epoch"]));
    assert_eq!(found.len(), 10);
}

#[test]
fn an_interface_may_count_picoseconds_from_an_offset() {
    let mut file = PcapNg::new(Order::Big);
    let options = [(PcapNg::IF_TSRESOL, &[12][..]), (PcapNg::IF_TSOFFSET, &Order::Big.u64(START.as_secs()))];
    file.interface(link_type::ETHERNET, &options).packet(0, 0, &call(0), &[]).packet(0, 1_000_000_000, &call(1), &[]);
    assert_eq!(messages(&file.bytes), messages(&calls(2).pcap()));
}

#[test]
fn a_simple_packet_has_the_time_of_the_one_before() {
    let mut file = PcapNg::new(Order::Little);
    file.interface(link_type::ETHERNET, &[]).packet(0, START_MICROS, &call(0), &[]).simple_packet(&call(1));
    let found = messages(&file.bytes);
    assert_eq!((found.len(), &found[1]["time"]), (2, &found[0]["time"]));
    assert_eq!(tshark(&file.bytes, "sip", &["frame.number"]), ["1", "2"]);
}

#[test]
fn frames_that_the_capture_dropped_are_counted_once() {
    let count = |frames| Order::Little.u64(frames);
    let mut file = PcapNg::new(Order::Little);
    file.interface(link_type::ETHERNET, &[])
        .packet(0, START_MICROS, &call(0), &[(PcapNg::EPB_DROPCOUNT, &count(3))])
        .statistics(0, START_MICROS + 1, &[(PcapNg::ISB_IFDROP, &count(5))])
        .statistics(0, START_MICROS + 2, &[(PcapNg::ISB_IFDROP, &count(7))])
        .obsolete_packet(0, 2, START_MICROS + 3, &call(1))
        .obsolete_packet(0, u16::MAX, START_MICROS + 4, &call(2));
    assert_eq!(replay(&file.bytes).summary()["dropped"], 9);
}

#[test]
fn compressed_and_concatenated_files_are_read_by_name_or_from_standard_input() {
    let capture = calls(20);
    let (plain, expected) = (capture.pcap(), messages(&capture.pcap()));
    let (head, tail) = plain.split_at(1001);
    let skippable = [0x50, 0x2a, 0x4d, 0x18, 2, 0, 0, 0, 1, 2];
    let big_endian = Pcap { order: Order::Big, ..Pcap::default() };
    for file in [
        cat![gzip(head), gzip(tail)],
        cat![skippable, zstd(head), skippable, zstd(tail)],
        gzip(&pcapng(&capture.frames)),
        cat![Pcap::default().file(&capture.frames[..7]), big_endian.file(&capture.frames[7..])],
    ] {
        assert_eq!(messages(&file), expected);
        let stdin = temporary(&file).reopen().unwrap();
        let piped = Records::of(coretap().args(REPLAY).arg("-").stdin(stdin).output().unwrap());
        assert_eq!((piped.of_type("message"), &*piped.stderr), (expected.iter().collect(), ""));
    }
}

#[test]
fn a_message_from_standard_input_is_written_before_the_input_ends() {
    for file in [calls(1).pcap(), pcapng(&calls(1).frames), gzip(&calls(1).pcap()), zstd(&calls(1).pcap())] {
        let mut child = coretap().args(REPLAY).arg("-").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut stdin, stdout) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || stdout.lines().try_for_each(|line| sender.send(line.unwrap())));
        stdin.write_all(&file).unwrap();
        let first = lines.recv_timeout(Duration::from_secs(60));
        drop(stdin);
        assert!(child.wait().unwrap().success());
        assert!(first.unwrap().contains("INVITE"));
    }
}

#[test]
fn replay_stops_when_the_reader_of_its_output_has_gone() {
    let mut child = coretap().args(REPLAY).arg("-").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let written = child.stdin.take().unwrap().write_all(&calls(20_000).pcap());
    assert!(child.wait().unwrap().success());
    assert!(written.is_err(), "the whole input was read");
}

#[test]
fn rotated_files_give_one_result_in_any_order_and_format() {
    let mut capture = calls(12);
    // A packet whose fragments lie in two files, with equal times.
    let time = capture.frames[3].time;
    let parts = wrap::fragments(&over_ipv4(&invite(99, 2000)), 1, 1400).into_iter();
    capture.frames.splice(3..5, parts.map(|bytes| Frame { time, bytes, ..Frame::default() }));
    let [a, b, c] = [0, 4, 8].map(|start| &capture.frames[start..start + 4]);
    let folder = TempDir::new().unwrap();
    let paths =
        write_all(&folder, [zstd(&pcapng(c)), gzip(&Pcap::default().file(b)), pcapng(a), Capture::pcap_header()]);
    let expected = run(&[temporary(capture.pcap())]);
    for order in [[0, 1, 2, 3], [3, 2, 1, 0], [1, 3, 0, 2]] {
        assert_eq!(run(&order.map(|index| &paths[index])), expected);
    }
    assert_eq!(Records::of(expected).of_type("message").len(), 11);
}

#[test]
fn thousands_of_files_that_overlap_need_few_descriptors() {
    const FILES: usize = 2000;
    let capture = calls(2 * FILES);
    let folder = TempDir::new().unwrap();
    let file = |index: usize| Pcap::default().file(&[index, FILES + index].map(|index| capture.frames[index].clone()));
    let paths = write_all(&folder, (0..FILES).rev().map(file));
    let mut limited = Command::new("sh");
    limited.args(["-c", "ulimit -n 64 && exec \"$@\"", "sh"]).arg(coretap().get_program());
    let merged = Records::of(limited.args(REPLAY).args(paths).output().unwrap());
    assert!(merged.all == Records::of(run(&[temporary(capture.pcap())])).all);
    assert_eq!(merged.summary()["frames"], 2 * FILES);
}

#[test]
fn a_clock_that_steps_back_loses_nothing_and_keeps_the_order_of_the_file() {
    let mut capture = calls(6);
    capture.frames[3..].iter_mut().for_each(|frame| frame.time -= Duration::from_secs(3600));
    assert_eq!(message_frames(&replay(&capture.pcap())), [1, 2, 3, 4, 5, 6]);
}

#[test]
fn zeros_at_the_end_of_a_pcap_do_not_disturb_the_clock() {
    let mut records = replay(&cat![calls(2).pcap(), [0; 32]]);
    assert_eq!(records.summary()["frames"], 4);
    records.all.last_mut().unwrap()["frames"] = 2.into();
    assert_eq!(records.all, replay(&calls(2).pcap()).all);
}

#[test]
fn a_cut_off_tail_is_analysed_up_to_the_cut_with_a_warning() {
    let capture = calls(6000);
    let plain = capture.pcap();
    assert!(plain.len() > 5 << 18, "a second thread decompresses only past the first mebibyte");
    for (file, at_least) in [(pcapng(&capture.frames), 5999), (gzip(&plain), 5900), (zstd(&plain), 5500), (plain, 5999)]
    {
        let records = replay(&file[..file.len() - 30]);
        assert!((at_least..6000).contains(&records.of_type("message").len()), "{}", records.summary());
        assert!(records.stderr.contains("is cut off after frame"), "{}", records.stderr);
    }
}

#[test]
fn a_damaged_file_is_analysed_up_to_the_damage_and_fails() {
    let frames = calls(5).frames;
    let formats: [fn(&[Frame]) -> Bytes; 2] = [pcapng, |frames| Pcap::default().file(frames)];
    for format in formats {
        let (mut file, intact) = (format(&frames), format(&frames[..2]).len());
        file[intact..intact + 16].fill(0xee);
        let output = run(&[temporary(file)]);
        assert!(failure(&output).contains("is damaged after frame 2"));
        assert_eq!(String::from_utf8_lossy(&output.stdout).matches(r#""type":"message""#).count(), 2);
    }
}

#[test]
fn a_wrong_checksum_of_a_compressed_file_is_damage() {
    let plain = calls(5).pcap();
    for (mut file, from_end) in [(gzip(&plain), 8), (zstd(&plain), 1)] {
        let at = file.len() - from_end;
        file[at] ^= 1;
        assert!(failure(&run(&[temporary(file)])).contains("is damaged"));
    }
}

#[test]
fn what_is_no_capture_gets_one_line_that_names_it_and_says_what_to_do() {
    let folder = TempDir::new().unwrap();
    let paths = write_all(&folder, [b"some notes\n".into(), gzip(b"some notes\n"), vec![1], vec![], calls(1).pcap()]);
    for (path, complaint) in [
        (&*paths[0], "is not a capture; give"),
        (&paths[1], "is not a capture; give"),
        (&paths[2], "is not a capture; give"),
        (&paths[3], "is empty; check"),
        (&folder.path().join("missing"), "does not exist; check"),
        (folder.path(), "is a directory; name"),
    ] {
        let output = run(&[path]);
        assert!(failure(&output).contains(&format!("{} {complaint}", path.display())), "{output:?}");
        assert!(output.stdout.is_empty());
    }
    let mixed = run(&[&paths[4], &paths[0]]);
    assert!(failure(&mixed).contains("part0 is not a capture") && mixed.stdout.is_empty());
}

#[test]
fn an_empty_file_among_others_is_skipped_with_a_warning() {
    let records = Records::of(run(&[temporary(calls(1).pcap()), temporary([])]));
    assert_eq!(message_frames(&records), [1]);
    assert!(records.stderr.contains("is empty"));
}
