//! Drives headless Chromium over its DevTools pipe, with real keys and clicks.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, geteuid, kill_process_group};
use serde_json::{Value, json};
use tempfile::TempDir;

/// Names the browser, where it is not on PATH under one of `NAMES`.
const SETTING: &str = "CORETAP_CHROMIUM";
const NAMES: [&str; 3] = ["chromium", "chromium-browser", "google-chrome"];
const PATIENCE: Duration = Duration::from_secs(180);
const FLAGS: [&str; 10] = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--window-size=1400,900",
];

pub struct Browser {
    child: Child,
    replies: Receiver<Value>,
    calls: u64,
    session: Value,
    folder: TempDir,
    /// Exceptions, dialogs, and what the content security policy refused.
    pub complaints: Vec<String>,
    /// The scheme of each URL that was asked for.
    pub schemes: Vec<String>,
}

impl Browser {
    pub fn start() -> Self {
        let folders: Vec<_> = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
        let found = NAMES.iter().flat_map(|name| folders.iter().map(move |it| it.join(name))).find(|it| it.is_file());
        let program = std::env::var_os(SETTING).map(Into::into).or(found);
        let program =
            program.unwrap_or_else(|| panic!("Chromium is missing; run `cargo xtask test`, or set {SETTING}"));
        let folder = TempDir::new().unwrap();
        // It takes commands on descriptor 3, and answers on 4.
        let mut child = Command::new("sh")
            .args(["-c", r#"exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#, "sh"])
            .arg(program)
            .args(FLAGS)
            .arg(format!("--user-data-dir={}", folder.path().join("profile").display()))
            .args(geteuid().is_root().then_some("--no-sandbox"))
            .env("TMPDIR", folder.path())
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (output, (sender, replies)) = (BufReader::new(child.stdout.take().unwrap()), mpsc::channel());
        std::thread::spawn(move || {
            let mut replies = output.split(0).map_while(|reply| serde_json::from_slice(&reply.ok()?).ok());
            replies.try_for_each(|reply| sender.send(reply))
        });

        let (complaints, schemes) = Default::default();
        let mut browser = Self { child, replies, calls: 0, session: Value::Null, folder, complaints, schemes };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}))["targetId"].take();
        let attach = json!({"targetId": target, "flatten": true});
        browser.session = browser.call("Target.attachToTarget", attach)["sessionId"].take();
        for domain in ["Page", "Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.call("Emulation.setFocusEmulationEnabled", json!({"enabled": true}));
        browser.prefer("light");
        browser
    }

    /// From a file, as a reader would.
    pub fn open(&mut self, name: &str, content: &str) {
        let path = self.folder.path().join(format!("{}-{name}", self.calls));
        std::fs::write(&path, content).unwrap();
        let url = format!("file://{}", path.display());
        self.call("Page.navigate", json!({"url": url}));
        self.wait_until(&format!("location.href === {url:?} && document.readyState === 'complete'"));
    }

    pub fn prefer(&mut self, scheme: &str) {
        let features = json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]});
        self.call("Emulation.setEmulatedMedia", features);
    }

    #[track_caller]
    pub fn value(&mut self, expression: &str) -> Value {
        let mut reply = self.call("Runtime.evaluate", json!({"expression": expression, "returnByValue": true}));
        assert!(reply["exceptionDetails"].is_null(), "{expression}: {reply}");
        reply["result"]["value"].take()
    }

    #[track_caller]
    pub fn text(&mut self, expression: &str) -> String {
        self.value(expression).as_str().unwrap().into()
    }

    /// What a reader sees in each element that matches.
    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        let shown = format!("[...document.querySelectorAll({selector:?})].filter(it => it.checkVisibility())");
        serde_json::from_value(self.value(&format!("{shown}.map(it => it.innerText)"))).unwrap()
    }

    #[track_caller]
    pub fn wait_until(&mut self, condition: &str) {
        let (deadline, ask) = (Instant::now() + PATIENCE, json!({"expression": condition, "returnByValue": true}));
        // While a page is being replaced, there is nothing to ask.
        while self.attempt("Runtime.evaluate", ask.clone())["result"]["result"]["value"] != true {
            assert!(Instant::now() < deadline, "never true: {condition}; {:?}", self.complaints);
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    /// A key by its name, or a character.
    pub fn press(&mut self, key: &str) {
        let (code, text) = match key {
            "Tab" => (9, ""),
            "Enter" => (13, "\r"),
            _ => (0, if key.len() == 1 { key } else { "" }),
        };
        for (kind, text) in [("keyDown", text), ("keyUp", "")] {
            let event = json!({"type": kind, "key": key, "text": text, "windowsVirtualKeyCode": code});
            self.call("Input.dispatchKeyEvent", event);
        }
    }

    pub fn write(&mut self, text: &str) {
        self.call("Input.insertText", json!({"text": text}));
    }

    /// On the first element that matches and shows these words.
    #[track_caller]
    pub fn click(&mut self, selector: &str, words: &str) {
        let point = self.value(&format!(
            "{{ const all = [...document.querySelectorAll({selector:?})];
               const it = all.find(it => it.checkVisibility() && it.innerText.includes({words:?}));
               it.scrollIntoView({{block: 'center'}});
               const {{x, y, width, height}} = it.getBoundingClientRect();
               [x + width / 2, y + height / 2] }}"
        ));
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({"type": kind, "x": point[0], "y": point[1], "button": "left", "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        let mut reply = self.attempt(method, parameters);
        assert!(reply["error"].is_null(), "{method}: {reply}");
        reply["result"].take()
    }

    fn attempt(&mut self, method: &str, parameters: Value) -> Value {
        self.calls += 1;
        let mut call = json!({"id": self.calls, "method": method, "params": parameters});
        if !self.session.is_null() {
            call["sessionId"] = self.session.clone();
        }
        self.child.stdin.as_mut().unwrap().write_all(format!("{call}\0").as_bytes()).expect("Chromium has gone");
        loop {
            let reply = self.replies.recv_timeout(PATIENCE).unwrap_or_else(|error| panic!("{method}: {error}"));
            match reply["method"].as_str() {
                None if reply["id"] == self.calls => return reply,
                Some("Page.javascriptDialogOpening") => panic!("a script ran: {reply}"),
                Some("Runtime.exceptionThrown") => self.complaints.push(reply.to_string()),
                Some("Log.entryAdded") if reply["params"]["entry"]["level"] == "error" => {
                    self.complaints.push(reply.to_string())
                }
                Some("Network.requestWillBeSent") => {
                    let url = reply["params"]["request"]["url"].as_str().unwrap();
                    self.schemes.extend(url.split(':').next().map(String::from));
                }
                _ => {}
            }
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        let _ = self.child.wait();
    }
}
