//! The response categories of PERCIST (Wahl, Jacene, Kasamon and Lodge 2009), and the table of a lesion's course.

use serde::Serialize;

use super::lesion_files::as_text;
use super::tracking::Outcome;

const LEAST_SHARE: f32 = 0.3;
const LEAST_SUV: f32 = 0.8;
const GLYCOLYSIS_GROWTH: f64 = 0.75;
/// Uptake up to this multiple of the tissue around it cannot be told from that.
const LIKE_BACKGROUND: f32 = 1.25;
/// By how much, as a share and in SUV, the reference may differ between two scans.
const REFERENCE_DRIFT: [f32; 2] = [0.2, 0.3];
const UPTAKE_DRIFT_MINUTES: f64 = 15.0;

/// Of all lesions in the box. If there is none, the first two are of the box.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Figures {
    pub max: f32,
    pub peak: f32,
    pub volume_ml: f64,
    pub glycolysis: f64,
    pub background: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Category {
    #[serde(rename = "CMR")]
    Complete,
    #[serde(rename = "PMR")]
    Partial,
    #[serde(rename = "SMD")]
    Stable,
    #[serde(rename = "PMD")]
    Progressive,
}

impl Category {
    pub fn name(self) -> &'static str {
        match self {
            Self::Complete => "complete response",
            Self::Partial => "partial response",
            Self::Stable => "stable disease",
            Self::Progressive => "progressive disease",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Response {
    /// With the new regions.
    pub category: Category,
    /// Of the lesion in the box alone.
    pub of_lesion: Category,
    pub peak_change: f32,
    pub peak_change_percent: f32,
    pub glycolysis_change_percent: f64,
}

impl Response {
    /// `normal` is the most that the reference tissue has.
    fn of(before: &Figures, now: &Figures, normal: Option<f32>, has_new_regions: bool) -> Self {
        let (change, growth) = (now.peak - before.peak, now.glycolysis / before.glycolysis - 1.0);
        let is_large = change.abs() >= LEAST_SUV && change.abs() >= LEAST_SHARE * before.peak;
        let of_lesion = match change > 0.0 {
            _ if now.volume_ml == 0.0 && now.peak <= normal.unwrap_or(0.0).max(LIKE_BACKGROUND * now.background) => {
                Category::Complete
            }
            false if is_large => Category::Partial,
            true if is_large || growth >= GLYCOLYSIS_GROWTH => Category::Progressive,
            _ => Category::Stable,
        };
        Self {
            category: if has_new_regions { Category::Progressive } else { of_lesion },
            of_lesion,
            peak_change: change,
            peak_change_percent: 100.0 * change / before.peak,
            glycolysis_change_percent: 100.0 * growth,
        }
    }

    /// The category, and what it is of.
    pub fn summary(&self) -> String {
        format!("{}: {}", if self.category == self.of_lesion { "Lesion" } else { "New uptake" }, self.category.name())
    }

    /// The category, with the figures behind it.
    pub fn explained(&self) -> String {
        let figures = format!(
            "peak {:+.0}% ({:+.1}), TLG {:+.0}%",
            self.peak_change_percent, self.peak_change, self.glycolysis_change_percent
        );
        match self.category == self.of_lesion {
            true => format!("{} of the lesion in the box: {figures}. Others are not judged.", self.category.name()),
            false => format!(
                "{}, by new regions. The lesion alone shows {}: {figures}",
                self.category.name(),
                self.of_lesion.name()
            ),
        }
    }
}

/// Gives a later scan its response, or the reason why it has none.
pub fn judge(first: &Outcome, later: &mut Outcome) {
    let Some(now) = later.figures.filter(|_| later.doubt.is_none()) else { return };
    let before = match first.figures.filter(|_| first.doubt.is_none()) {
        _ if !later.unit.starts_with("SUV") => Err("the values are not SUV"),
        None => Err("the first scan has no sound figures"),
        Some(before) if first.lesions.is_empty() || before.peak < first.findings.threshold.max(f32::MIN_POSITIVE) => {
            Err("the first scan has no measurable lesion in the box")
        }
        Some(before) => Ok(before),
    };
    let reference = later.findings.reference;
    match before {
        Ok(before) => {
            later.response =
                Some(Response::of(&before, &now, reference.map(|own| own.mean), !later.new_regions.is_empty()))
        }
        Err(cause) => return later.warnings.push(format!("There is no PERCIST response, because {cause}.")),
    }
    if let Some((own, other)) = reference.zip(first.findings.reference).map(|(own, other)| (own.mean, other.mean))
        && (own - other).abs() > (REFERENCE_DRIFT[0] * own.max(other)).min(REFERENCE_DRIFT[1])
    {
        later.add_caveat(format!(
            "The reference's mean is {own:.2}, and was {other:.2}. PERCIST would not compare such scans."
        ));
    }
    if let Some((own, other)) = later.uptake_minutes.zip(first.uptake_minutes)
        && (own - other).abs() > UPTAKE_DRIFT_MINUTES
    {
        later.add_caveat(format!(
            "The uptake time is {own:.0} min, and was {other:.0}. PERCIST would not compare such scans."
        ));
    }
    if first.has_caveat && !later.has_caveat {
        later.add_caveat("The first scan, with which it is compared, has a warning.".into());
    }
}

pub fn csv(outcomes: &[Outcome]) -> String {
    let header = "scan,day,lesions,max,peak,volume_ml,glycolysis,threshold,unit,new_regions,response,lesion_response,peak_change_percent,doubt,warnings";
    let row = |(number, outcome): (usize, &Outcome)| {
        let figures = outcome
            .figures
            .map_or(",,,".into(), |own| format!("{},{},{:.3},{:.3}", own.max, own.peak, own.volume_ml, own.glycolysis));
        let response = outcome.response.as_ref().map_or(",,".into(), |own| {
            format!("{},{},{:.1}", own.category.name(), own.of_lesion.name(), own.peak_change_percent)
        });
        format!(
            "Scan {number},{},{},{figures},{},{},{},{response},{},{}",
            outcome.day.map(|day| day.to_string()).unwrap_or_default(),
            outcome.lesions.len(),
            outcome.findings.threshold,
            as_text(&outcome.unit),
            outcome.new_regions.len(),
            outcome.doubt.as_deref().map(as_text).unwrap_or_default(),
            if outcome.warnings.is_empty() { String::new() } else { as_text(&outcome.warnings.join(" ")) },
        )
    };
    [header.to_owned()].into_iter().chain((1..).zip(outcomes).map(row)).map(|line| line + "\r\n").collect()
}

#[cfg(test)]
mod tests {
    use super::Category::*;
    use super::*;

    #[test]
    fn a_change_counts_from_30_percent_and_0_8_units() {
        let figures =
            |peak, glycolysis| Figures { max: peak, peak, volume_ml: glycolysis, glycolysis, background: 0.5 };
        for (before, peak, glycolysis, expected) in [
            (10.0, 7.1, 100.0, Stable),
            (10.0, 6.9, 100.0, Partial),
            (10.0, 12.9, 170.0, Stable),
            (10.0, 13.1, 100.0, Progressive),
            (10.0, 10.5, 180.0, Progressive),
            (10.0, 9.0, 180.0, Stable),
            (2.0, 1.3, 100.0, Stable),
            (2.0, 2.7, 100.0, Stable),
            (10.0, 1.9, 0.0, Complete),
            (10.0, 2.8, 0.0, Partial),
        ] {
            let judged = |has_new_regions| {
                Response::of(&figures(before, 100.0), &figures(peak, glycolysis), Some(2.0), has_new_regions)
            };
            assert_eq!(
                [judged(false).category, judged(true).of_lesion, judged(true).category],
                [expected, expected, Progressive],
                "{before} to {peak}"
            );
        }
    }
}
