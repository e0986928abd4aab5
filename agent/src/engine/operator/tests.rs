//! Expressions, on messages that were never on a wire.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::expression::Expression;
use super::facts::{Facts, Vocabulary};
use crate::decode::Decoder;
use crate::domain::{Origin, Protocol};
use crate::session::Seen;
use crate::transport::{Content, Payload};

const SIP: Vocabulary<'_> = Vocabulary { message: &[Protocol::Sip], first: None };

/// An INVITE of nobody known, with no Expires, and with `streams` audio streams.
fn evaluate_with(streams: usize, text: &str) -> Result<Value, String> {
    let sdp = format!("v=0\r\n{}", "m=audio 4000 RTP/AVP 0\r\n".repeat(streams));
    let invite = format!(
        "INVITE tel:+12025550101 SIP/2.0\r\nCall-ID: abc\r\nCSeq: 7 INVITE\r\n\
         Content-Type: application/sdp\r\nContent-Length: {}\r\n\r\n{sdp}",
        sdp.len()
    );
    let node = ([192, 0, 2, 1], 5060).into();
    let (time, frame, connection) = Default::default();
    let origin = Origin { time, frame, src: node, dst: node, connection, forward: true, tunnel: None };
    let mut bundle = Vec::new();
    let payload = Payload { origin, content: Content::Bytes(Protocol::Sip, invite.as_bytes()) };
    assert!(Decoder::new(false).decode(&payload, &mut bundle).is_ok());
    let (subscriber, session, call, request, opens, repeat) = Default::default();
    let seen = Seen { message: &bundle[0], bundle: &bundle, subscriber, session, call, request, opens, repeat };
    Expression::value(text, SIP).map_err(|mistake| mistake.message)?.evaluate(&Facts::new(&seen))
}

fn evaluate(text: &str) -> Result<Value, String> {
    evaluate_with(1, text)
}

#[test]
fn operators_functions_and_loops_give_their_values() {
    let cases = [
        ("message.cseq * 2 - 1", json!(13)),
        ("message.code == 'INVITE' && message.cseq in [6, 7]", json!(true)),
        (
            "message.call_id.startsWith('ab') && message.call_id.contains('b') && message.call_id.endsWith('c')",
            json!(true),
        ),
        ("size(message.media) + message.call_id.size()", json!(4)),
        ("int(message.target) % 100", json!(1)),
        ("string(message.cseq)", json!("7")),
        ("message.media[0]", json!("audio")),
        ("message.media.all(it, it == 'audio') && message.media.exists_one(it, it != 'video')", json!(true)),
        ("[1, 2, 3].filter(it, it > 1).map(it, it + message.cseq)", json!([9, 10])),
        ("[1, 2].exists(a, [2, 3].exists(b, a == b))", json!(true)),
        ("has(message.call_id) ? 'named' : 'nameless'", json!("named")),
    ];
    for (text, value) in cases {
        assert_eq!(evaluate(text), Ok(value), "{text}");
    }
}

#[test]
fn what_is_absent_is_null_and_meets_no_condition() {
    let falsehoods = [
        "message.expires > 0",
        "message.expires <= 0",
        "message.expires + 1 == 1",
        "message.expires in [0]",
        "has(message.expires)",
        "message.failed || subscriber.ims_registered",
        "message.contact.startsWith('')",
        "'x' in message.identities",
        "subscriber.sessions.exists(it, it.apn == 'ims')",
        "message.code >= 400",
        "message.code == 400",
    ];
    for text in falsehoods {
        assert_eq!(evaluate(text), Ok(json!(false)), "{text}");
        assert_eq!(evaluate(&format!("!({text})")), Ok(json!(true)), "{text}");
    }
    assert_eq!(evaluate("subscriber.sessions[0].apn"), Ok(Value::Null));
    assert_eq!(evaluate("size(subscriber.calls)"), Ok(json!(0)));
}

#[test]
fn a_failure_while_running_quotes_no_value() {
    let cases = [
        ("1 / (message.cseq - 7)", "division by zero"),
        ("9223372036854775807 + message.cseq", "a number is too large"),
        ("-9223372036854775808 / (6 - message.cseq)", "a number is too large"),
        ("-(-9223372036854775801 - message.cseq)", "a number is too large"),
        ("message.media[1]", "a list is shorter than the index"),
        ("message.media[-1]", "a list is shorter than the index"),
        ("int(message.call_id)", "`int` cannot take its value"),
    ];
    for (text, reason) in cases {
        assert_eq!(evaluate(text), Err(reason.into()), "{text}");
    }
}

