//! Watches the page, and loads it again when it fails, crashes or hangs.

use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::address::public_part;
use crate::browser::Browser;
use crate::{Address, PageState, Phase, notice};

/// The pause before a page that has failed is tried again. It doubles with each failure in a row.
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
/// How often the page is asked whether it is alive.
const PROBE_INTERVAL: Duration = Duration::from_secs(2);
/// How long a page or a server may take to answer. This doubles whenever one has not, so that a slow board
/// still gets its page.
const FIRST_PATIENCE: Duration = Duration::from_secs(15);
const MOST_PATIENCE: Duration = Duration::from_secs(240);
/// A page that has been well for this long gets the first pause and the first patience again.
const RECOVERY: Duration = Duration::from_secs(600);
/// How long a page's alert waits for a visitor.
const DIALOG_TIME: Duration = Duration::from_secs(60);
/// How long another window may stay blank before it is closed.
const BLANK_TIME: Duration = Duration::from_secs(3);

/// The error says why the browser must be started again.
type Step = Result<(), &'static str>;

/// What the page is expected to do next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wait {
    /// Nothing is expected. The page is probed after [`PROBE_INTERVAL`].
    Idle,
    /// The browser answers the last set-up command, which has this id. A page that was loaded before
    /// the answer would go unwatched.
    SetUp(u64),
    /// The page answers the probe with this id.
    Probe(u64),
    /// The web server answers. Meanwhile the browser holds back any probe.
    Server,
    /// The notice replaces the page. Until then the page is not loaded again, since a load would cancel the notice.
    Notice,
    /// A visitor closes the page's alert. An open alert holds back any probe.
    Visitor,
    /// The page's renderer ends, since it has been told to crash.
    Crash,
}

/// The one window of a running browser.
struct Window {
    /// The id of the window's target, which is also that of its main frame.
    target: String,
    session: Option<String>,
    /// The other windows that have opened, each with the time at which it did.
    others: Vec<(String, Instant)>,
}

pub(crate) struct Page {
    start: Address,
    state: PageState,
    state_file: PathBuf,
    window: Option<Window>,
    wait: (Wait, Instant),
    patience: Duration,
    pause: Duration,
    failed_at: Instant,
    retry_at: Option<Instant>,
    /// The cause that the notice on screen gives.
    notice: Option<String>,
    /// The load in progress is of the start page, and we began it.
    is_loading_start: bool,
}

fn is_web(url: &str) -> bool {
    url.starts_with("http://") || url.starts_with("https://")
}

/// Words for the reason of a failed request, such as `ConnectionRefused`.
fn describe(reason: &str) -> String {
    match reason {
        "ConnectionRefused" => "the connection is refused".into(),
        "NameNotResolved" => "the host's name cannot be resolved".into(),
        "InternetDisconnected" | "AddressUnreachable" => "there is no route to the server".into(),
        "TimedOut" => "the server does not answer".into(),
        "Failed" => {
            "the request has failed; a wrong certificate or a wrong clock can cause that".into()
        }
        other => format!("the request has failed ({other})"),
    }
}

impl Page {
    pub(crate) fn new(start: Address, state_file: PathBuf) -> Self {
        Self {
            state: PageState {
                address: public_part(start.as_str()),
                ..PageState::default()
            },
            start,
            state_file,
            window: None,
            wait: (Wait::Idle, Instant::now()),
            patience: FIRST_PATIENCE,
            pause: FIRST_PAUSE,
            failed_at: Instant::now(),
            retry_at: None,
            notice: None,
            is_loading_start: false,
        }
    }

    /// Starts to watch a new browser.
    pub(crate) fn begin(&mut self, browser: &mut Browser) {
        (self.window, self.retry_at, self.notice) = (None, None, None);
        self.expect(Wait::Idle);
        self.publish();
        browser.send(None, "Target.setDiscoverTargets", json!({"discover": true}));
        browser.send(
            None,
            "Browser.setDownloadBehavior",
            json!({"behavior": "deny"}),
        );
    }

    pub(crate) fn is_attached(&self) -> bool {
        self.session().is_some()
    }

