//! Lesions as a CSV table and as a label map.

use super::lesions::{Findings, Lesion};
use crate::scan::{Meaning, Scan, Voxels};

/// Each lesion comes with its number.
pub fn csv(findings: &Findings, lesions: &[(usize, &Lesion)], unit: &str) -> String {
    let unit = as_text(unit);
    let header =
        "lesion,x_mm,y_mm,z_mm,volume_ml,max,mean,peak,glycolysis,threshold,unit,percist_measurable".to_owned();
    let row = |(number, lesion): &(usize, &Lesion)| {
        let Lesion { center, volume_ml, max, mean, peak, .. } = lesion;
        let verdict = findings.is_measurable(lesion).map_or("", |measurable| if measurable { "yes" } else { "no" });
        let (glycolysis, threshold, [x, y, z]) = (lesion.glycolysis(), findings.threshold, center.to_array());
        format!(
            "Lesion {number},{x:.1},{y:.1},{z:.1},{volume_ml:.3},{max},{mean},{peak},{glycolysis:.3},{threshold},{unit},{verdict}"
        )
    };
    let [volume, glycolysis] = totals(lesions);
    let total = format!("Total,,,,{volume:.3},,,,{glycolysis:.3},{},{unit},", findings.threshold);
    [header].into_iter().chain(lesions.iter().map(row)).chain([total]).map(|line| line + "\r\n").collect()
}

/// Volume and glycolysis.
pub fn totals(lesions: &[(usize, &Lesion)]) -> [f64; 2] {
    lesions.iter().fold([0.0; 2], |[volume, glycolysis], (_, lesion)| {
        [volume + lesion.volume_ml, glycolysis + lesion.glycolysis()]
    })
}

/// Text that comes from a file, such that a spreadsheet takes it for no formula, number or date.
pub fn as_text(text: &str) -> String {
    const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    let lower = text.trim_end().to_lowercase();
    let is_like_a_value = ["true", "false"].contains(&lower.as_str())
        || MONTHS.iter().any(|month| lower.starts_with(month))
            && lower.contains(|letter: char| letter.is_ascii_digit());
    let guard = if text.starts_with(char::is_alphabetic) && !is_like_a_value { "" } else { "'" };
    format!("\"{guard}{}\"", text.replace('"', "\"\"").replace(char::is_control, " "))
}

pub fn masks(lesions: &[(usize, &Lesion)], pet: &Scan) -> Scan {
    let mut levels = vec![0; pet.grid.voxel_count()];
    for (number, lesion) in lesions {
        lesion.mask.runs().for_each(|run| levels[run].fill(*number as u16));
    }
    Scan::new(pet.grid.clone(), Voxels::from_levels(levels, 1.0, 0.0), Meaning::of_labels())
}
