//! The colour and opacity of each value.

use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use super::check::{self, Checked};

const MAX_POINTS: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Point {
    pub value: f32,
    pub color: Vec3,
    /// Of one millimetre of tissue.
    pub opacity: f32,
}

/// Linear between its points, and constant beyond the ends.
#[derive(Component, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TransferFunction {
    pub points: Vec<Point>,
}

impl TransferFunction {
    pub fn grey_ramp([low, high]: [f32; 2]) -> Self {
        let point = |value, grey| Point { value, color: Vec3::splat(grey), opacity: 1.0 };
        Self { points: vec![point(low, 0.0), point(high, 1.0)] }
    }

    pub fn check(&self) -> Checked {
        if !(1..=MAX_POINTS).contains(&self.points.len()) {
            return Err(format!("a transfer function needs 1 to {MAX_POINTS} points, not {}", self.points.len()));
        }
        for point in &self.points {
            check::finite("a transfer point's value", point.value)?;
            check::color("a transfer point's color", point.color)?;
            check::share("a transfer point's opacity", point.opacity)?;
        }
        match self.points.windows(2).find(|pair| pair[0].value > pair[1].value) {
            Some(pair) => {
                Err(format!("transfer points must rise in value, but {} follows {}", pair[1].value, pair[0].value))
            }
            None => Ok(()),
        }
    }

    /// Colour, and opacity in `w`.
    pub fn at(&self, value: f32) -> Vec4 {
        let next = self.points.partition_point(|point| point.value <= value);
        let (below, above) = (self.points[next.saturating_sub(1)], self.points[next.min(self.points.len() - 1)]);
        let share = if above.value > below.value { (value - below.value) / (above.value - below.value) } else { 0.0 };
        below.color.extend(below.opacity).lerp(above.color.extend(above.opacity), share)
    }

    /// Where visible tissue ends: the highest such value for a `sense` of 1, and the lowest for -1.
    pub fn edge_of_visible(&self, sense: f32) -> Option<f32> {
        let mut pairs = self.points.windows(2);
        if sense > 0.0 {
            pairs.rfind(|pair| pair[0].opacity > 0.0 && pair[1].opacity == 0.0).map(|pair| pair[1].value)
        } else {
            pairs.find(|pair| pair[0].opacity == 0.0 && pair[1].opacity > 0.0).map(|pair| pair[0].value)
        }
    }

    /// Where a surface would be seen: the least value at a quarter of the greatest opacity.
    pub fn surface_value(&self, [low, high]: [f32; 2]) -> f32 {
        let goal = self.points.iter().map(|point| point.opacity).fold(0.0, f32::max) / 4.0;
        let rise = self.points.windows(2).find(|pair| pair[0].opacity < goal && goal <= pair[1].opacity);
        rise.map_or((low + high) / 2.0, |pair| {
            pair[0].value.lerp(pair[1].value, (goal - pair[0].opacity) / (pair[1].opacity - pair[0].opacity))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_linear_between_points_and_constant_beyond() {
        let ramp = TransferFunction::grey_ramp([100.0, 300.0]);
        assert_eq!([-5.0, 150.0, 900.0].map(|value| ramp.at(value).x), [0.0, 0.25, 1.0]);
    }

    #[test]
    fn two_points_at_one_value_make_a_step() {
        let step = TransferFunction::grey_ramp([100.0, 100.0]);
        assert_eq!([99.9, 100.0].map(|value| step.at(value).x), [0.0, 1.0]);
    }
}
