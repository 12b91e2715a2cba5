//! DICOMweb, against a real Orthanc and against servers that misbehave.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};

use crate::dicom::assert_is_ramp;
use crate::support::screen::{Screen, eventually};
use crate::support::servers::{BASIC, Orthanc, PASSWORD, mock};
use crate::support::{Sandbox, assert_one_message};

const TWO_FILES: &str = r#"[{"0020000E": {"Value": ["1.2"]}, "00201209": {"Value": [2]}}]"#;
const ONE_PART: &str = "Content-Type: multipart/related; boundary=b\r\n\r\n--b\r\n\r\nfirst\r\n--b";

fn signed_in(sandbox: &Sandbox, password: &str, arguments: &[&str]) -> Output {
    let arguments = [&["pacs"], arguments, &["--user", "reader", "--certificate", "authority.pem", "--json"]].concat();
    sandbox.command(&arguments).env("VOXLOUPE_PACS_PASSWORD", password).output().unwrap()
}

fn answer(stream: &mut TcpStream, status: u16, rest: &str) {
    write!(stream, "HTTP/1.1 {status} X\r\nConnection: close\r\n{rest}").unwrap();
}

/// Until the other side hangs up.
fn stall(stream: &mut TcpStream) {
    let _ = stream.read_to_end(&mut Vec::new());
}

fn file_count(sandbox: &Sandbox) -> usize {
    walkdir::WalkDir::new(sandbox.path("")).into_iter().flatten().filter(|entry| entry.file_type().is_file()).count()
}

