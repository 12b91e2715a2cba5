//! The page for students who have only a browser, in headless Chromium.

use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::class::{MARKUP, free_address, quiz};
use crate::support::screen::{Process, Screen, eventually};
use crate::support::skip;

/// The status and the body. With a body it is a POST.
fn fetch(url: &str, token: &str, body: Option<String>) -> Option<(u16, Value)> {
    let agent =
        ureq::Agent::new_with_config(ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build());
    let bearer = format!("Bearer {token}");
    let mut response = match body {
        Some(body) => agent.post(url).header("Authorization", bearer).send(body),
        None => agent.get(url).header("Authorization", bearer).call(),
    }
    .ok()?;
    Some((
        response.status().as_u16(),
        serde_json::from_slice(&response.body_mut().read_to_vec().ok()?).unwrap_or_default(),
    ))
}

/// Driven by WebDriver.
struct Browser {
    session: String,
    _driver: Process,
}

impl Browser {
    fn start() -> Option<Self> {
        let address = free_address();
        let mut driver = Command::new("chromedriver");
        let Ok(driver) =
            driver.arg(address.replace("127.0.0.1:", "--port=")).stdout(Stdio::null()).spawn().map(Process)
        else {
            skip("chromedriver is not installed");
            return None;
        };
        let quiet =
            "--headless --disable-gpu --disable-quic --disable-background-networking --disable-component-update";
        let is_root = Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n");
        let flags = quiet
            .split(' ')
            .chain(["--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1", "--window-size=500,1000"]);
        let flags = Vec::from_iter(flags.chain(is_root.then_some("--no-sandbox")));
        let wish = json!({ "capabilities": { "alwaysMatch": { "goog:chromeOptions": { "args": flags } } } });
        let (_, made) = eventually("the driver listens", || {
            fetch(&format!("http://{address}/session"), "", Some(wish.to_string()))
        });
        let id = made["value"]["sessionId"].as_str().unwrap_or_else(|| panic!("{made}"));
        Some(Self { session: format!("http://{address}/session/{id}"), _driver: driver })
    }

    fn command(&self, path: &str, body: Value) -> Option<Value> {
        fetch(&format!("{}/{path}", self.session), "", Some(body.to_string()))
            .filter(|own| own.0 == 200)
            .map(|mut own| own.1["value"].take())
    }

    fn element(&self, selector: &str) -> Option<Value> {
        self.command("element", json!({ "using": "css selector", "value": selector }))
    }

    #[track_caller]
    fn act(&self, selector: &str, action: &str, body: Value) {
        let id = || Some(self.element(selector)?.as_object()?.values().next()?.as_str()?.to_owned());
        eventually(selector, || self.command(&format!("element/{}/{action}", id()?), body.clone()));
    }

    #[track_caller]
    fn wait_until(&self, condition: &str) {
        let script = json!({ "script": format!("const $ = (id) => document.getElementById(id); return {condition}"), "args": [] });
        eventually(condition, || self.command("execute/sync", script.clone()).filter(|met| *met == true));
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = ureq::Agent::new_with_config(ureq::Agent::config_builder().proxy(None).build())
            .delete(&self.session)
            .call();
    }
}

#[test]
fn a_browser_watches_the_view_and_answers_and_all_text_stays_text() {
    let (sandbox, page) = (quiz(""), free_address());
    let arguments = ["scene.toml", "--host", &free_address(), "--code", "PINK42", "--page", &page];
    let Some((host, browser)) = Screen::open(&sandbox, &arguments).zip(Browser::start()) else { return };
    assert_eq!(host.app.count("The page is not encrypted"), 1);
    let status = |path: &str, body: Option<&str>| {
        fetch(&format!("http://{page}{path}"), "PINK42", body.map(Into::into)).unwrap().0
    };
    assert_eq!(
        [status("/state", None), status("/picture", None), status("/answer", Some("{}")), status("/scene.toml", None)],
        [401, 401, 401, 404]
    );
    assert_eq!(
        [status("/join", Some(r#"{"code": "PINK", "name": ""}"#)), status("/join", Some(&" ".repeat(5000)))],
        [403, 413]
    );

    browser.command("url", json!({ "url": format!("http://{page}/#PINK42") }));
    browser.act("#name", "value", json!({ "text": "<b>Jan 5" }));
    browser.act("#join", "click", json!({}));
    // The red ball is 20 mm from the middle, of the 44 mm to the edge.
    let is_red = |x: u32| {
        format!("(([r, g]) => r > 200 && g < 60)($('view').getContext('2d').getImageData({x}, 320, 1, 1).data)")
    };
    browser.wait_until(&is_red(176));
    host.press("Play the lesson");
    browser.wait_until(&format!(
        "$('text').textContent === {} && !document.querySelector('img') && document.title !== 'run'",
        json!(MARKUP)
    ));
    browser.act("#reply button:last-child", "click", json!({}));
    browser.wait_until("$('verdict').textContent === 'Right.\\nThey face you.'");

    host.press("Next");
    host.app.wait_for("reached step 2");
    browser.wait_until(&format!("{} && $('verdict').textContent === ''", is_red(464)));
    let moves = [
        json!({ "type": "pointerMove", "origin": browser.element("#view"), "x": 110, "y": 0 }),
        json!({ "type": "pointerDown", "button": 0 }),
        json!({ "type": "pointerUp", "button": 0 }),
    ];
    browser.command("actions", json!({ "actions": [{ "type": "pointer", "id": "finger", "actions": moves }] }));
    // The teacher turns away before it is sent.
    host.send("mousemove 900 650 sleep 0.5 mousedown 1 sleep 0.5 mousemove 600 650 sleep 0.5 mouseup 1");
    browser.wait_until("Math.abs(state.overlay.camera.position[0]) > 100");
    browser.act("#send", "click", json!({}));
    browser.wait_until("$('verdict').className === 'right'");

    host.press("Next");
    // A reload keeps the seat.
    browser.command("refresh", json!({}));
    browser.act("#typed", "value", json!({ "text": "@SUM(A1)" }));
    browser.act("#send", "click", json!({}));
    browser.wait_until("$('verdict').textContent.includes('The answer is: Green ball')");
    host.press("Lesson");
    host.press("Export scores…");
    host.key("Return");
    let scores = String::from_utf8(sandbox.read("scores.csv")).unwrap();
    assert_eq!(scores.lines().nth(3), Some(r#""'<b>Jan 5",2,3,"Balls",3,"Name it.","'@SUM(A1)",0"#), "{scores}");
}
