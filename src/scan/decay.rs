//! How long after the injection the activity in a PET image was.

use std::f64::consts::LN_2;

const DAY: f64 = 86_400.0;
/// A dynamic scan starts a little before its injection.
const EARLIEST: f64 = -900.0;
/// After so many half-lives there is nothing left to scan, so a longer wait is a wrong time.
const MOST_HALF_LIVES: f64 = 8.0;
/// A tracer that lasts longer, in seconds, may be scanned days after its injection.
const SAME_DAY_HALF_LIFE: f64 = 4.0 * 3600.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub day: Option<i32>,
    /// Since midnight.
    pub seconds: f64,
}

impl Moment {
    /// Without both dates, the two are taken to be within half a day.
    fn since(self, other: Self) -> f64 {
        let apart = self.seconds - other.seconds;
        match self.day.zip(other.day) {
            Some((own, other)) => apart + f64::from(own - other) * DAY,
            None => (apart + DAY / 2.0).rem_euclid(DAY) - DAY / 2.0,
        }
    }

    fn later(self, seconds: f64) -> Self {
        Self { seconds: self.seconds + seconds, ..self }
    }
}

/// The time to which the scanner has corrected the decay.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Correction {
    ToInjection,
    ToStart,
    None,
    #[default]
    Unknown,
}

/// Of one slice. Spans are in seconds.
#[derive(Clone, Copy, Default)]
pub struct Timing {
    pub correction: Correction,
    pub injection: Option<Moment>,
    /// The time of the correction, where the file has it outright.
    pub stated: Option<Moment>,
    pub series: Option<Moment>,
    pub acquisition: Option<Moment>,
    /// From the start of the scan to the frame's mean time.
    pub frame_offset: Option<f64>,
    pub duration: Option<f64>,
}

impl Timing {
    /// When the activity was at its mean over the frame.
    fn mean_time(&self, half_life: f64) -> Option<Moment> {
        let rate = LN_2 / half_life;
        let decays = rate * self.duration?;
        Some(self.acquisition?.later((decays / -(-decays).exp_m1()).ln() / rate))
    }

    /// Processing often rewrites the series time, which then falls after the acquisition.
    fn series_before(&self, earliest: Option<Moment>) -> Option<Moment> {
        self.series.filter(|&series| earliest.is_none_or(|earliest| series.since(earliest) <= 1.0))
    }

    fn start_from_frame(&self, half_life: f64) -> Option<Moment> {
        Some(self.mean_time(half_life)?.later(-self.frame_offset?))
    }
}

pub struct Clock {
    start: Option<Moment>,
    injection: Option<Moment>,
    half_life: f64,
    /// For each slice, the seconds from the start of the scan to the time that its values are of.
    pub delays: Option<Vec<f64>>,
}

impl Clock {
    pub fn of(slices: &[Timing], half_life: f64, warnings: &mut Vec<String>) -> Self {
        let first = slices[0];
        let earliest =
            slices.iter().filter_map(|slice| slice.acquisition).reduce(|a, b| if b.since(a) < 0.0 { b } else { a });
        let (start, delays) = match first.correction {
            Correction::None => {
                // The later phases of a dynamic scan count from the start of its first.
                let start = first.series_before(earliest).or(earliest);
                (start, slices.iter().map(|slice| Some(slice.mean_time(half_life)?.since(start?))).collect())
            }
            Correction::ToStart => {
                let start = start_of(&first, earliest, half_life, warnings);
                // Beds that were joined into one series may each keep a start of their own.
                let delay = |slice: &Timing| match (slice.series, slice.stated) == (first.series, first.stated) {
                    true => Some(0.0),
                    false => Some(start_of(slice, slice.acquisition, half_life, &mut Vec::new())?.since(start?)),
                };
                (start, slices.iter().map(delay).collect())
            }
            _ => (None, Some(vec![0.0; slices.len()])),
        };
        Self { start, injection: first.injection, half_life, delays }
    }

    /// Seconds from the injection to the start of the scan, if the times are there and make sense.
    pub fn uptake(&self, warnings: &mut Vec<String>) -> Option<f64> {
        let (start, injection) = self.start.zip(self.injection)?;
        let is_likely = |seconds: &f64| (EARLIEST..MOST_HALF_LIVES * self.half_life).contains(seconds);
        let by_date = start.day.and(injection.day).map(|_| start.since(injection));
        by_date.filter(is_likely).or_else(|| {
            let by_clock = (start.seconds - injection.seconds - EARLIEST).rem_euclid(DAY) + EARLIEST;
            let by_clock = Some(by_clock).filter(is_likely).filter(|_| self.half_life < SAME_DAY_HALF_LIFE)?;
            warnings.extend(
                by_date.map(|_| "The dates of injection and scan do not fit; the SUV uses their times of day.".into()),
            );
            Some(by_clock)
        })
    }
}

/// In QIBA's order.
fn start_of(slice: &Timing, earliest: Option<Moment>, half_life: f64, warnings: &mut Vec<String>) -> Option<Moment> {
    if let Some(stated) = slice.stated {
        let is_late = earliest.is_some_and(|earliest| stated.since(earliest) > -EARLIEST);
        warnings.extend(is_late.then(|| {
            "The file says that decay was corrected to a time after the scan; the SUV uses that time.".into()
        }));
        return Some(stated);
    }
    let series = slice.series_before(earliest);
    let from_frame = slice.start_from_frame(half_life);
    // Makers count the frame's offset to its start, its middle or its mean time.
    let apart = series.zip(from_frame).map_or(0.0, |(series, other)| series.since(other).abs());
    if apart > slice.duration.unwrap_or(0.0) + 60.0 {
        warnings.push(format!(
            "The series time and the frame times put the start of the scan {:.0} minutes apart; the SUV uses the series time.",
            apart / 60.0
        ));
    }
    series.or(from_frame)
}
