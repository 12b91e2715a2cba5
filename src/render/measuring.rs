//! What a view measures beside its picture: which rays that takes, and reading the sums back without waiting.

use std::sync::Arc;

use bevy::prelude::*;
use wgpu::{Buffer, BufferUsages, CommandEncoder};

use super::layers::Patch;
use super::uniform::FrameUniform;
use super::visibility::{self, Counted, FanUniform};
use super::{CastPlan, CastReport, Counting, Reporter};
use crate::scene::{Mode, Roi, Scene, in_patient};

/// Along the longer side of a view whose histogram is taken sparsely.
const SPARSE_RAYS: f32 = 128.0;

/// Whether the rays of the picture itself are counted, which spares a pass.
pub fn counts_in_picture(scene: &Scene, plan: &CastPlan) -> bool {
    plan.counting == Some(Counting::Exact)
        && scene.histograms.is_some()
        && scene.render.mode != Mode::Mida
        && !scene.is_side_by_side()
}

pub struct Census {
    /// The views that are cast only to be counted.
    pub extra_views: Vec<(FrameUniform, Patch)>,
    pub fans: Vec<FanUniform>,
    regions: Vec<Roi>,
    views: usize,
    /// What all counted rays would sum to, were they opaque.
    units: f64,
}

impl Census {
    /// Sets the unit of counting in `frame`. `None` if there is nothing to count.
    pub fn of(scene: &Scene, plan: &CastPlan, frame: &mut FrameUniform, rays: Vec2) -> Option<Self> {
        let counting = plan.counting.filter(|_| scene.has_visibilities())?;
        let rays = if counting == Counting::Exact {
            rays
        } else {
            (rays * (SPARSE_RAYS / rays.max_element()).min(1.0)).ceil()
        };
        let (views, regions) = (scene.view_turns().count(), scene.measured_regions());
        frame.counting.units = visibility::units_for(rays, views);
        let turns =
            scene.view_turns().filter(|_| scene.histograms.is_some()).skip(counts_in_picture(scene, plan).into());
        let eye = plan.tunnel_apex.map_or(frame.eye, |apex| in_patient(&scene.room_from_patient(), apex));
        Some(Self {
            extra_views: turns.map(|turn| (frame.turned(turn, scene.camera.target), Patch::whole(rays))).collect(),
            fans: visibility::fans(scene, &regions, eye),
            regions,
            views,
            units: f64::from(frame.counting.units) * rays.as_dvec2().element_product() * views as f64,
        })
    }

    pub fn reader(self) -> impl FnOnce(Vec<u32>) -> CastReport {
        move |words| CastReport::Counted(Arc::new(Counted::from_words(&words, self.units, self.regions, self.views)))
    }
}

pub fn fetch_reader(size: UVec2) -> impl FnOnce(Vec<u32>) -> CastReport {
    let pixels = size.element_product();
    move |counts| CastReport::Fetched {
        per_pixel: counts.into_iter().map(f64::from).sum::<f64>() / f64::from(pixels),
        pixels,
    }
}

/// Copies the counts out and clears them. The report follows when the GPU is done, and nothing waits for it.
pub fn read_back(
    encoder: &mut CommandEncoder,
    device: &wgpu::Device,
    counts: &Buffer,
    reporter: &Reporter,
    report: impl FnOnce(Vec<u32>) -> CastReport + Send + 'static,
) {
    let (usage, size, reporter) = (BufferUsages::COPY_DST | BufferUsages::MAP_READ, counts.size(), reporter.clone());
    let readable =
        device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
    encoder.copy_buffer_to_buffer(counts, 0, &readable, 0, size);
    encoder.clear_buffer(counts, 0, None);
    encoder.map_buffer_on_submit(&readable.clone(), wgpu::MapMode::Read, .., move |mapped| {
        if mapped.is_ok() {
            reporter.report(report(bytemuck::pod_collect_to_vec(&readable.get_mapped_range(..))));
        }
    });
}
