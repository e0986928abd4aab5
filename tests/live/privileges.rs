//! What the agent keeps once it is attached, and that this is enough.

use std::fs;
use std::os::unix::fs::{PermissionsExt, chown};

use tempfile::TempDir;

use crate::operate::{echo_rule, reload};
use crate::support::traffic::echo_frame;
use crate::support::{Agent, FAR, Host, NEAR, wait_until};

const DAC_OVERRIDE: u64 = 1 << 1;
const NET_ADMIN: u64 = 1 << 12;
const ANOTHER_USER: u32 = 65534;

/// The capture's thread has just these, and no other has more. Gives the names of the threads.
#[track_caller]
fn assert_every_thread_has_only(agent: &Agent, expected: u64) -> Vec<String> {
    let threads = fs::read_dir(format!("/proc/{}/task", agent.id())).unwrap();
    // Some threads are short-lived.
    let statuses = threads.filter_map(|thread| fs::read_to_string(thread.ok()?.path().join("status")).ok());
    let names = statuses.map(|status| {
        let field = |name| status.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim();
        let set = |name| u64::from_str_radix(field(name), 16).unwrap();
        let excess = ["CapPrm:", "CapEff:", "CapBnd:"].map(|name| set(name) & !expected);
        assert_eq!((excess, set("CapInh:") | set("CapAmb:"), field("NoNewPrivs:")), ([0; 3], 0, "1"), "{status}");
        assert!(field("Pid:") != field("Tgid:") || set("CapEff:") == expected, "{status}");
        field("Name:").to_owned()
    });
    names.collect()
}

#[test]
fn no_thread_keeps_more_than_cap_net_admin() {
    needs_root!();
    let (host, folder) = (Host::new(), TempDir::new().unwrap());
    // Some of these threads start before the agent attaches, and some after. Nothing listens on port 9.
    let flags = "-i lo --listen 0 --stdout --output DIR/out --webhook http://127.0.0.1:9/ --spool DIR/spool \
                 --publish nats://127.0.0.1:9 --evidence-dir DIR/evidence --snapshot DIR/state";
    let agent = Agent::start(&host, &flags.replace("DIR", folder.path().to_str().unwrap()));
    for name in ["http", "webhook", "evidence", "publish"] {
        wait_until(&format!("the thread {name} is seen"), || {
            assert_every_thread_has_only(&agent, NET_ADMIN).iter().any(|thread| thread == name)
        });
    }
}

#[test]
fn enforcement_also_keeps_access_to_kamailios_socket() {
    needs_root!();
    let (host, folder) = (Host::new(), TempDir::new().unwrap());
    let [config, socket] = ["coretap.toml", "rpc.sock"].map(|name| folder.path().join(name));
    fs::write(&config, format!("[enforce]\nkamailio = {socket:?}\ndiameter_peers = [\"{FAR}\"]\n")).unwrap();
    let agent = Agent::start(&host, &format!("-i lo --enforce --config {}", config.display()));
    assert_every_thread_has_only(&agent, NET_ADMIN | DAC_OVERRIDE);
}

#[test]
fn an_ethernet_interface_that_returns_is_attached_again_at_the_same_hooks() {
    needs_root!();
    let host = Host::new();
    let make = || host.ip("link add eth0 type veth peer name peer0\nlink set eth0 up\nlink set peer0 up");
    make();
    let agent = Agent::start(&host, "-i eth0");
    assert_every_thread_has_only(&agent, NET_ADMIN);
    host.ip("link delete eth0");
    make();
    wait_until("the agent finds it again", || agent.log().matches("capturing on eth0").count() == 2);
    for end in ["eth0", "peer0"] {
        wait_until("the link is up", || host.ip(&format!("link show {end}")).contains("state UP"));
    }
    host.port("peer0").send(&echo_frame(FAR, NEAR, 1));
    host.port("eth0").send(&echo_frame(NEAR, FAR, 2));
    agent.wait_for_messages(2);

    let log = agent.stop().log;
    let hooks: Vec<_> = log.lines().filter(|line| line.contains("capturing on")).collect();
    assert_eq!(hooks[0], hooks[1]);
}

#[test]
fn files_in_another_users_home_stay_within_reach() {
    needs_root!();
    let (host, home) = (Host::new(), TempDir::new().unwrap());
    let [rules, snapshot] = ["rules.toml", "state"].map(|name| home.path().join(name));
    fs::write(&rules, echo_rule("echo")).unwrap();
    fs::set_permissions(&home, fs::Permissions::from_mode(0o700)).unwrap();
    chown(&home, Some(ANOTHER_USER), Some(ANOTHER_USER)).unwrap();

    let agent = Agent::start(&host, &format!("-i lo --rules {} --snapshot {}", rules.display(), snapshot.display()));
    assert_every_thread_has_only(&agent, NET_ADMIN | DAC_OVERRIDE);
    assert!(!reload(&agent).contains("error"), "{}", agent.log());
    agent.stop();
    assert!(snapshot.exists());
}
