//! Times passes with GPU timestamps. Results come back frames later, and nothing waits for them.

use bevy::prelude::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use crossbeam::channel::{Receiver, Sender, unbounded};
use wgpu::{Buffer, BufferUsages, CommandEncoder, ComputePass, ComputePassDescriptor, QuerySet};

use super::costs::Pass;
use super::{CastReport, Reporter};

/// Three passes of two eyes for each of the frames that can be in flight, and some to spare.
const WATCHES: usize = 36;
const BYTES: u64 = 16;

struct Watch {
    stamps: QuerySet,
    resolved: Buffer,
    readable: Buffer,
}

#[derive(Resource)]
pub struct Timer {
    /// Always empty on a device without timestamps.
    free: Receiver<Watch>,
    give_back: Sender<Watch>,
    nanoseconds_per_tick: f32,
}

impl FromWorld for Timer {
    fn from_world(world: &mut World) -> Self {
        let device = world.resource::<RenderDevice>().wgpu_device();
        let buffer = |usage| {
            device.create_buffer(&wgpu::BufferDescriptor { label: None, size: BYTES, usage, mapped_at_creation: false })
        };
        let (give_back, free) = unbounded();
        for _ in 0..if device.features().contains(wgpu::Features::TIMESTAMP_QUERY) { WATCHES } else { 0 } {
            let _ = give_back.send(Watch {
                stamps: device.create_query_set(&wgpu::QuerySetDescriptor {
                    label: None,
                    ty: wgpu::QueryType::Timestamp,
                    count: 2,
                }),
                resolved: buffer(BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC),
                readable: buffer(BufferUsages::COPY_DST | BufferUsages::MAP_READ),
            });
        }
        Self { free, give_back, nanoseconds_per_tick: world.resource::<RenderQueue>().get_timestamp_period() }
    }
}

/// Where a pass writes its times, if it is timed.
pub struct Stamps<'a>(Option<&'a QuerySet>);

impl<'a> Stamps<'a> {
    pub fn begin_computing(self, encoder: &mut CommandEncoder) -> ComputePass<'_> {
        let timestamp_writes = self.0.map(|query_set| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(0),
            end_of_pass_write_index: Some(1),
        });
        encoder.begin_compute_pass(&ComputePassDescriptor { label: Some("voxloupe_cast"), timestamp_writes })
    }

    pub fn for_drawing(self) -> Option<wgpu::RenderPassTimestampWrites<'a>> {
        self.0.map(|query_set| wgpu::RenderPassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(0),
            end_of_pass_write_index: Some(1),
        })
    }
}

impl Timer {
    /// Records a pass, and reports its time if a watch is free. It stands for so many `passes` like it, or is not timed.
    pub(super) fn time(
        &self,
        encoder: &mut CommandEncoder,
        (pass, rays, tag, passes): (Pass, u32, u32, usize),
        reporter: &Reporter,
        record: impl FnOnce(&mut CommandEncoder, Stamps),
    ) {
        let watch = (passes > 0).then(|| self.free.try_recv().ok()).flatten();
        record(encoder, Stamps(watch.as_ref().map(|watch| &watch.stamps)));

        let Some(watch) = watch else { return };
        encoder.resolve_query_set(&watch.stamps, 0..2, &watch.resolved, 0);
        encoder.copy_buffer_to_buffer(&watch.resolved, 0, &watch.readable, 0, BYTES);
        let (reporter, give_back, tick) = (reporter.clone(), self.give_back.clone(), self.nanoseconds_per_tick);
        encoder.map_buffer_on_submit(&watch.readable.clone(), wgpu::MapMode::Read, .., move |mapped| {
            if mapped.is_err() {
                return;
            }
            let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(&watch.readable.get_mapped_range(..));
            watch.readable.unmap();
            if end > start {
                reporter.report(CastReport::Timed {
                    pass,
                    milliseconds: (end - start) as f32 * passes as f32 * tick / 1e6,
                    rays,
                    tag,
                });
            }
            let _ = give_back.send(watch);
        });
    }
}
