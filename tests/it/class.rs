//! Live classes, with real processes on loopback.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use glam::{UVec2, UVec3, Vec3};

use crate::oracle::Volume;
use crate::support::class::{Peer, free_address, quiz};
use crate::support::scenes::{RED, SceneText};
use crate::support::screen::{Screen, VIEW_CENTER, WIDTH, eventually};
use crate::support::{Sandbox, assert_alike};

const CODE: &str = "PINK42";

fn host(sandbox: &Sandbox, address: &str) -> Option<Screen> {
    Screen::open(sandbox, &["scene.toml", "--autosave", "saved.toml", "--host", address, "--code", CODE])
}

fn join(sandbox: &Sandbox, address: &str, name: &str) -> Screen {
    Screen::open(sandbox, &["--join", address, "--code", "pink-42", "--name", name, "--autosave", "saved.toml"])
        .unwrap()
}

/// What is saved, less where the scan is and the teacher's own lesson.
fn state(sandbox: &Sandbox) -> Option<toml::Table> {
    let mut scene: toml::Table = toml::from_slice(&std::fs::read(sandbox.path("saved.toml")).ok()?).ok()?;
    scene["volume"][0].as_table_mut()?.retain(|key, _| key == "transfer");
    scene.remove("lesson");
    Some(scene)
}

#[track_caller]
fn wait_until_alike(student: &Sandbox, teacher: &Sandbox) {
    teacher.saved_after_a_pause();
    eventually("the student has the teacher's scene", || {
        state(student).filter(|own| Some(own) == state(teacher).as_ref())
    });
}

fn turn(screen: &Screen) {
    screen.drag(&[VIEW_CENTER + 330, VIEW_CENTER + 310, VIEW_CENTER + 290]);
}

/// Passes one connection on, and keeps all that goes either way.
fn tap(host: String) -> (String, Arc<Mutex<Vec<u8>>>) {
    let (listener, seen) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<Mutex<Vec<u8>>>::default());
    let (address, kept) = (listener.local_addr().unwrap().to_string(), seen.clone());
    std::thread::spawn(move || {
        let ends = [listener.accept().unwrap().0, TcpStream::connect(host).unwrap()];
        for way in 0..2 {
            let ([mut from, mut to], kept) = ([way, 1 - way].map(|end| ends[end].try_clone().unwrap()), kept.clone());
            std::thread::spawn(move || {
                let mut bytes = [0; 1 << 14];
                while let Ok(count @ 1..) = from.read(&mut bytes) {
                    kept.lock().unwrap().extend(&bytes[..count]);
                    let _ = to.write_all(&bytes[..count]);
                }
                let _ = to.shutdown(std::net::Shutdown::Both);
            });
        }
    });
    (address, seen)
}

#[test]
fn a_late_student_follows_is_handed_the_probe_is_killed_and_outlives_the_host() {
    let (teacher, student, address) =
        (quiz("[[probe]]\ncenter = [0, 0, 0]\nradii = [30, 30, 30]\n"), Sandbox::new(), free_address());
    let Some(hosts) = host(&teacher, &address) else { return };
    turn(&hosts);
    let (tapped, seen) = tap(address.clone());
    let students = join(&student, &tapped, "Wilhelmina");
    wait_until_alike(&student, &teacher);
    turn(&hosts);
    wait_until_alike(&student, &teacher);
    let seen = String::from_utf8_lossy(&seen.lock().unwrap()).into_owned();
    assert!(
        seen.len() > 2000 && ["Wilhelmina", "VXLSCAN", "volume-", CODE].iter().all(|secret| !seen.contains(secret))
    );

    let (before, push) = (state(&teacher), [VIEW_CENTER, VIEW_CENTER + 20, VIEW_CENTER + 40]);
    students.drag(&push);
    students.app.wait_for("The teacher leads");
    wait_until_alike(&student, &teacher);
    assert_eq!(state(&teacher), before);
    hosts.press("Probe to Wilhelmina");
    students.app.place_of("You have the probe", WIDTH);
    students.drag(&push);
    assert!(teacher.saved_after_a_pause().probe[0].center.length() > 5.0);
    wait_until_alike(&student, &teacher);

    turn(&students);
    turn(&hosts);
    turn(&hosts);
    assert!(
        student.saved_after_a_pause().camera.position.distance(teacher.saved_after_a_pause().camera.position) > 5.0
    );
    students.press("Follow the teacher's view");
    wait_until_alike(&student, &teacher);

    drop(students);
    hosts.app.wait_for("a student left");
    let students = join(&student, &address, "Wilhelmina");
    assert_eq!(hosts.app.count("sent a file"), 1);
    drop(hosts);
    students.app.wait_for("lost the teacher");
    let [kept, expected] = [&student, &teacher].map(|own| own.render_path("saved.toml", UVec2::splat(96)));
    assert_alike("kept", &kept, &expected, 99.0);

    // The teacher comes back with the scene as it first was.
    let _hosts = host(&teacher, &address);
    wait_until_alike(&student, &teacher);
    assert_eq!(student.saved_after_a_pause().probe[0].center, Vec3::ZERO);
}

