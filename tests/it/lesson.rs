//! Lessons and recordings: made in the window, handed out as one file, and played.

use std::io::Read;

use dicom_core::VR;
use dicom_dictionary_std::tags;
use glam::{UVec2, Vec3};

use crate::support::class::quiz;
use crate::support::dicom::{AXIAL, heights};
use crate::support::packing::zipped;
use crate::support::scenes::{GREEN, RED};
use crate::support::screen::{Screen, VIEW_CENTER, WIDTH, eventually, seen_at};
use crate::support::{Sandbox, assert_alike, middle_of, pixels_of};
use crate::window::{assert_at, two_balls};

const SIZE: UVec2 = UVec2::splat(96);
const TEACHER: Vec3 = Vec3::new(0.45, 1.0, 0.7);

fn entries(file: &[u8]) -> Vec<(String, Vec<u8>)> {
    let mut zip = zip::ZipArchive::new(std::io::Cursor::new(file)).unwrap();
    let entry = |index| {
        let (mut entry, mut bytes) = (zip.by_index(index).unwrap(), Vec::new());
        assert_eq!(entry.last_modified().unwrap().year(), 1980);
        entry.read_to_end(&mut bytes).unwrap();
        (entry.name().to_owned(), bytes)
    };
    (0..zip::ZipArchive::new(std::io::Cursor::new(file)).unwrap().len()).map(entry).collect()
}

fn step(sandbox: &Sandbox, path: &str, number: &str) -> image::RgbImage {
    sandbox.run(&["render", path, "--step", number, "-o", "step.png", "--size=96x96"]);
    image::open(sandbox.path("step.png")).unwrap().into_rgb8()
}

#[test]
fn a_lesson_is_made_exported_and_played_without_its_scan() {
    let sandbox = two_balls();
    let Some(screen) = Screen::open(&sandbox, &["scene.toml"]) else { return };
    for control in ["Lesson", "Make a lesson", "Add this view as a step", "Point"] {
        screen.press(control);
    }
    screen.fill("What you ask", "Red?");
    screen.press("Mark the place");
    screen.click(seen_at(Vec3::X * 20.0));
    screen.drag(&[VIEW_CENTER + 300, VIEW_CENTER + UVec2::new(200, 300)]);
    for control in ["Add this view as a step", "Name", "Mark the place"] {
        screen.press(control);
    }
    screen.click(VIEW_CENTER - UVec2::new(360, 340) + middle_of(&screen.view(), GREEN).as_uvec2());
    screen.fill("What you ask", "Colour?");
    screen.fill("Right answers, a line each", "Green");
    screen.press("Stop editing");
    screen.press("Export lesson…");
    screen.send("key Return");
    eventually("the lesson is written", || sandbox.path("lesson.voxlesson").exists().then_some(()));
    drop(screen);

    std::fs::remove_file(sandbox.path("scan.nii")).unwrap();
    std::fs::remove_dir_all(sandbox.path("config")).unwrap();
    let screen = Screen::open(&sandbox, &["lesson.voxlesson"]).unwrap();
    assert_at(&screen.view(), RED, [20.0, 0.0]);
    screen.click(seen_at(Vec3::NEG_Y * 20.0));
    screen.press("Answer");
    screen.app.place_of("Not quite.", WIDTH);
    let casts = screen.app.count("cast ");
    screen.key("Next");
    screen.app.wait_for("reached step 2");
    assert!(screen.app.count("cast ") > casts + 1, "it did not glide");
    assert!(middle_of(&screen.view(), GREEN).x < 330.0, "it did not turn");
    screen.fill("Its name", "gREEN.");
    screen.press("Answer");
    screen.app.place_of("Right.", WIDTH);
}

