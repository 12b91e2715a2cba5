//! Finding scans, labels and SUV in the real window.

use dicom_core::VR;
use dicom_dictionary_std::tags;
use glam::{UVec2, Vec3, uvec2};
use image::RgbImage;

use crate::support::dicom::{AXIAL, heights};
use crate::support::scenes::RED;
use crate::support::screen::{Screen, VIEW_CORNER, WIDTH};
use crate::support::{Sandbox, assert_alike, color_around, pixels_of, share_of_pixels};
use crate::window::{assert_at, two_balls};

#[test]
fn a_file_that_fails_to_open_leaves_a_notice_and_the_scene() {
    let sandbox = two_balls();
    sandbox.write("a-letter.nii", "Dear colleague");
    let Some(screen) = Screen::open(&sandbox, &["scene.toml"]) else { return };
    let notice = |picture: &RgbImage| {
        share_of_pixels(picture, |color| color.distance(Vec3::new(112.0, 40.0, 36.0) / 255.0) < 0.01)
    };
    assert_eq!(notice(&screen.picture()), 0.0);
    screen.pick_file("File…", "a-letter.nii");
    screen.app.wait_for("a-letter.nii: it is not a DICOM, NIfTI, NRRD or MetaImage file");
    assert!(notice(&screen.picture()) > 0.005);
    assert_at(&screen.view(), RED, [20.0, 0.0]);
}

#[test]
fn a_zip_of_series_shows_thumbnails_hides_names_and_is_found_again_under_recent() {
    let sandbox = two_balls();
    // Each is bright on the patient's left, though the second is stored mirrored.
    let series = [(AXIAL, "2.25.7"), (crate::support::dicom::Plane { x_step: Vec3::NEG_X, ..AXIAL }, "2.25.8")].map(
        |(plane, uid)| {
            let origins = heights(&[0.0, 1.0, 2.0, 3.0])
                .into_iter()
                .skip(usize::from(uid == "2.25.7"))
                .map(|at| at - 5.5 * plane.x_step);
            let images = plane.series(origins, |at| if at.x > 0.0 { 1000 } else { -1000 }).into_iter();
            images.map(|image| {
                image
                    .text(tags::SERIES_INSTANCE_UID, VR::UI, uid)
                    .text(tags::PATIENT_NAME, VR::PN, "Mustermann")
                    .bytes()
            })
        },
    );
    let files = series.into_iter().flatten().enumerate().map(|(number, bytes)| (number.to_string(), bytes));
    sandbox.write("a.zip", crate::support::packing::zipped(zip::CompressionMethod::Deflated, files));
    let Some(screen) = Screen::open(&sandbox, &["scene.toml"]) else { return };
    screen.pick_file("File…", "a.zip");
    let cards = ["Volume 0", "Volume 1"].map(|card| screen.app.place_of(card, WIDTH));
    screen.wait_until_idle();
    for card in cards {
        let side = |x: u32| color_around(&screen.picture(), card + UVec2::X * x - uvec2(40, 30), 4).x;
        assert_eq!([side(0), side(80)], [0.0, 1.0]);
    }
    let heading =
        || image::imageops::crop_imm(&screen.picture(), cards[0].x - 80, cards[0].y - 135, 300, 20).to_image();
    let hidden = heading();
    screen.press("Show names and dates");
    assert!(heading() != hidden);

    screen.press("Volume 1");
    screen.app.wait_for("opened a scan of [12, 10, 4]");
    screen.press("Recent");
    screen.press("Series of recent 0");
    assert!(heading() == hidden);
    screen.press("Volume 0");
    screen.app.wait_for("opened a scan of [12, 10, 3]");
    assert_eq!(screen.app.count("Mustermann"), 0);
}

#[test]
fn labels_are_added_hidden_peeled_to_and_saved() {
    let sandbox = crate::labels::wall_and_balls();
    let Some(screen) = Screen::open(&sandbox, &["scan.nii", "--autosave", "saved.toml"]) else { return };
    let is_green = |color: Vec3| color.y > color.x + 0.1;
    screen.press("Labels");
    screen.pick_file("Add labels…", "mask.nii");
    screen.app.wait_for("opened 2 labels");
    screen.wait_until_idle();
    assert!(share_of_pixels(&screen.view(), is_green) > 0.05);
    screen.press("Show label 0");
    assert_eq!(share_of_pixels(&screen.view(), is_green), 0.0);
    let before = screen.view();
    screen.press("Peel to it");
    assert!(screen.view() != before);

    sandbox.saved_after_a_pause();
    let saved = sandbox.render_path("saved.toml", uvec2(960, 773));
    assert_alike(
        "saved-labels",
        &screen.view(),
        &image::imageops::crop_imm(&saved, 120, 46, 720, 680).to_image(),
        50.0,
    );

    for control in ["Show label 0", "Slice", "Four panes"] {
        screen.press(control);
    }
    let axial = image::imageops::crop_imm(&screen.picture(), VIEW_CORNER.x, VIEW_CORNER.y, 478, 384).to_image();
    let color = serde_json::from_value(sandbox.json(&["labels", "saved.toml"])["labels"][0]["color"].take()).unwrap();
    let outline = pixels_of(&axial, color);
    let radii = outline.iter().map(|pixel| pixel.distance(glam::vec2(239.0, 192.0)) * 60.0 / (0.96 * 384.0));
    assert!(outline.len() > 100 && radii.clone().all(|radius| (radius - 15.0).abs().min((radius - 6.0).abs()) < 1.0));
}

#[test]
fn a_missing_weight_is_entered_in_the_window_and_kept_in_the_scene() {
    let sandbox = Sandbox::new();
    sandbox.write_series("pet", crate::suv::pet(2000).into_iter().map(|image| image.without(tags::PATIENT_WEIGHT)));
    let Some(screen) = Screen::open(&sandbox, &["pet", "--autosave", "saved.toml"]) else { return };
    screen.press("SUV");
    screen.fill("Weight", "140");
    screen.press("Apply");
    sandbox.saved_after_a_pause();
    assert_eq!(sandbox.converted("saved.toml").range(), [2.0; 2]);
}
