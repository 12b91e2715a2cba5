//! What the last whole picture cost, pass by pass, for the overlay.

use bevy::prelude::*;

use super::CastReport;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pass {
    Histograms,
    Rays,
    Blending,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cost {
    /// By [`Pass`]. They stay 0 on a device without timestamps.
    pub milliseconds: [f32; 3],
    pub rays_per_pixel: f32,
    pub fetches_per_pixel: f64,
}

#[derive(Resource, Default)]
pub struct Costs {
    /// Counting slows the rays a little, so it is done only while this holds.
    pub are_shown: bool,
    pub last: Option<Cost>,
    /// Of the frame whose reports are coming in, and of the earlier bands of its picture.
    frame: ([f32; 3], u32),
    bands: Cost,
}

impl Costs {
    fn note(&mut self, report: &CastReport) {
        match *report {
            CastReport::Timed { pass, milliseconds, rays, tag } if tag != super::CastPlan::ASIDE => {
                self.frame.0[pass as usize] = milliseconds;
                self.frame.1 = if pass == Pass::Rays { rays } else { self.frame.1 };
            }
            CastReport::Fetched { per_pixel, pixels, ref rows } => {
                let (before, (milliseconds, rays)) =
                    (if rows.start > 0.0 { self.bands } else { default() }, std::mem::take(&mut self.frame));
                self.bands = Cost {
                    milliseconds: std::array::from_fn(|pass| before.milliseconds[pass] + milliseconds[pass]),
                    rays_per_pixel: before.rays_per_pixel + rays as f32 / pixels as f32,
                    fetches_per_pixel: before.fetches_per_pixel + per_pixel,
                };
                if rows.end >= 1.0 {
                    debug!("the picture cost {:?}", self.bands);
                    self.last = Some(self.bands);
                }
            }
            _ => {}
        }
    }
}

pub(super) fn follow(mut costs: ResMut<Costs>, mut reports: MessageReader<CastReport>) {
    reports.read().for_each(|report| costs.note(report));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bands_of_a_picture_add_up_and_one_that_was_given_up_does_not_count() {
        let mut costs = Costs::default();
        for (rows, milliseconds) in [(0.0..0.5, 90.0), (0.0..0.5, 4.0), (0.5..1.0, 6.0)] {
            assert_eq!(costs.last, None);
            costs.note(&CastReport::Timed { pass: Pass::Rays, milliseconds, rays: 50, tag: 0 });
            costs.note(&CastReport::Fetched { per_pixel: 7.0, pixels: 100, rows });
        }
        assert_eq!(
            costs.last,
            Some(Cost { milliseconds: [0.0, 10.0, 0.0], rays_per_pixel: 1.0, fetches_per_pixel: 14.0 })
        );
    }
}