    fn session(&self) -> Option<&str> {
        self.window.as_ref()?.session.as_deref()
    }

    fn tell(&self, browser: &mut Browser, method: &str, parameters: Value) -> u64 {
        browser.send(self.session(), method, parameters)
    }

    fn expect(&mut self, wait: Wait) {
        self.wait = (wait, Instant::now());
    }

    fn publish(&self) {
        let (new, text) = (
            self.state_file.with_extension("new"),
            json!(self.state).to_string(),
        );
        if let Err(cause) = fs::write(&new, text).and_then(|()| fs::rename(new, &self.state_file)) {
            log::debug!("the page's state cannot be written: {cause}");
        }
    }

    /// Records that the page has failed. The same cause is logged once.
    pub(crate) fn note_fault(&mut self, cause: String) {
        if self.state.state != Phase::Failed || self.state.last_failure.as_ref() != Some(&cause) {
            log::warn!(
                "{} is tried again, since {cause}",
                self.state.address.escape_debug()
            );
        }
        if std::mem::replace(&mut self.failed_at, Instant::now()).elapsed() > RECOVERY {
            (self.pause, self.patience) = (FIRST_PAUSE, FIRST_PATIENCE);
        }
        (self.state.state, self.state.last_failure) = (Phase::Failed, Some(cause));
        self.state.failures += 1;
        self.publish();
    }

    fn retry_later(&mut self) {
        self.retry_at = Some(Instant::now() + self.pause);
        self.pause = (self.pause * 2).min(LONGEST_PAUSE);
    }

    fn fail(&mut self, cause: String) {
        self.note_fault(cause);
        self.retry_later();
    }

    fn load_start(&mut self, browser: &mut Browser) {
        (self.retry_at, self.is_loading_start) = (None, true);
        self.tell(
            browser,
            "Page.navigate",
            json!({"url": self.start.as_str()}),
        );
    }

    /// Replaces whatever shows, such as the browser's own page for an error, with the notice.
    fn show_notice(&mut self, browser: &mut Browser, cause: String) {
        let url = format!(
            "data:text/html;base64,{}",
            BASE64_STANDARD.encode(notice::html(&cause))
        );
        self.tell(browser, "Page.navigate", json!({"url": url}));
        self.notice = Some(cause);
        self.expect(Wait::Notice);
    }

    /// Acts on a message from the browser.
    pub(crate) fn handle(&mut self, browser: &mut Browser, message: &Value) -> Step {
        let details = &message["params"];
        let target = self.window.as_ref().map(|it| it.target.clone());
        let is_ours = |id: &Value| id.is_string() && id.as_str() == target.as_deref();
        match message["method"].as_str().unwrap_or_default() {
            "" if message["id"].as_u64().map(Wait::Probe) == Some(self.wait.0) => {
                self.take_title(&message["result"]["result"]["value"])
            }
            "" if message["id"].as_u64().map(Wait::SetUp) == Some(self.wait.0) => {
                self.expect(Wait::Idle);
                self.load_start(browser);
            }
            "Page.domContentEventFired" if self.notice.is_none() && self.is_loading_start => {
                // The Back key must lead neither to the blank page nor to a notice.
                self.tell(browser, "Page.resetNavigationHistory", json!({}));
                // After a crash no page has the keyboard.
                self.tell(browser, "Page.bringToFront", json!({}));
                self.is_loading_start = self.state.state != Phase::Shown;
            }
            "Target.targetCreated" | "Target.targetInfoChanged"
                if details["targetInfo"]["type"] == "page" =>
            {
                self.follow_window(browser, &details["targetInfo"]);
            }
            "Target.attachedToTarget" if is_ours(&details["targetInfo"]["targetId"]) => {
                self.attach(browser, details["sessionId"].as_str());
            }
            "Target.targetDestroyed" if is_ours(&details["targetId"]) => {
                return Err("its window was closed");
            }
            "Target.targetCrashed" if is_ours(&details["targetId"]) => {
                if self.wait.0 != Wait::Crash {
                    self.note_fault("its renderer has crashed or was killed".into());
                }
                self.show_notice(browser, self.state.last_failure.clone().unwrap_or_default());
                self.retry_later();
            }
            "Fetch.requestPaused" if is_ours(&details["frameId"]) => {
                self.follow_request(browser, details)
            }
            "Fetch.requestPaused" => drop(self.tell(
                browser,
                "Fetch.continueRequest",
                json!({"requestId": details["requestId"]}),
            )),
            "Page.frameNavigated" if is_ours(&details["frame"]["id"]) => {
                self.follow_document(browser, &details["frame"])
            }
            // A navigation that ends without a document, as for a download, no longer holds back the probes.
            "Page.frameStoppedLoading"
                if is_ours(&details["frameId"]) && self.wait.0 == Wait::Server =>
            {
                self.expect(Wait::Idle)
            }
            "Page.javascriptDialogOpening" if details["type"] == "beforeunload" => {
                self.tell(
                    browser,
                    "Page.handleJavaScriptDialog",
                    json!({"accept": true}),
                );
            }
            "Page.javascriptDialogOpening" => self.expect(Wait::Visitor),
            "Page.javascriptDialogClosed" => self.expect(Wait::Idle),
            _ => {}
        }
        Ok(())
    }

