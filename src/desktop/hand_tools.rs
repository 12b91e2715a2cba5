//! What the mouse places and moves, alike in the 3D view and on a pane: marks and implants.

use bevy_egui::egui::{self, Align2, Color32, FontId, Painter, PointerButton, Pos2, Rect, Shape, Stroke, vec2};
use glam::{Quat, Vec3};

use super::gesture::Gesture;
use crate::panels::legend::color32;
use crate::panels::{Page, Shared};
use crate::scene::lesson::{Question, QuestionKind};
use crate::scene::{Edit, LARGEST_SPHERE, Mark, MarkKind, Placement, Plane, Scene};
use crate::teach::Presence;

const MARK: Color32 = Color32::from_rgb(255, 226, 110);
/// In points.
const REACH: f32 = 8.0;
const RADIANS_PER_POINT: f32 = 0.01;

/// A picture of the patient that the mouse is on.
pub trait Canvas {
    /// `None` for a point that cannot be shown.
    fn project(&self, point: Vec3) -> Option<Pos2>;
    /// What shows at a place.
    fn pick(&self, at: Pos2) -> Option<Vec3>;
    fn points_per_mm(&self, point: Vec3) -> f32;
    /// Right and up.
    fn axes(&self) -> [Vec3; 2];
    /// A slice's plane, and how near to it a point is on it.
    fn slab(&self) -> Option<(Plane, f32)>;

    fn holds(&self, point: Vec3) -> bool {
        self.slab().is_none_or(|(plane, reach)| plane.height(point).abs() <= reach)
    }
}

#[derive(Clone, Copy)]
pub enum Held {
    /// A mark, and one of its points.
    Point(usize, usize),
    Implant(usize),
}

fn under(canvas: &impl Canvas, scene: &Scene, page: Page, at: Pos2) -> Option<Held> {
    let is_near = |point: Vec3, reach: f32| canvas.project(point).is_some_and(|own| own.distance(at) <= reach);
    let mut points = scene
        .marks
        .iter()
        .enumerate()
        .flat_map(|(index, mark)| (0..mark.points.len()).map(move |own| (index, own, mark.points[own])));
    let is_on = |index: &usize| {
        let (implant, placed) = (&scene.implants[*index], scene.implants[*index].placement.patient_from_own());
        let corners = crate::scene::box_corners([-implant.shape.size / 2.0, implant.shape.size / 2.0])
            .map(|corner| canvas.project(placed * corner));
        implant.placement.visible
            && Rect::from_points(&Vec::from_iter(corners.into_iter().flatten())).expand(REACH).contains(at)
    };
    match page {
        Page::Measure => points
            .rfind(|&(.., point)| canvas.holds(point) && is_near(point, REACH))
            .map(|(index, own, _)| Held::Point(index, own)),
        Page::Implants => (0..scene.implants.len()).rfind(is_on).map(Held::Implant),
        _ => None,
    }
}

