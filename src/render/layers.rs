//! Which rays a view casts: all over at one resolution, and in its sharp zones at a higher one.

use bevy::prelude::*;
use bevy::render::view::ExtractedView;

use super::{CastPlan, Cone};

/// A zone is wholly sharp out to this share of its radius. `CORE` in `shaders/blend.wgsl` must agree.
const CORE: f32 = 0.8;
/// In rays: how far past its edge a layer is cast, so that enlarging it never reads a stale texel.
const OVERLAP: f32 = 2.0;

/// An ellipse in the view's 0..1 coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Zone {
    center: Vec2,
    radii: Vec2,
}

impl Zone {
    const NOWHERE: Self = Self { center: Vec2::splat(-9.0), radii: Vec2::ONE };
    const EVERYWHERE: Self = Self { center: Vec2::splat(0.5), radii: Vec2::ONE };

    fn of(cone: Cone, view: &ExtractedView) -> Option<Self> {
        let toward = view
            .world_from_view
            .affine()
            .inverse()
            .transform_point3(cone.toward)
            .try_normalize()
            .filter(|toward| toward.z < -0.3)?;
        let clip = view.clip_from_view;
        let center = clip.project_point3(toward).xy() * Vec2::new(0.5, -0.5) + 0.5;
        // Off the axis, a cone's picture is drawn out.
        let stretch = (toward.xy() / toward.z).map(|slope| (1.0 + slope * slope).sqrt()) / -toward.z;
        Some(Self { center, radii: 0.5 * cone.half_angle.tan() * stretch * Vec2::new(clip.x_axis.x, clip.y_axis.y) })
    }

    fn grown(self, factor: f32, margin: Vec2) -> Self {
        let radii = self.radii * factor + margin;
        if radii.min_element() > 0.0 { Self { radii, ..self } } else { Self::NOWHERE }
    }

    /// As the shaders take it: the centre, and one over the radii.
    pub fn packed(self) -> Vec4 {
        (self.center, self.radii.recip()).into()
    }
}

/// One dispatch of the casting shader.
#[derive(Clone, Copy)]
pub struct Patch {
    pub is_sharp: bool,
    /// Across and down the whole view.
    pub rays: Vec2,
    pub first_ray: UVec2,
    pub last_ray: UVec2,
    pub within: Zone,
    pub except: [Zone; 2],
}

impl Patch {
    pub fn whole(rays: Vec2) -> Self {
        Self {
            is_sharp: false,
            rays,
            first_ray: UVec2::ZERO,
            last_ray: rays.as_uvec2() - 1,
            within: Zone::EVERYWHERE,
            except: [Zone::NOWHERE; 2],
        }
    }

    /// The rays that it casts, judged from a coarse grid of them.
    pub fn count(&self) -> u32 {
        const GRID: u32 = 32;
        let is_cast = |index: &u32| {
            let share = (UVec2::new(index % GRID, index / GRID).as_vec2() + 0.5) / GRID as f32;
            let at = (self.first_ray.as_vec2() + share * self.size().as_vec2()) / self.rays;
            let holds = |zone: &Zone| ((at - zone.center) / zone.radii).length() <= 1.0;
            holds(&self.within) && !self.except.iter().any(holds)
        };
        let share = (0..GRID * GRID).filter(is_cast).count() as f32 / (GRID * GRID) as f32;
        (share * self.size().element_product() as f32) as u32
    }

    pub fn size(&self) -> UVec2 {
        self.last_ray - self.first_ray + 1
    }
}

pub struct Layers {
    pub rays: Vec2,
    pub sharp_rays: Vec2,
    pub zones: [Zone; 2],
    pub patches: Vec<Patch>,
}

impl Layers {
    pub fn of(plan: &CastPlan, view: &ExtractedView) -> Self {
        let rays_at = |resolution: f32| (view.viewport.zw().as_vec2() * resolution).ceil();
        let (rays, sharp_rays) =
            (rays_at(plan.resolution), rays_at(plan.sharp.as_ref().map_or(1.0, |sharp| sharp.resolution)));
        let cones = plan.sharp.as_ref().map_or([None; 2], |sharp| [Some(sharp.center), sharp.probe]);
        let zones = cones.map(|cone| cone.and_then(|cone| Zone::of(cone, view)).unwrap_or(Zone::NOWHERE));

        let [first_row, end_row] = [plan.rows.start, plan.rows.end].map(|share| (share * rays.y) as u32);
        let mut patches = vec![Patch {
            is_sharp: false,
            rays,
            first_ray: UVec2::new(0, first_row),
            last_ray: UVec2::new(rays.x as u32 - 1, end_row.saturating_sub(1).max(first_row)),
            within: Zone::EVERYWHERE,
            except: zones.map(|zone| zone.grown(CORE, -OVERLAP / rays)),
        }];
        for (zone, already_cast) in zones.into_iter().zip([Zone::NOWHERE, zones[0]]) {
            let within = zone.grown(1.0, OVERLAP / sharp_rays);
            let first = ((within.center - within.radii) * sharp_rays).max(Vec2::ZERO);
            let last = ((within.center + within.radii) * sharp_rays).min(sharp_rays - 1.0);
            if first.cmple(last).all() {
                let (first_ray, last_ray) = (first.as_uvec2(), last.as_uvec2());
                patches.push(Patch {
                    is_sharp: true,
                    rays: sharp_rays,
                    first_ray,
                    last_ray,
                    within,
                    except: [already_cast, Zone::NOWHERE],
                });
            }
        }
        Self { rays, sharp_rays, zones, patches }
    }
}