#[test]
fn orthanc_is_searched_by_the_page_and_downloaded_from_over_tls() {
    let sandbox = Sandbox::new();
    let Some(Orthanc { url, .. }) = &Orthanc::start(&sandbox, 3) else { return };
    let run = |arguments: &[&str]| {
        let output = signed_in(&sandbox, PASSWORD, arguments);
        serde_json::from_slice::<Value>(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"))
    };
    let pages = ["0", "2"].map(|offset| run(&["search", url, "--limit", "2", "--offset", offset]));
    assert_eq!([&pages[0]["next_offset"], &pages[1]["next_offset"]], [&json!(2), &Value::Null]);
    let mut uids: Vec<_> = pages
        .iter()
        .flat_map(|page| page["studies"].as_array().unwrap())
        .map(|study| study["uid"].as_str().unwrap())
        .collect();
    uids.sort();
    assert_eq!(uids, ["2.25.9.0", "2.25.9.1", "2.25.9.2"]);
    assert!(["Muster", "0815", "2024"].iter().all(|identifier| !pages[0].to_string().contains(identifier)));

    for query in [["--name", "mann1"], ["--id", "ID10815"], ["--date", "2024-03-02..2024-03-02"]] {
        let expected = json!([{
            "uid": "2.25.9.1", "name": "Mustermann1, Erika", "id": "ID10815", "date": "2024-03-02",
            "modalities": "CT", "series": 2, "description": "",
        }]);
        assert_eq!(run(&["search", url, query[0], query[1], "--show-names"])["studies"], expected);
    }
    assert_eq!(run(&["search", url, "--modality", "MR"])["studies"], json!([]));
    assert_eq!(run(&["series", url, "2.25.9.1"])["series"][1]["uid"], "2.25.9.1.2");

    assert_eq!(run(&["get", url, "2.25.9.1", "2.25.9.1.2", "-o", "one"])["files"], 3);
    assert_is_ramp(&sandbox.converted("one"));
    run(&["get", url, "2.25.9.1", "-o", "both"]);
    assert_eq!(sandbox.json(&["info", "both"])["volumes"].as_array().unwrap().len(), 2);

    assert_one_message(signed_in(&sandbox, PASSWORD, &["get", url, "2.25.9.1", "-o", "one"]), "not an empty folder");
    assert_one_message(signed_in(&sandbox, PASSWORD, &["get", url, "2.25.404", "-o", "none"]), "no such study");
    assert_one_message(signed_in(&sandbox, "wrong", &["search", url]), "refused these (HTTP 401");
    sandbox.assert_refused(&["pacs", "search", url], "certificate is not trusted");
}

#[test]
fn the_window_pages_through_orthanc_and_opens_a_series_and_no_secret_is_kept() {
    let sandbox = Sandbox::with(&crate::nifti::oblique(1.0));
    let Some(orthanc) = Orthanc::start(&sandbox, 11) else { return };
    sandbox.write("config/pacs.toml", "format = 1\ncertificate = 'authority.pem'");
    let Some(screen) = Screen::open(&sandbox, &["scan.nii", "--autosave", "saved.toml"]) else { return };
    screen.press("PACS…");
    for (field, text) in [("DICOMweb address", orthanc.url.as_str()), ("User", "reader"), ("Password", PASSWORD)] {
        screen.fill(field, text);
    }
    for control in ["Search", "Next", "Study 11", "Open series 1"] {
        screen.press(control);
    }
    screen.app.wait_for("opened a scan of [12, 10, 3]");
    sandbox.saved_after_a_pause();
    assert_is_ramp(&sandbox.converted("saved.toml"));

    let kept = ["saved.toml", "config/pacs.toml", "config/recent.toml"]
        .map(|name| String::from_utf8(sandbox.read(name)).unwrap());
    assert!(kept[1].contains(&orthanc.url));
    for secret in [PASSWORD, BASIC, "Mustermann", "2.25.9"] {
        assert!(screen.app.count(secret) == 0 && kept.iter().all(|text| !text.contains(secret)), "{secret}");
    }
}

#[test]
fn a_token_is_sent_as_a_bearer_and_never_shown() {
    let url = mock(|head, stream| {
        answer(stream, if head.contains("authorization: bearer s3cret") { 204 } else { 401 }, "\r\ns3cre7")
    });
    let sandbox = Sandbox::new();
    let search = |token| sandbox.command(&["pacs", "search", &url]).env("VOXLOUPE_PACS_TOKEN", token).output().unwrap();
    assert!(search("s3cret").status.success());
    let refused = search("s3cre7");
    assert!(!String::from_utf8_lossy(&refused.stderr).contains("s3cre"));
    assert_one_message(refused, "401");
    sandbox.assert_refused(&["pacs", "search", &url.replace("//", "//me:s3cret@")], "must not hold a user, a password");
}

#[test]
fn a_server_that_stalls_fails_or_refuses_gets_a_message_and_leaves_no_files() {
    type Behaviour = fn(&mut TcpStream);
    let cases: [(Behaviour, &str); 9] = [
        (stall, "sent nothing for 1 s"),
        (|stream| (answer(stream, 200, ONE_PART), stall(stream)).1, "sent nothing for 1 s"),
        (|stream| answer(stream, 200, ONE_PART), "broke off"),
        (|stream| answer(stream, 200, &format!("{ONE_PART}--")), "sent 1 of a series' 2 files"),
        (|stream| answer(stream, 206, &format!("{ONE_PART}--")), "only part"),
        (|stream| answer(stream, 200, "Content-Type: text/html\r\n\r\n<html>"), "not DICOMweb's"),
        (|stream| answer(stream, 503, "\r\n"), "failed (HTTP 503"),
        (|stream| answer(stream, 302, "Location: /elsewhere\r\n\r\n"), "another address"),
        (|stream| stream.write_all(b"220 mail ready\r\n\r\n").unwrap(), "does not answer in HTTP"),
    ];
    let sandbox = Sandbox::new();
    for (behave, cause) in cases {
        let url = mock(move |head, stream| {
            if head.contains("series?") { answer(stream, 200, &format!("\r\n{TWO_FILES}")) } else { behave(stream) }
        });
        sandbox.assert_refused(&["pacs", "get", &url, "1.1", "-o", "out", "--timeout", "1"], cause);
        assert_eq!(file_count(&sandbox), 0, "{cause}");
    }
    let closed = format!("http://{}", TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap());
    sandbox.assert_refused(&["pacs", "search", &closed], "cannot reach the server");
    sandbox.assert_refused(&["pacs", "series", &closed, "../tools"], "named by its UID");
    sandbox.assert_refused(&["pacs", "search", &closed, "--date", "March"], "give the date as");
}

#[test]
fn an_interrupted_download_leaves_no_files() {
    let url = mock(|head, stream| match head.contains("series?") {
        true => answer(stream, 200, &format!("\r\n{TWO_FILES}")),
        false => (answer(stream, 200, ONE_PART), stall(stream)).1,
    });
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(&["pacs", "get", &url, "1.1", "-o", "out", "--timeout", "600"]);
    let child = command.stderr(Stdio::piped()).spawn().unwrap();
    eventually("a file has come", || (file_count(&sandbox) > 0).then_some(()));
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_one_message(child.wait_with_output().unwrap(), "cancelled");
    assert_eq!(file_count(&sandbox), 0);
}