/// Gives the gestures that were not for a mark or an implant.
pub fn follow(
    canvas: &impl Canvas,
    scene: &Scene,
    gestures: Vec<Gesture>,
    held: &mut Option<Held>,
    shared: &mut Shared,
) -> Vec<Gesture> {
    let (mut scene, mut others) = (std::borrow::Cow::Borrowed(scene), Vec::new());
    for gesture in gestures {
        match (gesture, *held) {
            (Gesture::Press(press), _) => {
                *held = under(canvas, &scene, shared.state.page(), press.at)
                    .filter(|_| press.button == PointerButton::Primary && !press.modifiers.shift);
                others.push(gesture);
            }
            (Gesture::Click(press), _)
                if press.button == PointerButton::Primary && shared.teaching.wants_point(&scene) =>
            {
                let edit = canvas.pick(press.at).and_then(|point| shared.teaching.point_at(&scene, point));
                shared.edits.write_batch(edit);
            }
            (Gesture::Click(press), _)
                if press.button == PointerButton::Primary && shared.state.marking.kind.is_some() =>
            {
                // A point that is there already is shared, as by two sides of a triangle.
                let shared_point = if let Some(Held::Point(index, own)) = *held {
                    scene.marks.get(index).map(|mark| mark.points[own])
                } else {
                    None
                };
                shared_point
                    .or_else(|| canvas.pick(press.at))
                    .into_iter()
                    .for_each(|point| shared.place_mark(&scene, point));
            }
            (Gesture::Drag { to, .. }, Some(Held::Point(index, own))) => {
                if let Some((mark, point)) = scene.to_mut().marks.get_mut(index).zip(canvas.pick(to)) {
                    move_point(mark, own, point);
                    shared.state.mark = Some(index);
                    shared.edits.write(Edit::SetMarks(scene.marks.clone()));
                }
            }
            (Gesture::Drag { press, by, .. }, Some(Held::Implant(index))) => {
                if let Some(implant) = scene.to_mut().implants.get_mut(index) {
                    implant.placement = dragged(canvas, implant.placement, by, press.modifiers.command);
                    shared.state.implant = index;
                    shared.edits.write(Edit::SetImplant(index, implant.placement));
                }
            }
            _ => others.push(gesture),
        }
    }
    others
}

fn move_point(mark: &mut Mark, index: usize, to: Vec3) {
    match (mark.kind, index, mark.points[0]) {
        (MarkKind::Sphere, 0, center) => mark.points.iter_mut().for_each(|point| *point += to - center),
        (MarkKind::Sphere, _, center) => {
            mark.points[1] = center + (to - center).clamp_length_max(0.999 * LARGEST_SPHERE)
        }
        _ => mark.points[index] = to,
    }
}

/// On a slice it turns within the slice.
fn dragged(canvas: &impl Canvas, placement: Placement, by: egui::Vec2, turns: bool) -> Placement {
    let [right, up] = canvas.axes();
    if !turns {
        return Placement {
            center: placement.center + (right * by.x - up * by.y) / canvas.points_per_mm(placement.center),
            ..placement
        };
    }
    let turn = if canvas.slab().is_some() { up.cross(right) * by.x } else { up * by.x + right * by.y };
    Placement {
        rotation: (Quat::from_scaled_axis(turn * RADIANS_PER_POINT) * placement.rotation).normalize(),
        ..placement
    }
}

impl Shared<'_> {
    /// Those that are not in the scene: one that is being placed at the pointer, and a question's.
    pub(super) fn passing_marks(&self, scene: &Scene, pointer: Option<Vec3>) -> Vec<Mark> {
        let question = self.teaching.step(scene).and_then(|step| scene.lesson.steps[step].question.as_ref());
        let right =
            question.filter(|own| self.state.edits_lesson && own.kind == QuestionKind::Point && own.label.is_none());
        let right =
            right.and_then(|own| Some((own.at?, own.radius.unwrap_or(Question::RADIUS)))).map(|(at, radius)| Mark {
                kind: MarkKind::Sphere,
                points: vec![at, at + Vec3::X * radius],
                label: "Right answers".into(),
            });
        self.state.marking.draft(pointer).into_iter().chain(self.teaching.pins(scene)).chain(right).collect()
    }
}

/// The teacher's head, hands and pointer, for a viewer at `eye`.
pub fn paint_presence(painter: &Painter, canvas: &impl Canvas, presence: &Presence, eye: Vec3) {
    for (lines, placement) in presence.figures(eye) {
        let ends = lines
            .iter()
            .filter_map(|[from, to]| Some([canvas.project(placement * *from)?, canvas.project(placement * *to)?]));
        for stroke in [Stroke::new(4.5, Color32::from_black_alpha(200)), Stroke::new(2.0, color32(Presence::COLOR))] {
            painter.extend(ends.clone().map(|ends| Shape::line_segment(ends, stroke)));
        }
    }
}

