//! Steps and bookmarks know labels by name, and implants and visits by number. This keeps them true when those change.

use std::sync::Arc;

use super::lesson::Step;
use super::{Bookmark, LabelLook, Scene, State};

impl Scene {
    fn steps_mut(&mut self) -> &mut [Step] {
        &mut Arc::make_mut(&mut self.lesson.0).steps
    }

    pub(super) fn with_label(mut self, index: usize, look: LabelLook) -> Result<Self, String> {
        look.check()?;
        let is_taken = self.labels.named(&look.name).is_some();
        let label = self.labels.list.get_mut(index).ok_or_else(|| format!("There is no label {index}."))?;
        let (new, old) = (look.name.clone(), std::mem::replace(&mut label.look, look).name);
        if new == old {
            return Ok(self);
        } else if is_taken {
            return Err(format!("Another label is called \"{new}\"."));
        }
        let rename = |name: &mut String| {
            if *name == old {
                name.clone_from(&new);
            }
        };
        let peels = self.bookmarks.0.iter_mut().map(|own| &mut own.peel).chain([&mut self.peel]);
        peels.flatten().flat_map(|peel| &mut peel.label).for_each(rename);
        for Step { state, question, .. } in self.steps_mut() {
            let peeled = state.view.peel.iter_mut().flat_map(|peel| &mut peel.label);
            let asked = question.iter_mut().flat_map(|question| &mut question.label);
            state.labels.iter_mut().map(|look| &mut look.name).chain(peeled).chain(asked).for_each(rename);
        }
        Ok(self)
    }

    pub(super) fn remove_implant(&mut self, index: usize) {
        fn remove<T>(list: &mut Vec<T>, index: usize) {
            if index < list.len() {
                list.remove(index);
            }
        }
        remove(&mut self.implants, index);
        self.steps_mut().iter_mut().for_each(|step| remove(&mut step.state.implants, index));
    }

    /// `places` has each visit's new number. A view of one that goes is carried to the first that stays.
    pub(super) fn renumber_visits(&mut self, places: &[Option<usize>]) {
        let (before, heir) = (self.clone(), places.iter().position(Option::is_some).unwrap_or(0));
        let place = |visit: usize| places.get(visit).copied().flatten();
        for own in &mut self.bookmarks.0 {
            if place(own.visit).is_none() {
                *own = Bookmark::of(&before.at_bookmark(own).at_visit(heir), own.name.clone());
            }
            own.visit = place(own.visit).unwrap_or(0);
        }
        for Step { state, question, .. } in self.steps_mut() {
            if place(state.view.visit).is_none() {
                let shown = before.in_state(state);
                for (at, visits) in question.iter_mut().flat_map(|own| &mut own.at).zip(&shown.follow_up) {
                    *at = visits.carry(*at, visits.shown, heir);
                }
                *state = State::of(&shown.at_visit(heir));
            }
            state.view.visit = place(state.view.visit).unwrap_or(0);
            state.tracking = state.tracking.take().map(|own| own.renumbered(place));
        }
    }
}

#[cfg(test)]
mod tests {
    use bevy::prelude::*;

    use super::*;
    use crate::scene::follow_up::Visit;
    use crate::scene::lesson::{BUILT_IN, Lesson, SharedLesson};
    use crate::scene::testing::{cube_of, plate, uniform_cube};
    use crate::scene::{Bookmarks, Fusion, Mark, MarkKind, Peel, Request, Second, open};

    fn remembered(scene: Scene) -> Scene {
        let step = Step { title: String::new(), text: String::new(), question: None, state: State::of(&scene) };
        let lesson = SharedLesson(Lesson { title: String::new(), steps: vec![step] }.into());
        Scene { lesson, bookmarks: Bookmarks(vec![Bookmark::of(&scene, "View".into())]), ..scene }
    }

    #[test]
    fn a_label_that_is_renamed_stays_in_its_steps_questions_and_bookmarks_and_takes_no_others_name() {
        let mut scene = open(&Request::of(BUILT_IN[0].0), 1.0, &default()).unwrap().scene;
        let index = scene.labels.list.iter().position(|own| own.look.name == "left ventricle").unwrap();
        scene.peel = Some(Peel { label: Some("left ventricle".into()), ..default() });
        scene.bookmarks = Bookmarks(vec![Bookmark::of(&scene, "View".into())]);
        let renamed = |name: &str| {
            scene.clone().with_label(index, LabelLook { name: name.into(), ..scene.labels.list[index].look.clone() })
        };
        assert!(renamed("aorta").is_err());
        let scene = renamed("LV").unwrap();
        assert_eq!(scene.lesson.lack(&scene), None);
        assert!(scene.in_state(&scene.lesson.steps[3].state).labels.named("LV").unwrap().look.visible);
        assert!(scene.at_bookmark(&scene.bookmarks[0]).peel_label().is_some() && scene.peel_label().is_some());
    }

    #[test]
    fn an_implant_keeps_its_place_in_a_step_when_another_is_removed() {
        let mut scene = remembered(Scene { implants: vec![plate(Vec3::X), plate(Vec3::Z)], ..uniform_cube() });
        scene.remove_implant(0);
        assert_eq!(scene.in_state(&scene.lesson.steps[0].state).implants[0].placement.center, Vec3::Z);
    }

    #[test]
    fn steps_and_bookmarks_stay_with_their_scan_when_visits_come_and_go() {
        let visits = [0, 1, 2].map(|level| {
            let (volume, (fit, day, transfer, labels, marks)) = (cube_of(|_| level).volume, default());
            Visit { ct: volume.clone(), pet: volume, fit, day, transfer, labels, marks }
        });
        let second = Second { volume: visits[1].pet.clone(), fusion: Fusion::plain(uniform_cube().transfer) };
        let marks = vec![Mark { kind: MarkKind::Pin, points: vec![Vec3::X], label: "Here".into() }];
        let alone = Scene { volume: visits[1].ct.clone(), second: Some(second), marks, ..uniform_cube() };
        let shown = |scene: &Scene| {
            let at_step = scene.in_state(&scene.lesson.steps[0].state);
            assert!(scene.at_bookmark(&scene.bookmarks[0]).volume == at_step.volume);
            (visits.iter().position(|own| own.ct == at_step.volume).unwrap(), at_step.marks.len())
        };
        let all = remembered(alone).with_visits(visits.to_vec());
        assert_eq!(shown(&all), (1, 1));
        assert_eq!(shown(&all.clone().with_visits(visits[1..].to_vec())), (1, 1));
        // Its pin was not made on the scan that takes its place.
        assert_eq!(shown(&all.with_visits(vec![visits[0].clone(), visits[2].clone()])), (0, 0));
    }
}
