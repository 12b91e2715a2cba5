//! Writes small DICOM series.

use dicom_core::{DataElement, PrimitiveValue, Tag, VR};
use dicom_dictionary_std::{tags, uids};
use dicom_object::{FileMetaTableBuilder, InMemDicomObject};
use glam::{UVec2, Vec3};

/// One CT image, whose attributes a test may change before it is written.
#[derive(Clone)]
pub struct Image {
    pub object: InMemDicomObject,
    pub syntax: &'static str,
}

#[derive(Clone, Copy)]
pub struct Plane {
    pub size: UVec2,
    pub x_step: Vec3,
    pub y_step: Vec3,
}

pub const AXIAL: Plane = Plane { size: UVec2::new(12, 10), x_step: Vec3::X, y_step: Vec3::Y };

impl Plane {
    /// `stored` gives the 16 bits of the pixel at a patient position.
    pub fn image(&self, number: usize, origin: Vec3, stored: impl Fn(Vec3) -> i32) -> Image {
        let decimals =
            |numbers: &[f32]| numbers.iter().map(|number| format!("{number:.6}")).collect::<Vec<_>>().join("\\");
        let axes = [self.x_step, self.y_step].map(|step| step.normalize().to_array());
        let position = |index: u32| {
            origin + self.x_step * (index % self.size.x) as f32 + self.y_step * (index / self.size.x) as f32
        };
        let pixels = (0..self.size.element_product()).map(|index| stored(position(index)) as u16).collect();
        let pixels = DataElement::new(tags::PIXEL_DATA, VR::OW, PrimitiveValue::U16(pixels));
        Image { object: InMemDicomObject::from_element_iter([pixels]), syntax: uids::EXPLICIT_VR_LITTLE_ENDIAN }
            .text(tags::SOP_CLASS_UID, VR::UI, uids::CT_IMAGE_STORAGE)
            .text(tags::SOP_INSTANCE_UID, VR::UI, &format!("2.25.1{number}"))
            .text(tags::SERIES_INSTANCE_UID, VR::UI, "2.25.7")
            .text(tags::IMAGE_TYPE, VR::CS, "ORIGINAL\\PRIMARY\\AXIAL")
            .text(tags::MODALITY, VR::CS, "CT")
            .text(tags::INSTANCE_NUMBER, VR::IS, &number.to_string())
            .text(tags::IMAGE_POSITION_PATIENT, VR::DS, &decimals(&origin.to_array()))
            .text(tags::IMAGE_ORIENTATION_PATIENT, VR::DS, &decimals(axes.as_flattened()))
            .text(tags::PIXEL_SPACING, VR::DS, &decimals(&[self.y_step.length(), self.x_step.length()]))
            .text(tags::RESCALE_INTERCEPT, VR::DS, "0")
            .text(tags::SLICE_THICKNESS, VR::DS, "7")
            .text(tags::PHOTOMETRIC_INTERPRETATION, VR::CS, "MONOCHROME2")
            .short(tags::SAMPLES_PER_PIXEL, 1)
            .short(tags::COLUMNS, self.size.x as u16)
            .short(tags::ROWS, self.size.y as u16)
            .short(tags::BITS_ALLOCATED, 16)
            .short(tags::BITS_STORED, 16)
            .short(tags::HIGH_BIT, 15)
            .short(tags::PIXEL_REPRESENTATION, 1)
    }

    pub fn series(&self, origins: impl IntoIterator<Item = Vec3>, stored: impl Fn(Vec3) -> i32) -> Vec<Image> {
        origins.into_iter().enumerate().map(|(number, origin)| self.image(number, origin, &stored)).collect()
    }
}

impl Image {
    pub fn text(mut self, tag: Tag, vr: VR, text: &str) -> Self {
        self.object.put(DataElement::new(tag, vr, text));
        self
    }

    pub fn short(mut self, tag: Tag, number: u16) -> Self {
        self.object.put(DataElement::new(tag, VR::US, PrimitiveValue::from(number)));
        self
    }

    pub fn bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let file = self.object.clone().with_meta(FileMetaTableBuilder::new().transfer_syntax(self.syntax)).unwrap();
        file.write_all(&mut bytes).unwrap();
        bytes
    }
}

impl super::Sandbox {
    /// The files are `folder/0`, `folder/1` and so on.
    pub fn write_series(&self, folder: &str, images: impl IntoIterator<Item = Image>) {
        for (index, image) in images.into_iter().enumerate() {
            self.write(&format!("{folder}/{index}"), image.bytes());
        }
    }
}

pub fn heights(heights: &[f32]) -> Vec<Vec3> {
    heights.iter().map(|&z| Vec3::Z * z).collect()
}
