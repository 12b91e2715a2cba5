//! The built-in phantom, as `demo` writes it.

use std::collections::HashMap;

use glam::Vec3;

use crate::oracle::Volume;
use crate::support::Sandbox;

#[derive(Default)]
struct Structure {
    values: Vec<f32>,
    position_sum: glam::DVec3,
}

impl Structure {
    fn median(&self) -> f32 {
        *self.values.clone().select_nth_unstable_by(self.values.len() / 2, f32::total_cmp).1
    }

    fn center(&self) -> Vec3 {
        (self.position_sum / self.values.len() as f64).as_vec3()
    }
}

#[test]
fn the_phantom_is_a_labelled_torso_marked_as_synthetic() {
    let sandbox = Sandbox::new();
    let names = sandbox.run(&["demo", "phantom", "--labels", "labels.nii"]);
    let facts = &sandbox.json(&["info", "phantom"])["volumes"][0];
    assert_eq!(
        [&facts["modality"], &facts["unit"], &facts["synthetic"]],
        [&"CT".into(), &"HU".into(), &serde_json::Value::Bool(true)]
    );
    let (scan, labels) = (sandbox.converted("phantom"), Volume::read_nifti(&sandbox.path("labels.nii")));
    assert!(scan.values == sandbox.converted("builtin:phantom").values, "the DICOM copy differs");

    let mut by_label: Vec<Structure> = (0..=names.lines().count()).map(|_| Structure::default()).collect();
    for ((position, value), label) in scan.positions().zip(&scan.values).zip(&labels.values) {
        by_label[*label as usize].values.push(*value);
        by_label[*label as usize].position_sum += position.as_dvec3();
    }
    let named = names.lines().map(|line| line.split_once('\t').unwrap());
    let structures: HashMap<&str, &Structure> =
        named.map(|(label, name)| (name, &by_label[label.parse::<usize>().unwrap()])).collect();
    for (name, structure) in &structures {
        assert!(!structure.values.is_empty(), "{name} has no voxel");
        let is_paired = !name.contains("atrium") && !name.contains("ventricle");
        assert!(!(is_paired && name.starts_with("left ")) || structure.center().x > 0.0, "{name} is on the right");
        assert!(!(is_paired && name.starts_with("right ")) || structure.center().x < 0.0, "{name} is on the left");
    }

    let expected = [
        ("fat", -120.0..-70.0),
        ("muscle", 30.0..60.0),
        ("right lung", -900.0..-750.0),
        ("trachea", -1020.0..-900.0),
        ("left ventricle", 250.0..400.0),
        ("heart muscle", 80.0..140.0),
        ("aorta", 250.0..400.0),
        ("liver", 90.0..130.0),
        ("left kidney", 150.0..220.0),
        ("right collecting system", 800.0..1500.0),
        ("left rib 6", 400.0..1000.0),
        ("vertebra L2", 250.0..700.0),
        ("left humerus", 250.0..700.0),
    ];
    for (name, range) in expected {
        assert!(range.contains(&structures[name].median()), "{name}: {} HU", structures[name].median());
    }
    let (liver, median) = (structures["liver"], structures["liver"].median());
    let within_10_hu =
        liver.values.iter().filter(|value| (*value - median).abs() <= 10.0).count() as f32 / liver.values.len() as f32;
    assert!((0.5..0.95).contains(&within_10_hu), "the noise leaves {within_10_hu} within 10 HU");
    assert!(
        liver.center().x < -30.0
            && structures["spleen"].center().x > 30.0
            && structures["left ventricle"].center().x > 20.0
    );
}
