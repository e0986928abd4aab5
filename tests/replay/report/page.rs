//! The page in a browser.

use coretap_synth::{Attach, Capture, Cipher, Network};
use serde_json::json;

use super::browser::Browser;
use super::report;
use crate::support::replay;
use crate::trace::captures::*;

fn opened(capture: &[u8]) -> Browser {
    let mut browser = Browser::start();
    browser.open("report.html", &report(capture, &[]));
    browser
}

fn wait_for_ladder(browser: &mut Browser, name: &str) {
    let heading = "document.querySelector('#story-name')";
    browser.wait_until(&format!("{heading}.checkVisibility() && {heading}.innerText.includes({name:?})"));
}

fn focused(browser: &mut Browser) -> String {
    browser.text("document.activeElement.innerText")
}

#[track_caller]
fn assert_shows(browser: &mut Browser, selector: &str, words: &[&str]) {
    let shown = browser.texts(selector).join("\n");
    assert!(words.iter().all(|words| shown.contains(words)), "{words:?} in {selector}:\n{shown}");
}

#[track_caller]
fn assert_quiet(browser: &Browser) {
    assert_eq!(browser.complaints, [""; 0]);
    assert!(browser.schemes.iter().all(|scheme| scheme == "file" || scheme == "data"), "{:?}", browser.schemes);
}

#[test]
fn the_overview_groups_by_cause_and_leads_to_the_evidence() {
    let mut net = Network::new();
    let mut ciphered = net.subscriber();
    ciphered.cipher = Cipher::Opaque;
    ciphered.attach(&mut net, Attach::Plain);
    fall_back(&mut net.subscriber(), &mut net);
    (0..6).for_each(|_| refuse(&mut net.subscriber(), &mut net, 7));
    let capture = net.finish().pcap();
    let mut browser = opened(&capture);

    assert_eq!(
        browser.texts("#causes > .cause h3"),
        ["EPS services not allowed (7)", "Radio resources not available (25)"]
    );
    assert_eq!(browser.texts("#causes > .cause .tally b"), ["6 subscribers, 6 times", "1 subscriber, once"]);
    assert_shows(&mut browser, "#procedure-rows tr:first-child", &["Attach Request", "6", " ms"]);
    assert_shows(&mut browser, "#blind-spots", &["Ciphering hid"]);
    assert_eq!(browser.texts("#left-out"), ["Nothing."]);
    browser.click(".cause button", "All 6");
    assert_eq!(browser.texts("#subscriber-rows tr").len(), 6);

    browser.click("#chart .marks a", "");
    wait_for_ladder(&mut browser, CALLER);
    assert!(focused(&mut browser).contains("Radio resources not available (25)"));
    let records = replay(&capture);
    let last = records.one(json!({"rule": "procedure/failed", "cause": 487}));
    let evidence: Vec<_> = last["frames"].as_array().unwrap().iter().map(ToString::to_string).collect();
    assert_eq!(browser.texts(".cited .stamp :last-child"), evidence);

    browser.click(".step.evidence", "E-RAB Setup Response");
    assert_shows(&mut browser, "#details", &["eNB → MME", "failed_ebis\n7", "cause\n25", "192.0.2.31:36412"]);
    assert_quiet(&browser);
}

#[test]
fn it_works_by_keyboard_in_light_and_dark() {
    let mut browser = opened(&fallback());
    browser.press("/");
    browser.write(&format!("+{CALLERS_NUMBER}"));
    assert_eq!(browser.texts("#subscriber-rows a"), [format!("IMSI {CALLER}")]);
    ["ArrowDown", "Enter"].into_iter().for_each(|key| browser.press(key));
    wait_for_ladder(&mut browser, CALLER);

    browser.press("ArrowDown");
    assert_shows(&mut browser, "#details", &["Attach Request", "stated_imsi", CALLER]);
    ["End", "p", "p", "p", "n"].into_iter().for_each(|key| browser.press(key));
    assert!(focused(&mut browser).contains("procedure/failed"));
    ["Tab", "Enter"].into_iter().for_each(|key| browser.press(key));
    assert!(focused(&mut browser).contains("INVITE"), "the panel leads to the first of the evidence");
    ["Escape", "Escape"].into_iter().for_each(|key| browser.press(key));
    browser.wait_until(&format!("document.activeElement.closest('tr')?.innerText.includes('{CALLER}') === true"));

    browser.press("/");
    browser.write("00101");
    browser.press("Enter");
    wait_for_ladder(&mut browser, CALLER);
    browser.press("]");
    wait_for_ladder(&mut browser, HEALTHY);

    let is_dark = "Number(getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0]) < 64";
    assert_eq!(browser.value(is_dark), false);
    browser.prefer("dark");
    browser.wait_until(is_dark);
    browser.click("#theme", "Light theme");
    assert_eq!(browser.value(is_dark), false);
    assert_quiet(&browser);
}

#[test]
fn markup_from_the_wire_stays_text_and_the_policy_would_stop_it_anyway() {
    let mut browser = opened(&hostile());
    let strangers = "document.querySelectorAll('img, body script:not([type]) ~ *').length";
    assert_shows(&mut browser, "#subscriber-rows", &[r"sip:<img src=x>\u{1b}[2J"]);
    assert_eq!(browser.value(strangers), 0);
    browser.click("#subscriber-rows a", HEALTHY);
    wait_for_ladder(&mut browser, HEALTHY);
    let shown = HOSTILE.replace('\x1b', r"\u{1b}").replace('\u{202e}', r"\u{202e}");
    assert_shows(&mut browser, "#ladder", &["</script><img src=x onerror=alert(1)>", r"\u{1b}[2j\u{202e}"]);
    browser.click(".step", "500 Server");
    assert_shows(&mut browser, "#details", &[&shown]);
    assert_eq!(browser.value(strangers), 0);
    assert!(!browser.text("document.body.innerText").contains(['\x1b', '\u{202e}']));
    assert_quiet(&browser);

    let page = report(&hostile(), &[]).replace("</body>", "<script>alert(1)</script><img src=beside.png></body>");
    browser.open("tampered.html", &page);
    let refused = |directive: &str| browser.complaints.iter().any(|it| it.contains(directive));
    assert!(refused("script-src") && refused("img-src"), "{:?}", browser.complaints);
}

#[test]
fn ten_thousand_subscribers_are_searched_and_opened_and_what_is_left_out_is_said() {
    let mut net = Network::new();
    let mut talker = net.subscriber();
    talker.attach(&mut net, Attach::Plain);
    (0..1100).for_each(|_| talker.modify_bearers(&mut net, 1));
    (1..10_000).for_each(|_| refuse(&mut net.subscriber(), &mut net, 7));
    let mut browser = opened(&net.finish().pcap());

    assert_eq!(browser.texts("#causes > .cause .tally b"), ["9,999 subscribers, 9,999 times"]);
    assert!(browser.value("document.querySelectorAll('*').length").as_u64().unwrap() < 2000);
    assert_shows(&mut browser, "#left-out", &["are left out of 1 ladder", "Decoded fields are left out"]);
    for (imsi, words) in [("001010000010000", "Attach Reject"), (HEALTHY, "messages left out for want of room")] {
        browser.press("/");
        browser.write(imsi);
        browser.press("Enter");
        wait_for_ladder(&mut browser, imsi);
        assert_shows(&mut browser, "#ladder", &[words]);
    }
    assert_quiet(&browser);

    browser.open("empty.html", &report(&Capture::default().pcap(), &[]));
    assert_shows(&mut browser, "#causes", &["no signalling"]);
    assert_quiet(&browser);
}