#[test]
fn peers_that_guess_overstep_flood_or_stall_delay_nobody() {
    // Noise, so that its file is more than a connection's buffers hold.
    let noise = |at: Vec3| (at.dot(Vec3::new(12.98, 78.23, 37.72)).sin() * 43758.5).fract() * 30000.0;
    let (teacher, student, address) =
        (Sandbox::with(&Volume::centered(UVec3::splat(220), Vec3::splat(0.3), noise)), Sandbox::new(), free_address());
    teacher.write(
        "scene.toml",
        SceneText { step: 4.0, ..SceneText::of(&[(0.0, RED, 1.0)]) }.probe("radii = [9, 9, 9]").text(),
    );
    let Some(hosts) = host(&teacher, &address) else { return };
    student.assert_refused(&["--join", &address, "--code", "PINK43"], "the class code is wrong");
    assert!(Peer::join(&address, "PINK44", "Guesser").is_none() && !student.path("cache").exists());
    assert_eq!([hosts.app.count("wrong class code"), hosts.app.count("a student joined")], [2, 0]);

    let before = (teacher.saved_after_a_pause(), state(&teacher)).1;
    for mut peer in [Peer::connect(&address), Peer::join(&address, CODE, "Large").unwrap()] {
        peer.0.write_all(&u32::MAX.to_be_bytes()).unwrap();
        while peer.read().is_some() {}
    }
    eventually("both are dropped", || {
        (hosts.app.count("a message of 4294967295 bytes passes the limit") == 2).then_some(())
    });
    let mut pushy = Peer::join(&address, CODE, "Pushy").unwrap();
    (0..2000)
        .for_each(|_| pushy.send(r#"{"steer": {"center": [9, 9, 9], "radii": [5, 5, 5], "rotation": [0, 0, 0, 1]}}"#));
    hosts.app.wait_for("more than 100 messages a second");
    Peer::join(&address, CODE, "Editor").unwrap().send(r#"{"open": {"paths": ["scan.nii"]}}"#);
    hosts.app.wait_for("a message is not understood");
    assert_eq!((teacher.saved_after_a_pause(), state(&teacher)).1, before);

    let _students = join(&student, &address, "Good");
    let file = student.path("cache/classes").read_dir().unwrap().next().unwrap().unwrap().file_name();
    let mut stalled = Peer::join(&address, CODE, "Stalled").unwrap();
    stalled.send(format!(r#"{{"want": {file:?}}}"#));
    hosts.app.place_of("Probe to Stalled", WIDTH);
    hosts.send("mousemove 1100 800 click 4");
    let left = hosts.app.count("a student left");
    eventually("the student has followed", || state(&student).filter(|own| Some(own) != before.as_ref()));
    assert_eq!(
        [hosts.app.count("sent a file"), hosts.app.count("a student left")],
        [1, left],
        "it was not stalled meanwhile"
    );
    wait_until_alike(&student, &teacher);
}

#[test]
fn nothing_listens_until_the_panel_hosts_and_answers_reach_the_scores() {
    let (teacher, student, address) = (quiz(""), crate::window::two_balls(), free_address());
    let Some(hosts) = Screen::open(&teacher, &["scene.toml"]) else { return };
    assert_eq!(hosts.app.listening_sockets(), 0);
    hosts.press("Class");
    hosts.press("Listen on");
    hosts.key("ctrl+a");
    hosts.send(&format!("type {address}"));
    hosts.press("Host");
    assert_eq!(hosts.app.listening_sockets(), 1);
    hosts.press("End the class");
    assert_eq!(hosts.app.listening_sockets(), 0);
    drop(hosts);

    let (hosts, students) = (host(&teacher, &address).unwrap(), Screen::open(&student, &["scene.toml"]).unwrap());
    students.press("Class");
    [("Address", address.as_str()), ("Code", CODE), ("Your name", "=2+2")]
        .into_iter()
        .for_each(|(field, text)| students.fill(field, text));
    students.press("Join");
    hosts.press("Play the lesson");
    students.press("Green");
    students.app.place_of("Not quite.", WIDTH);
    hosts.press("Export scores…");
    hosts.key("Return");
    let scores = String::from_utf8(teacher.read("scores.csv")).unwrap();
    assert_eq!(scores.lines().nth(1), Some(r#""'=2+2",0,1,"Balls",1,"Which is on the right?","Green",0"#));
    let mut kept = teacher.path("config/sessions").read_dir().unwrap().flatten();
    assert!(kept.any(|file| std::fs::read(file.path()).unwrap() == scores.as_bytes()));
    hosts.press("End the class");
    students.app.wait_for("the teacher has ended it");
}

#[test]
fn another_scan_waits_for_the_teachers_word_and_a_first_probe_can_be_handed_over() {
    let (teacher, student, address) = (quiz(""), Sandbox::new(), free_address());
    let Some(hosts) = host(&teacher, &address) else { return };
    let students = join(&student, &address, "A");
    wait_until_alike(&student, &teacher);
    hosts.press("Probe to A");
    students.app.place_of("You have the probe", WIDTH);

    let cached = || std::fs::read_dir(student.path("cache/classes")).unwrap().count();
    let before = cached();
    // As when a disc is changed, it is at the same path.
    teacher.write("scan.nii", crate::support::scenes::lumpy_body().to_nifti());
    hosts.pick_file("File…", "scan.nii");
    hosts.app.place_of("Send it to the class", WIDTH);
    teacher.saved_after_a_pause();
    assert_eq!(cached(), before);
    hosts.press("Send it to the class");
    wait_until_alike(&student, &teacher);
    assert!(cached() > before);
}

#[test]
fn a_rehearsal_ends_with_every_client_in_the_hosts_state() {
    let figures = quiz("").json(&["bench", "scene.toml", "--class", "3"]);
    assert_eq!(figures["clients_in_the_hosts_state"], 3, "{figures}");
}
