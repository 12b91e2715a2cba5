//! The picture of one slice pane, sampled on a worker so that a thick slab stalls no frame.

use bevy::prelude::*;
use bevy_egui::egui::{self, Color32, ColorImage, TextureHandle, TextureOptions};
use crossbeam::channel::{Receiver, TryRecvError, bounded};
use rayon::prelude::*;

use crate::scene::{Plane, Slice, Volume};

/// Samples along the longer side. Magnifying blends them, so more would show nothing.
const MOST_SAMPLES: f32 = 1024.0;

/// A picture, and the part of the plane that it covers. `None` if the plane misses the scan.
type Covering<Picture> = Option<(Picture, Rect)>;

/// All that a picture depends on.
#[derive(Clone, PartialEq)]
pub struct Order {
    volume: Volume,
    slice: Slice,
}

impl Order {
    /// `plane`'s point must not move within the plane, or each move of the crosshair would order a new picture.
    pub fn new(volume: &Volume, slice: &Slice, plane: Plane) -> Self {
        let look = Slice {
            plane,
            window: slice.window,
            colors: slice.colors,
            slab: slice.slab,
            ..Slice::for_scan(&volume.scan)
        };
        Self { volume: volume.clone(), slice: look }
    }

    fn sample(&self) -> Covering<ColorImage> {
        let (scan, plane) = (&*self.volume.scan, self.slice.plane);
        let bounds = plane.bounds(&plane.section(scan))?;
        // On a grid with the patient's axes, this puts a sample on each voxel.
        let voxel_from_patient = scan.grid.voxel_from_patient();
        let voxels_per_mm = Vec2::from(plane.axes().map(|axis| voxel_from_patient.transform_vector3(axis).length()));
        let gaps = (bounds.size() * voxels_per_mm).round().clamp(Vec2::ONE, Vec2::splat(MOST_SAMPLES));
        let (pitch, size) = (bounds.size() / gaps, gaps.as_usizevec2() + 1);

        let value_at = self.slice.sampler(scan, plane.unit_normal());
        let ([right, up], top_left) = (plane.axes(), plane.lift(Vec2::new(bounds.min.x, bounds.max.y)));
        let pixel = |index: usize| {
            let point = top_left + right * pitch.x * (index % size.x) as f32 - up * pitch.y * (index / size.x) as f32;
            let color =
                value_at(point).map_or(Vec3::ZERO, |value| self.slice.colors.at(self.slice.shade(value))) * 255.0 + 0.5;
            Color32::from_rgb(color.x as u8, color.y as u8, color.z as u8)
        };
        let pixels = (0..size.element_product()).into_par_iter().map(pixel).collect();
        Some((
            ColorImage::new(size.to_array(), pixels),
            Rect::from_corners(bounds.min - pitch / 2.0, bounds.max + pitch / 2.0),
        ))
    }
}

#[derive(Default)]
pub struct PanePicture {
    /// The last order that was filled, and its picture.
    done: Option<(Order, Covering<TextureHandle>)>,
    job: Option<(Order, Receiver<Covering<ColorImage>>)>,
}

impl PanePicture {
    /// The newest picture of the ordered volume, with the plane that it shows, which may be a frame behind.
    pub fn get(&mut self, context: &egui::Context, order: Order) -> Option<(&TextureHandle, Rect, Plane)> {
        if let Some((filled, receiver)) = self.job.take() {
            match receiver.try_recv() {
                Err(TryRecvError::Empty) => self.job = Some((filled, receiver)),
                outcome => {
                    let upload =
                        |(image, covered)| (context.load_texture("pane", image, TextureOptions::LINEAR), covered);
                    self.done = Some((filled, outcome.ok().flatten().map(upload)));
                }
            }
        }
        if self.job.is_none() && self.done.as_ref().is_none_or(|(filled, _)| *filled != order) {
            let ((sender, receiver), wanted, context) = (bounded(1), order.clone(), context.clone());
            std::thread::spawn(move || {
                let _ = sender.send(wanted.sample());
                context.request_repaint();
            });
            self.job = Some((order.clone(), receiver));
        }
        let (filled, picture) = self.done.as_ref().filter(|(filled, _)| filled.volume == order.volume)?;
        picture.as_ref().map(|(texture, covered)| (texture, *covered, filled.slice.plane))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::ORTHOGONAL;
    use crate::scene::testing::cube_of;

    #[test]
    fn pixels_are_the_voxels_in_radiological_orientation() {
        let scene = cube_of(|voxel| (voxel.x + 2 * voxel.y + 3 * voxel.z) as u16);
        let slice = Slice { window: [0.0, 255.0], ..Slice::for_scan(scene.scan()) };
        // The level at a column and a row, for the planes through voxel 25, 25, 25.
        let expected: [fn(usize, usize) -> usize; 3] =
            [|x, y| x + 2 * y + 75, |x, y| x + 50 + 3 * (40 - y), |x, y| 25 + 2 * x + 3 * (40 - y)];
        for ((name, normal), expected) in ORTHOGONAL.into_iter().zip(expected) {
            let (picture, _) =
                Order::new(&scene.volume, &slice, Plane { point: Vec3::splat(5.0), normal }).sample().unwrap();
            assert_eq!(picture.size, [41, 41]);
            assert!(
                picture
                    .pixels
                    .iter()
                    .enumerate()
                    .all(|(index, pixel)| usize::from(pixel.r()) == expected(index % 41, index / 41)),
                "{name}"
            );
        }
    }
}