#[test]
fn an_exported_lesson_draws_alike_and_holds_no_identifier_date_or_path() {
    let sandbox = Sandbox::new();
    let secrets = [
        (tags::PATIENT_NAME, VR::PN, "Mustermann"),
        (tags::PATIENT_ID, VR::LO, "ID0815"),
        (tags::STUDY_DATE, VR::DA, "20240307"),
        (tags::SERIES_DESCRIPTION, VR::LO, "Knee of Mrs M"),
        (tags::SERIES_INSTANCE_UID, VR::UI, "2.25.4711"),
    ];
    let images = AXIAL.series(heights(&[0.0, 1.0, 2.0, 3.0]), |at| 100 * at.x as i32 - 300).into_iter();
    sandbox.write_series(
        "Mustermann",
        images.map(|image| secrets.iter().fold(image, |own, &(tag, vr, text)| own.text(tag, vr, text))),
    );
    sandbox.write("Mustermann.obj", crate::export::CUBE);
    let scene = "format = 1\n[[volume]]\npath = 'Mustermann'\n[[implant]]\npath = 'Mustermann.obj'\nscale = 0.2\n\
                 [[lesson.step]]\npreset = 'ct-bone'\n";
    sandbox.write("scene.toml", scene);
    assert!(sandbox.warnings(&["export", "scene.toml", "-o", "out.voxlesson"]).contains("can show a face"));
    let all = entries(&sandbox.read("out.voxlesson"))
        .into_iter()
        .map(|(name, bytes)| name + &String::from_utf8_lossy(&bytes));
    let all: String = all.collect();
    assert!(
        secrets
            .iter()
            .map(|own| own.2)
            .chain(["/", "fingerprint"])
            .all(|secret| !all[..all.find("VXLSCAN1").unwrap()].contains(secret))
    );
    assert!(secrets.iter().all(|own| !all.contains(own.2)));
    assert_alike("lesson", &step(&sandbox, "out.voxlesson", "1"), &step(&sandbox, "scene.toml", "1"), 99.0);
    assert_eq!(sandbox.converted("out.voxlesson").values, sandbox.converted("Mustermann").values);

    sandbox.assert_refused(&["out.voxlesson", "--autosave", "out.voxlesson"], "will not overwrite");
    sandbox.write("draft.toml", format!("{scene}question = {{ prompt = 'Why?' }}"));
    sandbox.assert_refused(&["export", "draft.toml", "-o", "draft.voxlesson"], "step 1 has no right answer");
}

#[test]
fn labels_travel_with_a_lesson() {
    let sandbox = crate::labels::wall_and_balls();
    let lesson = "format = 1\n[[volume]]\npath = 'scan.nii'\n[[labels]]\npath = 'mask.nii'\nlabel = [{ id = 2, name = 'Core' }]\n\
                  [[lesson.step]]\nlabel = [{ name = 'Core', color = [1, 0, 0], opacity = 1 }]\n\
                  question = { kind = 'point', prompt = 'Where?', label = 'Core' }";
    sandbox.write("scene.toml", lesson);
    sandbox.run(&["export", "scene.toml", "-o", "out.voxlesson"]);
    let [own, travelled] =
        ["scene.toml", "out.voxlesson"].map(|path| sandbox.json(&["labels", path, "--step", "1"])["labels"][1].take());
    assert_eq!((&own["name"], &own), (&"Core".into(), &travelled));
}

#[test]
fn a_lesson_cannot_name_other_files_and_a_damaged_one_gets_a_message() {
    let sandbox = quiz("");
    sandbox.run(&["export", "scene.toml", "-o", "good.voxlesson"]);
    let good = entries(&sandbox.read("good.voxlesson"));
    let refused = |entries: Vec<(String, Vec<u8>)>, cause: &str| {
        sandbox.write("bad.voxlesson", zipped(zip::CompressionMethod::Deflated, entries));
        sandbox.assert_refused(&["measure", "bad.voxlesson"], cause);
    };
    let (text, outside) =
        (String::from_utf8(good[0].1.clone()).unwrap(), sandbox.path("scan.nii").display().to_string());
    for text in [
        text.replace(&good[1].0, &outside),
        text.replace(&good[1].0, "../scan.nii"),
        format!("{text}\n[[labels]]\npath = '{outside}'"),
    ] {
        refused(vec![(good[0].0.clone(), text.into()), good[1].clone()], "a file that is not its own");
    }
    let detached =
        format!("NRRD0004\ntype: uchar\ndimension: 3\nsizes: 4 4 4\nencoding: raw\ndata file: {outside}\n\n");
    refused(vec![good[0].clone(), (good[1].0.clone(), detached.into())], "scan.nii");
    refused(vec![good[0].clone(), (good[1].0.clone(), good[1].1[..good[1].1.len() - 9].into())], "cut short");
    refused(vec![good[1].clone()], "no lesson or recording");
    let mut random = fastrand::Rng::with_seed(10);
    for _ in 0..40 {
        let mut mutant = good.clone();
        mutant[1].1[random.usize(8..500)] = random.u8(b'+'..=b'9');
        sandbox.write("bad.voxlesson", zipped(zip::CompressionMethod::Stored, mutant));
        assert!(matches!(sandbox.command(&["measure", "bad.voxlesson"]).output().unwrap().status.code(), Some(0 | 1)));
    }
}

