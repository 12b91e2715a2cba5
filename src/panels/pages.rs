//! The pages of controls. The window's toolbar and the board in the room both list them from here.

use bevy_egui::egui::Ui;
use egui_phosphor::regular as icons;

use super::*;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Page {
    #[default]
    Look,
    Colours,
    Light,
    Probe,
    Peel,
    Slice,
    Cut,
    Measure,
    Implants,
    Labels,
    Fusion,
    Lesions,
    Visibility,
    FollowUp,
    Suv,
    Views,
    Export,
    Lesson,
    Class,
    Headset,
    /// The window has its tasks always in sight.
    Tasks,
}

pub struct About {
    pub title: &'static str,
    pub icon: &'static str,
    pub tip: &'static str,
    pub show: fn(&mut Ui, &Scene, &mut Shared),
}

impl Page {
    /// In the groups that the toolbar shows.
    pub const GROUPS: [&[Self]; 5] = [
        &[Self::Look, Self::Colours, Self::Light],
        &[Self::Probe, Self::Peel, Self::Slice, Self::Cut],
        &[Self::Measure, Self::Implants, Self::Labels],
        &[Self::Fusion, Self::Lesions, Self::Visibility, Self::FollowUp, Self::Suv],
        &[Self::Views, Self::Export, Self::Lesson, Self::Class, Self::Headset],
    ];

    pub fn about(self) -> About {
        let about = |title, icon, tip, show| About { title, icon, tip, show };
        match self {
            Self::Look => about(
                "Look",
                icons::EYE,
                "Presets, modes and standard views",
                look::show as fn(&mut Ui, &Scene, &mut Shared),
            ),
            Self::Colours => about("Colours", icons::PALETTE, "Which values show, and in what colour", colours::show),
            Self::Light => {
                about("Light", icons::SUN, "Shadows, smooth close views, and the graphics device", light::show)
            }
            Self::Probe => about("Probe", icons::MAGNIFYING_GLASS, "Look inside at one place (P)", probe::show),
            Self::Peel => about("Peel", icons::STACK, "Look into a joint or a hollow organ", peel::show),
            Self::Slice => {
                about("Slice", icons::SQUARES_FOUR, "Axial, coronal and sagittal slices (F), or one in 3D", slice::show)
            }
            Self::Cut => about("Cut", icons::SCISSORS, "The scalpel, the crop box and clipping planes", cut::show),
            Self::Measure => {
                about("Measure", icons::RULER, "Distances, angles, curves, spheres and pins (M)", measure::show)
            }
            Self::Implants => about("Implants", icons::NUT, "Place an STL or OBJ model", implants::show),
            Self::Labels => about("Labels", icons::TAG, "Structures that someone has outlined", labels::show),
            Self::Fusion => about("Fusion", icons::INTERSECT, "Draw a PET or another scan with this one", fusion::show),
            Self::Lesions => about("Lesions", icons::CROSSHAIR, "Find and measure high uptake in a PET", lesions::show),
            Self::Visibility => about("Visibility", icons::CHART_BAR, "What hides what", visibility::show),
            Self::FollowUp => {
                about("Follow-up", icons::CHART_LINE, "Track a lesion through several PET-CTs", follow_up::show)
            }
            Self::Suv => about("SUV", icons::RADIOACTIVE, "A PET's unit", suv::show),
            Self::Views => about("Views", icons::BOOKMARK_SIMPLE, "Bookmarks of the view (B)", views::show),
            Self::Export => about("Export", icons::EXPORT, "A picture, a video or a surface (Ctrl-E)", export::show),
            Self::Lesson => about("Lesson", icons::GRADUATION_CAP, "Play or make a lesson, or record", lesson::show),
            Self::Class => about("Class", icons::USERS_THREE, "Lead a live class, or join one", class::show),
            Self::Headset => about("VR", icons::VIRTUAL_REALITY, "Go on in a headset", headset::show),
            Self::Tasks => about("Tasks", icons::TARGET, "", tasks::show),
        }
    }
}