    /// Takes in the answer to a probe.
    fn take_title(&mut self, title: &Value) {
        self.expect(Wait::Idle);
        if let Some(title) = title
            .as_str()
            .filter(|it| self.notice.is_none() && *it != self.state.title)
        {
            self.state.title = title.chars().take(200).collect();
            self.publish();
        }
    }

    fn attach(&mut self, browser: &mut Browser, session: Option<&str>) {
        if let Some(window) = &mut self.window {
            window.session = session.map(Into::into);
        }
        let stages = ["Request", "Response"]
            .map(|it| json!({"resourceType": "Document", "requestStage": it}));
        self.tell(browser, "Page.enable", json!({}));
        self.tell(
            browser,
            "Page.setInterceptFileChooserDialog",
            json!({"enabled": true, "cancel": true}),
        );
        self.tell(browser, "Fetch.enable", json!({"patterns": stages}));
        let id = self.tell(
            browser,
            "Page.addScriptToEvaluateOnNewDocument",
            json!({"source": include_str!("page.js")}),
        );
        self.expect(Wait::SetUp(id));
    }

    /// Adopts the browser's first window. Any other is closed, and its page is loaded in the first.
    fn follow_window(&mut self, browser: &mut Browser, info: &Value) {
        let [id, url] = ["targetId", "url"].map(|key| info[key].as_str().unwrap_or_default());
        let Some(window) = &mut self.window else {
            browser.send(
                None,
                "Target.attachToTarget",
                json!({"targetId": id, "flatten": true}),
            );
            self.window = Some(Window {
                target: id.into(),
                session: None,
                others: Vec::new(),
            });
            return;
        };
        if id == window.target {
            return;
        }
        if url.is_empty() || url == "about:blank" {
            window.others.push((id.into(), Instant::now()));
        } else {
            browser.send(None, "Target.closeTarget", json!({"targetId": id}));
            if is_web(url) || self.start.folder().is_some_and(|it| url.starts_with(it)) {
                self.tell(browser, "Page.navigate", json!({"url": url}));
            }
        }
    }

