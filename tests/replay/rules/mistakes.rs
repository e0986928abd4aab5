//! `coretap check` on rule files.

use std::fs;

use super::EXAMPLES;
use crate::config::assert_refused;
use crate::support::{coretap, temporary};

const RULE: &str = "version = 1
[[rule]]
name = 'own/rule'
protocol = 'nas-eps'
message = 'Attach Reject'
text = 'Look.'
";

#[test]
fn a_mistake_is_reported_with_its_place_and_the_likely_fix() {
    let with = |more: &str| format!("{RULE}{more}");
    let cases = [
        (
            with("when = 'message.caus == 7'"),
            7,
            "`when`, column 9: a message of NAS-EPS has no field `caus`; did you mean `cause`?",
        ),
        (
            with("when = '''\nmessage.failed\n  && subscriber.imsy == '1'\n'''"),
            9,
            "column 17: a subscriber has no field `imsy`",
        ),
        (with("when = 'message.cause = 7'"), 7, "column 15: unexpected `=`; compare with `==`"),
        (with("when = 'message.call_id == \"a\"'"), 7, "has no field `call_id`"),
        (with("when = 'message.cause'"), 7, "not a condition"),
        (with("wehn = 'true'"), 7, "unknown key `wehn`; did you mean `when`?"),
        (with("severity = 'warn'"), 7, "did you mean `warning`?"),
        (with("type = 'action'\nseverity = 'info'"), 8, "an action has no severity"),
        (with("fields = { imsi = '1' }"), 7, "`imsi` is a record's own key"),
        (with("more_than = { count = 5, within = 60 }"), 7, "such as \"10s\""),
        (with("more_than = { count = 5 }"), 7, "add the key `within`"),
        (with("more_than = { count = 1000000, within = '1s' }"), 7, "at most 100000"),
        (with("[rule.not_followed_by]\nwithin = '1s'\nwhen = 'first.ebbi == 5'"), 9, "did you mean `ebi`?"),
        (with(&RULE.replace("version = 1\n", "")), 8, "`own/rule` is already a rule"),
        (RULE.replace("Look.", "Cause {message.cuase}."), 6, "`text`, column 16"),
        (RULE.replace("Look.", "Cause {message.cause."), 6, "has no partner"),
        (RULE.replace("Reject", "Rejetc"), 5, "did you mean `Attach Reject`?"),
        (RULE.replace("nas-eps", "s1ap"), 5, "did you mean protocol = \"nas-eps\"?"),
        (RULE.replace("nas-eps", "nas-esp"), 4, "did you mean `nas-eps`?"),
        (RULE.replace("own/rule", "My rule"), 3, "such as \"local/attach-storm\""),
        (RULE.replace("own/", "qos-sync/"), 3, "are built in"),
        (RULE.replace("text = 'Look.'", ""), 2, "add the key `text`"),
        (RULE.replace("[[rule]]", "[rule]"), 2, "in double brackets"),
        (RULE.replace("version = 1", "version = 2"), 1, "this coretap reads version 1"),
        ("[qos-sync]\nrepair_window = '5s'".into(), 1, "give policy to --config"),
    ];
    for (text, line, fix) in cases {
        assert_refused(&["check", "--rules"], temporary(text).path(), Some(line), fix);
    }
}

#[test]
fn a_directory_is_read_but_for_editors_leavings_and_one_that_is_missing_is_an_error() {
    let directory = tempfile::tempdir().unwrap();
    for (name, text) in
        [("own.TOML", RULE), ("empty.toml", ""), (".#own.toml", "?"), ("own.toml~", "?"), ("README", "?")]
    {
        fs::write(directory.path().join(name), text).unwrap();
    }
    let output = coretap().args(["check", "--rules", EXAMPLES, "--rules"]).arg(directory.path()).output().unwrap();
    let rules = fs::read_dir(EXAMPLES).unwrap().count() + 1;
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        format!("The configuration is valid, with {rules} rules of your own.\n")
    );
    assert_refused(&["check", "--rules"], &directory.path().join("missing"), None, "cannot read it");
}

#[test]
fn the_rules_in_the_manual_are_valid() {
    let blocks = include_str!("../../../docs/rules.md").split("```toml\n").skip(1);
    let rules: Vec<_> =
        blocks.filter_map(|block| block.split("```").next()).filter(|it| it.contains("[[rule]]")).collect();
    assert!(rules.len() >= 3);
    for rule in rules {
        let output = coretap().args(["check", "--rules"]).arg(temporary(rule).path()).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
}
