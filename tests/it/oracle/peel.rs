//! Depth peeling in the scalar ray caster: it lists all of a ray's crossings, and then picks one.

use super::Ray;
use super::probe::Meeting;

impl Ray<'_> {
    /// The distance at which the ray starts afresh, which is 0 if it does not. `None` if it is hidden.
    pub(super) fn crossing(&self, meetings: &[Option<Meeting>]) -> Option<f32> {
        let Some(peel) = &self.scene.peel else { return Some(0.0) };
        let [mut start, mut end] = self.span();
        if let Some(index) = peel.probe {
            let Some(meeting) = meetings[index].filter(|meeting| meeting.leave > start && meeting.enter < end) else {
                return Some(0.0);
            };
            (start, end) = (start.max(meeting.enter), end.min(meeting.leave));
        }
        let distances = self.whole_steps(start, end);
        let sense = if peel.when == "above" { 1.0 } else { -1.0 };
        let heights: Vec<f32> =
            distances.iter().map(|&distance| sense * (self.value(distance) - peel.threshold)).collect();
        let crossings = crossings(&heights, peel.noise, peel.close_holes.on());
        match peel.layer.as_integer().map_or(crossings.last(), |layer| crossings.get(layer as usize - 1)) {
            Some(&index) => Some(distances[index]),
            None => (peel.unpeeled == "show").then_some(0.0),
        }
    }
}

fn crossings(heights: &[f32], noise: f32, reach: Option<f32>) -> Vec<usize> {
    let (mut found, mut index) = (Vec::new(), 0);
    // The lowest point since the last crossing, and the highest since that.
    let (mut trough, mut peak) = (0, 0);
    while let Some(&height) = heights.get(index) {
        let stands_out = heights[peak] - heights[trough].max(height) > noise;
        if height >= 0.0 {
            found.push(index);
            index += heights[index..].iter().take_while(|&&height| height >= -noise).count();
            (trough, peak) = (index, index);
            continue;
        } else if stands_out && reach.is_some_and(|reach| heights[peak] >= -reach) {
            found.push(peak);
            (trough, peak) = (index, index);
        } else if height < heights[trough] {
            (trough, peak) = (index, index);
        } else if height > heights[peak] {
            peak = index;
        }
        index += 1;
    }
    found
}