#[test]
fn a_mistake_comes_with_its_fix() {
    let cases = [
        ("message.call_di", "did you mean `call_id`?"),
        ("call_id == 'a'", "did you mean `message.call_id`?"),
        ("message.ims_registered", "did you mean `subscriber.ims_registered`?"),
        ("subscriber.sessions.exists(it, it.dnn == 'a')", "a session has no field `dnn`"),
        ("subscriber.sessions.apn", "a list has no fields"),
        ("message.cseq == '7'", "compare like with like"),
        ("message.media == 'audio'", "`value in list`"),
        ("message.failed == false", "never false"),
        ("message.cseq = 7", "compare with `==`"),
        ("message.failed and message.routine", "write `&&`"),
        ("message.cseq ==", "ends too soon"),
        ("", "ends too soon"),
        ("message.call_id.startswith('a')", "did you mean `startsWith`?"),
        ("message.call_id.matches('a+')", "no regular expressions"),
        ("first.cseq == 1", "only in `not_followed_by`"),
    ];
    for (text, fix) in cases {
        let complaint = evaluate(text).unwrap_err();
        assert!(complaint.contains(fix), "{text}: {complaint}");
    }
}

#[test]
fn what_could_take_much_time_memory_or_stack_is_refused() {
    let long = format!("[{}0]", "0, ".repeat(100));
    let cases = [
        format!("{}1{}", "(".repeat(2000), ")".repeat(2000)),
        format!("{}1{}", "[".repeat(2000), "]".repeat(2000)),
        format!("1{}", "+1".repeat(2000)),
        format!("1{}", "<1".repeat(2000)),
        format!("message{}", ".a".repeat(2000)),
        format!("[1]{}", "[0]".repeat(1300)),
        format!("[1]{}", ".map(a,a)".repeat(400)),
        format!("{}1", "true?1:".repeat(500)),
        format!("'{}'", "a".repeat(5000)),
        format!("{long}.all(a, {long}.all(b, a == b))"),
        "[1].all(a, [1].all(b, [1].all(c, a == c)))".into(),
        "[1, 2].map(a, [a, a])".into(),
        "['a'].map(a, a + a)".into(),
    ];
    for text in cases {
        assert!(Expression::value(&text, SIP).is_err(), "{text:.40}");
    }
    let many_alternatives = vec!["message.cseq == 7"; 150].join(" || ");
    assert_eq!(evaluate(&many_alternatives), Ok(json!(true)));
}

#[test]
fn the_deepest_expression_runs_in_half_the_main_threads_stack() {
    let deepest = || evaluate(&format!("message.cseq{}", " + message.cseq".repeat(31)));
    let sum = std::thread::Builder::new().stack_size(4 << 20).spawn(deepest).unwrap().join().unwrap();
    assert_eq!(sum, Ok(json!(7 * 32)));
}

#[test]
fn a_message_cannot_make_nested_loops_long() {
    let nested = "size(message.media.filter(a, message.media.all(b, a == b)))";
    match evaluate_with(1000, nested) {
        Ok(size) => assert!(size.as_u64().is_some_and(|size| size <= 64), "{size}"),
        Err(reason) => assert!(reason.contains("nested loops"), "{reason}"),
    }
}

/// Expressions that parse, of which many are ill-typed.
fn expressions() -> impl Strategy<Value = String> {
    let leaves = [
        "message.cseq",
        "message.code",
        "message.media",
        "message.expires",
        "message.call_id",
        "message.failed",
        "subscriber.sessions",
        "it",
        "0",
        "-1",
        "9223372036854775807",
        "-9223372036854775808",
        "'é'",
        "true",
        "null",
        "[]",
    ];
    let forms = [
        "(A + B)",
        "(A - B)",
        "(A * B)",
        "(A / B)",
        "(A % B)",
        "-(A)",
        "!(A)",
        "(A == B)",
        "(A < B)",
        "(A in B)",
        "(A && B)",
        "(A ? B : A)",
        "(A)[B]",
        "[A, B]",
        "size(A)",
        "int(A)",
        "string(A)",
        "(A).contains(B)",
        "(A).apn",
        "has((A).apn)",
        "(A).map(it, B)",
        "(A).filter(it, B)",
        "(A).exists_one(it, B)",
    ];
    prop::sample::select(leaves.to_vec()).prop_map(String::from).prop_recursive(3, 8, 2, move |part| {
        (prop::sample::select(forms.to_vec()), part.clone(), part)
            .prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
    })
}

proptest! {
    #[test]
    fn every_expression_gives_a_value_or_a_reason(text in expressions()) {
        prop_assert_ne!(evaluate(&text), Err(String::new()));
    }

    #[test]
    fn every_mistake_lies_within_its_text(text in r#"[-a1.,'"\\(){}\[\]?:!=&|é\n xuU]{0,12}"#) {
        prop_assert!(Expression::condition(&text, SIP).err().is_none_or(|mistake| mistake.at <= text.len()));
    }
}