#[test]
fn the_sample_lesson_of_format_1_opens_whole() {
    let sandbox = quiz("");
    sandbox.write("sample.voxlesson", include_bytes!("../samples/lesson-format-1.voxlesson"));
    sandbox.run(&["export", "sample.voxlesson", "-o", "again.voxlesson"]);
    let text = String::from_utf8(entries(&sandbox.read("again.voxlesson")).swap_remove(0).1).unwrap();
    assert!(["They face you.", "Green ball", "radius = 12"].iter().all(|part| text.contains(part)));
    assert_alike("sample", &step(&sandbox, "sample.voxlesson", "2"), &step(&sandbox, "scene.toml", "2"), 99.0);
    assert!(middle_of(&sandbox.render_path("sample.voxlesson", SIZE), RED).x < 48.0);
}

#[test]
fn a_recording_replays_with_the_pointer_and_can_be_sought_and_walked_around() {
    let sandbox = two_balls();
    let Some(screen) = Screen::open(&sandbox, &["scene.toml", "--autosave", "saved.toml"]) else { return };
    screen.press("Lesson");
    screen.press("Record…");
    let stop = screen.app.place_of("Record…", WIDTH);
    // A window that records does not rest.
    let red = seen_at(Vec3::X * 20.0);
    screen.send(&format!("key Return sleep 1 mousemove {} {} sleep 3", red.x, red.y));
    screen.send("mousemove 900 650 sleep 0.3 mousedown 1 sleep 0.3 mousemove 800 650 sleep 0.3 mouseup 1");
    let turned = sandbox.saved_after_a_pause().camera.position;
    let now = screen.app.place_of("Stop recording", WIDTH);
    screen.send(&format!("mousemove {} {} sleep 0.5 click 1", now.x, now.y));
    eventually("it is written", || sandbox.path("recording.voxrec").exists().then_some(()));
    assert!(now.x == stop.x && turned.x.abs() > 20.0);
    drop(screen);
    std::fs::remove_dir_all(sandbox.path("config")).unwrap();

    let screen = Screen::open(&sandbox, &["recording.voxrec", "--autosave", "saved.toml"]).unwrap();
    screen.app.wait_for("the recording has ended");
    assert_eq!(sandbox.saved_after_a_pause().camera.position, turned);
    let slider = screen.app.place_of("Slider Time", WIDTH);
    let mut places = (0..12).map(|step| slider + UVec2::X * 6 * step - UVec2::X * 24);
    assert!(
        places.any(|at| (screen.drag(&[at, at + UVec2::X]), pixels_of(&screen.view(), TEACHER).len() > 20).1),
        "the pointer never shows"
    );
    assert_eq!(sandbox.saved_after_a_pause().camera.position.x, 0.0);
    screen.drag(&[VIEW_CENTER + 300, VIEW_CENTER + UVec2::new(300, 200)]);
    screen.press("Play");
    assert!(
        screen.app.count("the recording has ended") == 2
            && sandbox.saved_after_a_pause().camera.position.x.abs() < 1e-3
    );
}

#[test]
fn the_sample_recording_of_format_1_plays_to_its_end() {
    let sandbox = Sandbox::new();
    sandbox.write("sample.voxrec", include_bytes!("../samples/recording-format-1.voxrec"));
    let Some(screen) = Screen::open(&sandbox, &["sample.voxrec", "--autosave", "saved.toml"]) else { return };
    screen.app.wait_for("the recording has ended");
    let saved = sandbox.saved_after_a_pause();
    assert!(saved.probe.len() == 1 && saved.camera.position.x.abs() > 20.0 && screen.app.count("cannot be") == 0);
}
