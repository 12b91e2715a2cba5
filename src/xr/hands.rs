//! What the head and hands are doing, whether they hold controllers or not. Everything is in the room.

use bevy::prelude::*;
use openxr::{HAND_JOINT_COUNT, HandJoint};

/// Metres between the tips of thumb and index finger at which a pinch closes, and opens again.
const PINCH_CLOSES: f32 = 0.02;
const PINCH_OPENS: f32 = 0.035;
/// From the head to the right shoulder, through which a bare hand's ray is aimed.
const SHOULDER: Vec3 = Vec3::new(0.15, -0.15, 0.05);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Buttons {
    pub grab: bool,
    pub point: bool,
    /// A pinch, or the simple controller's one button: it points where there is something to point at, and else grabs.
    pub select: bool,
    pub recenter: bool,
    pub board: bool,
}

pub type Joints = [Isometry3d; HAND_JOINT_COUNT];

#[derive(Clone, Copy, Debug, Default)]
pub struct Hand {
    /// What is held moves with this.
    pub grip: Isometry3d,
    /// The point that must be in a thing to take it.
    pub touch: Vec3,
    /// The ray runs along its -Z.
    pub aim: Isometry3d,
    pub buttons: Buttons,
    pub stick: Vec2,
    /// For a hand without a controller.
    pub joints: Option<Joints>,
}

/// Left, then right. A hand that is not tracked is `None`.
#[derive(Resource, Clone, Default)]
pub struct Body {
    pub head: Option<Isometry3d>,
    pub hands: [Option<Hand>; 2],
}

impl Hand {
    pub fn ray(&self) -> Ray3d {
        Ray3d::new(self.aim.translation.into(), self.aim.rotation * Dir3::NEG_Z)
    }

    pub fn from_joints(joints: Joints, side: usize, head: Isometry3d, pinching: bool) -> Self {
        let shoulder = level(head).transform_point(SHOULDER * Vec3::new([-1.0, 1.0][side], 1.0, 1.0));
        // The knuckle stays still while the fingers pinch, so the ray does too.
        let knuckle = joint(&joints, HandJoint::INDEX_PROXIMAL);
        let heading = (knuckle - Vec3::from(shoulder)).normalize_or(Vec3::NEG_Z);
        Self {
            grip: joints[HandJoint::PALM.into_raw() as usize],
            touch: joint(&joints, HandJoint::THUMB_TIP).midpoint(joint(&joints, HandJoint::INDEX_TIP)),
            aim: Isometry3d::new(knuckle, Quat::from_rotation_arc(Vec3::NEG_Z, heading)),
            buttons: Buttons { select: pinching, ..default() },
            stick: Vec2::ZERO,
            joints: Some(joints),
        }
    }
}

fn joint(joints: &Joints, which: HandJoint) -> Vec3 {
    joints[which.into_raw() as usize].translation.into()
}

pub fn is_pinching(joints: &Joints, was_pinching: bool) -> bool {
    let gap = joint(joints, HandJoint::THUMB_TIP).distance(joint(joints, HandJoint::INDEX_TIP));
    gap < if was_pinching { PINCH_OPENS } else { PINCH_CLOSES }
}

/// The head's pose without its nod and tilt.
pub fn level(head: Isometry3d) -> Isometry3d {
    Isometry3d::new(head.translation, Quat::from_rotation_y(head.rotation.to_euler(EulerRot::YXZ).0))
}