    /// Lets the main frame's request go on, or answers it with the notice if it has failed.
    fn follow_request(&mut self, browser: &mut Browser, request: &Value) {
        let (id, status) = (
            &request["requestId"],
            request["responseStatusCode"].as_u64(),
        );
        let cause = match (request["responseErrorReason"].as_str(), status) {
            (Some("Aborted"), _) => None,
            (Some(reason), _) => Some(describe(reason)),
            // The statuses 401 and 407 ask for a password. A site's own page for a wrong link is left to show.
            (_, Some(401 | 407)) => None,
            (_, Some(status)) if status >= 500 || status >= 400 && self.is_loading_start => {
                Some(format!("the server answers {status}"))
            }
            _ => None,
        };
        if self.wait.0 == Wait::Notice {
            self.notice = None;
        }
        let is_answered = status.is_some() || request["responseErrorReason"].is_string();
        self.expect(if is_answered {
            Wait::Idle
        } else {
            Wait::Server
        });
        let Some(cause) = cause else {
            if status.is_some_and(|it| !(300..400).contains(&it)) {
                self.notice = None;
            }
            self.tell(browser, "Fetch.continueRequest", json!({"requestId": id}));
            return;
        };
        // Aborting keeps the page that shows, so the browser's own page for the error is never seen.
        self.tell(
            browser,
            "Fetch.failRequest",
            json!({"requestId": id, "errorReason": "Aborted"}),
        );
        self.state.address = public_part(request["request"]["url"].as_str().unwrap_or_default());
        if self.notice.as_ref() != Some(&cause) {
            self.show_notice(browser, cause.clone());
        }
        self.fail(cause);
    }

    /// Takes note of a new document in the main frame.
    fn follow_document(&mut self, browser: &mut Browser, frame: &Value) {
        let url = frame["url"].as_str().unwrap_or_default();
        self.expect(Wait::Idle);
        if url.starts_with("data:") && self.state.state == Phase::Failed {
            return;
        }
        if !frame["unreachableUrl"].is_null()
            || !is_web(url) && !url.starts_with("file:") && !url.starts_with("blob:")
        {
            let cause = "the browser cannot open it, or may not; a wrong certificate or a wrong clock can cause that";
            self.show_notice(browser, cause.into());
            return self.fail(cause.into());
        }
        if self.state.state == Phase::Failed {
            log::info!("the page has loaded");
        }
        (self.notice, self.retry_at) = (None, None);
        (self.state.state, self.state.address) = (Phase::Shown, public_part(url));
        self.publish();
    }

    /// Does what is due.
    pub(crate) fn tick(&mut self, browser: &mut Browser) -> Step {
        let Some(window) = self.window.as_mut().filter(|it| it.session.is_some()) else {
            return match self.wait.1.elapsed() > MOST_PATIENCE * 2 {
                true => Err("the browser has hung"),
                false => Ok(()),
            };
        };
        for (id, _) in window
            .others
            .extract_if(.., |it| it.1.elapsed() > BLANK_TIME)
        {
            browser.send(None, "Target.closeTarget", json!({"targetId": id}));
        }
        if self.wait.0 != Wait::Notice && self.retry_at.is_some_and(|due| due <= Instant::now()) {
            self.load_start(browser);
        }
        let (wait, waited) = (self.wait.0, self.wait.1.elapsed());
        match wait {
            Wait::Idle if waited > PROBE_INTERVAL => {
                let id = self.tell(
                    browser,
                    "Runtime.evaluate",
                    json!({"expression": "document.title.slice(0, 200).toWellFormed()"}),
                );
                self.expect(Wait::Probe(id));
            }
            Wait::Visitor if waited > DIALOG_TIME => {
                self.tell(
                    browser,
                    "Page.handleJavaScriptDialog",
                    json!({"accept": false}),
                );
                self.expect(Wait::Idle);
            }
            Wait::Probe(_) if waited > self.patience => {
                self.note_fault("it hangs; its script may be in a loop".into());
                self.tell(browser, "Page.crash", json!({}));
                self.patience = (self.patience * 2).min(MOST_PATIENCE);
                self.expect(Wait::Crash);
            }
            Wait::Server if waited > self.patience => {
                let cause = describe("TimedOut");
                self.show_notice(browser, cause.clone());
                self.fail(cause);
                self.patience = (self.patience * 2).min(MOST_PATIENCE);
            }
            Wait::Notice if waited > self.patience => {
                (self.notice, self.patience) = (None, (self.patience * 2).min(MOST_PATIENCE));
                self.expect(Wait::Idle);
            }
            Wait::SetUp(_) if waited > MOST_PATIENCE => return Err("the browser has hung"),
            Wait::Crash if waited > self.patience => return Err("the browser has hung"),
            _ => {}
        }
        Ok(())
    }
}