pub fn paint(painter: &Painter, canvas: &impl Canvas, scene: &Scene, passing: &[Mark]) {
    for (implant, (plane, _)) in scene.visible_implants().filter_map(|implant| Some((implant, canvas.slab()?))) {
        let segments = implant
            .section(plane)
            .into_iter()
            .filter_map(|[from, to]| Some([canvas.project(from)?, canvas.project(to)?]));
        painter.extend(segments.map(|ends| Shape::line_segment(ends, (1.5, color32(implant.placement.color)))));
    }
    let mut taken = Vec::new();
    let anchors: Vec<_> = scene
        .marks
        .iter()
        .chain(passing)
        .filter_map(|mark| Some((mark, paint_lines(painter, canvas, mark)?)))
        .collect();
    for (mark, at) in anchors {
        paint_reading(painter, &mark.reading(scene).join("\n"), at, &mut taken);
    }
}

/// Gives where its reading goes, if it shows. On a slice, what is off the plane is faint.
fn paint_lines(painter: &Painter, canvas: &impl Canvas, mark: &Mark) -> Option<Pos2> {
    let outlined = |shape: &dyn Fn(Stroke) -> Shape, share: f32| {
        painter.extend(
            [
                Stroke::new(3.5, Color32::from_black_alpha(150).gamma_multiply(share)),
                Stroke::new(1.5, MARK.gamma_multiply(share)),
            ]
            .map(shape),
        );
    };
    let mut anchor = canvas.project(mark.anchor())?;
    if let Some(radius) = mark.radius() {
        let (center, height) =
            (canvas.project(mark.points[0])?, canvas.slab().map_or(0.0, |(plane, _)| plane.height(mark.points[0])));
        let seen = Some(radius * radius - height * height).filter(|&square| square > 0.0)?.sqrt()
            * canvas.points_per_mm(mark.points[0]);
        outlined(&|stroke| Shape::circle_stroke(center, seen, stroke), 1.0);
        anchor = center + vec2(0.7, -0.7) * seen;
    } else if mark.points.iter().any(|&point| canvas.holds(point)) {
        let path: Vec<Pos2> = mark.path().into_iter().filter_map(|point| canvas.project(point)).collect();
        outlined(
            &|stroke| Shape::line(path.clone(), stroke),
            if mark.points.iter().all(|&point| canvas.holds(point)) { 1.0 } else { 0.4 },
        );
    } else {
        return None;
    }
    for at in mark.points.iter().filter(|&&point| canvas.holds(point)).filter_map(|&point| canvas.project(point)) {
        painter.circle(at, 3.5, MARK, (1.0, Color32::BLACK));
    }
    Some(anchor).filter(|&at| painter.clip_rect().contains(at))
}

/// Beside its place, clear of the other readings and inside the picture.
fn paint_reading(painter: &Painter, text: &str, at: Pos2, taken: &mut Vec<Rect>) {
    if text.is_empty() {
        return;
    }
    let galley = painter.layout(text.into(), FontId::proportional(14.0), MARK, 240.0);
    let corners = [
        (Align2::LEFT_BOTTOM, vec2(1.0, -1.0)),
        (Align2::LEFT_TOP, vec2(1.0, 1.0)),
        (Align2::RIGHT_BOTTOM, vec2(-1.0, -1.0)),
        (Align2::RIGHT_TOP, vec2(-1.0, 1.0)),
    ];
    let mut places = [10.0, 36.0, 66.0]
        .into_iter()
        .flat_map(|away| corners.map(|(corner, way)| corner.anchor_size(at + way * away, galley.size()).expand(3.0)));
    let first = places.clone().next().unwrap_or(Rect::NOTHING);
    let place = places
        .find(|own| painter.clip_rect().contains_rect(*own) && taken.iter().all(|other| !other.intersects(*own)))
        .unwrap_or(first);
    painter.line_segment([at, place.clamp(at)], (1.0, MARK.gamma_multiply(0.6)));
    painter.rect_filled(place, 3, Color32::from_black_alpha(248));
    painter.galley(place.shrink(3.0).min, galley, MARK);
    taken.push(place);
}
