//! Checks on real scans, which are not in the repository. `docs/testing.md` lists them.

use glam::UVec2;
use serde_json::{Value, json};

use crate::oracle;
use crate::support::{Sandbox, assert_alike, real_scans};

fn near(found: &Value, expected: &[f64]) -> bool {
    found
        .as_array()
        .unwrap()
        .iter()
        .zip(expected)
        .all(|(found, expected)| (found.as_f64().unwrap() - expected).abs() < 0.01)
}

#[test]
fn the_chest_ct_has_its_known_place_and_range() {
    let Some(folder) = real_scans() else { return };
    let facts = &Sandbox::new().json(&["info", &(folder + "chest-ct")])["volumes"][0];
    assert_eq!(
        json!([facts["size"], facts["unit"], facts["min"], facts["max"], facts["warnings"]]),
        json!([[512, 512, 304], "HU", -1024.0, 3071.0, []])
    );
    assert!(
        near(&facts["origin"], &[-182.15, -314.15, -305.0]) && near(&facts["spacing"], &[0.693, 0.693, 1.0]),
        "{facts}"
    );
}

#[test]
fn the_chest_scenes_match_the_scalar_ray_caster() {
    let Some(folder) = real_scans() else { return };
    let (sandbox, size) = (Sandbox::new(), UVec2::splat(200));
    let volume = sandbox.converted(&format!("{folder}chest-ct"));
    for name in ["bone", "soft", "lung", "mip", "close", "flat"] {
        let path = format!("{folder}chest-{name}.toml");
        let expected = oracle::render(&std::fs::read_to_string(&path).unwrap(), &volume, size);
        assert_alike(name, &sandbox.render_path(&path, size), &expected, 35.0);
    }
}

#[test]
fn the_pet_ct_has_air_for_padding_and_no_suv() {
    let Some(folder) = real_scans() else { return };
    let volumes = &Sandbox::new().json(&["info", &(folder + "lung-petct")])["volumes"];
    assert_eq!(
        json!([volumes[0]["min"], volumes[1]["unit"], volumes[1]["size"]]),
        json!([-1024.0, "PROPCNTS", [128, 128, 267]])
    );
}
