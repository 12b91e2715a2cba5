//! The forms in which DICOM images arrive: compressed, as frames of one file, without headers, and zipped.

use std::io::{Cursor, Write};

use dicom_core::value::{DataSetSequence, PixelFragmentSequence};
use dicom_core::{DataElement, PrimitiveValue, Tag, VR};
use dicom_dictionary_std::{tags, uids};
use dicom_object::InMemDicomObject;
use libjpeg_turbo_rs::{PixelFormat, Subsampling, precision};
use zip::CompressionMethod;

use super::dicom::Image;

#[expect(deprecated, reason = "big-endian is retired, but still found on discs")]
pub const LOSSLESS_SYNTAXES: [&str; 7] = [
    uids::EXPLICIT_VR_LITTLE_ENDIAN,
    uids::IMPLICIT_VR_LITTLE_ENDIAN,
    uids::EXPLICIT_VR_BIG_ENDIAN,
    uids::DEFLATED_EXPLICIT_VR_LITTLE_ENDIAN,
    uids::RLE_LOSSLESS,
    uids::JPEG_LOSSLESS_SV1,
    uids::JPEGLS_LOSSLESS,
];

/// An item of a sequence, to be filled like an image.
pub fn item() -> Image {
    Image { object: InMemDicomObject::new_empty(), syntax: uids::EXPLICIT_VR_LITTLE_ENDIAN }
}

impl Image {
    pub fn sequence(mut self, tag: Tag, items: impl IntoIterator<Item = Image>) -> Self {
        let items: Vec<_> = items.into_iter().map(|item| item.object).collect();
        self.object.put(DataElement::new(tag, VR::SQ, DataSetSequence::from(items)));
        self
    }

    pub fn without(mut self, tag: Tag) -> Self {
        self.object.remove_element(tag);
        self
    }

    pub fn pixels(mut self, vr: VR, value: PrimitiveValue) -> Self {
        self.object.put(DataElement::new(tags::PIXEL_DATA, vr, value));
        self
    }

    fn words(&self) -> Vec<u16> {
        self.object.element(tags::PIXEL_DATA).unwrap().to_multi_int().unwrap()
    }

    pub fn fragments(mut self, syntax: &'static str, mut fragments: Vec<Vec<u8>>) -> Self {
        fragments.iter_mut().for_each(|bytes| bytes.resize(bytes.len().next_multiple_of(2), 0));
        self.object.put(DataElement::new(tags::PIXEL_DATA, VR::OB, PixelFragmentSequence::new_fragments(fragments)));
        Self { syntax, ..self }
    }

    /// A JPEG frame is cut into two fragments, with no table of offsets.
    pub fn packed(self, syntax: &'static str) -> Self {
        let [width, height] =
            [tags::COLUMNS, tags::ROWS].map(|tag| self.object.element(tag).unwrap().to_int::<usize>().unwrap());
        let words = self.words();
        let frames = words.chunks(width * height).map(|frame| compress(frame, width, height, syntax));
        let Some(frames) = frames.collect::<Option<Vec<_>>>() else { return Self { syntax, ..self } };
        let halves = frames.iter().flat_map(|frame| [frame[..20].to_vec(), frame[20..].to_vec()]).collect();
        self.fragments(syntax, if syntax == uids::RLE_LOSSLESS { frames } else { halves })
    }

    /// The attributes alone, with no preamble and no file header.
    pub fn bare_bytes(&self) -> Vec<u8> {
        let bytes = self.bytes();
        bytes[144 + u32::from_le_bytes(bytes[140..144].try_into().unwrap()) as usize..].to_vec()
    }
}

fn compress(words: &[u16], width: usize, height: usize, syntax: &str) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    match syntax {
        uids::RLE_LOSSLESS => {
            let segment = |shift: u16| words.iter().flat_map(move |word| [0, (word >> shift) as u8]);
            bytes.extend([2, 64, 64 + 2 * words.len() as u32].into_iter().chain([0; 13]).flat_map(u32::to_le_bytes));
            bytes.extend(segment(8).chain(segment(0)));
        }
        uids::JPEG_LOSSLESS_SV1 => {
            bytes = precision::compress_lossless_arbitrary(words, width, height, 1, 16, 1, 0).unwrap()
        }
        uids::JPEG_EXTENDED12_BIT => {
            bytes = precision::compress_12bit(bytemuck::cast_slice(words), width, height, 1, 100, Subsampling::S444)
                .unwrap();
        }
        uids::JPEG_BASELINE8_BIT => {
            let pixels: Vec<u8> = words.iter().map(|&word| word as u8).collect();
            bytes = libjpeg_turbo_rs::compress(&pixels, width, height, PixelFormat::Grayscale, 100, Subsampling::S444)
                .unwrap();
        }
        uids::JPEGLS_LOSSLESS => jpegls::encode(words, width as u32, height as u32, &mut bytes).unwrap(),
        _ => return None,
    }
    Some(bytes)
}

/// One enhanced image, whose functional groups hold what each of these had for itself.
pub fn enhanced(images: &[Image]) -> Image {
    let group = |image: &Image, own: &[Tag]| {
        let elements = own.iter().filter_map(|&tag| image.object.get(tag).cloned());
        [Image { object: InMemDicomObject::from_element_iter(elements), ..item() }]
    };
    let of_frame = |image: &Image| {
        item()
            .sequence(tags::PLANE_POSITION_SEQUENCE, group(image, &[tags::IMAGE_POSITION_PATIENT]))
            .sequence(
                tags::PIXEL_VALUE_TRANSFORMATION_SEQUENCE,
                group(image, &[tags::RESCALE_INTERCEPT, tags::RESCALE_SLOPE]),
            )
            .sequence(tags::FRAME_CONTENT_SEQUENCE, group(image, &[tags::TEMPORAL_POSITION_INDEX]))
            .sequence(tags::SEGMENT_IDENTIFICATION_SEQUENCE, group(image, &[tags::REFERENCED_SEGMENT_NUMBER]))
    };
    let shared = item()
        .sequence(tags::PLANE_ORIENTATION_SEQUENCE, group(&images[0], &[tags::IMAGE_ORIENTATION_PATIENT]))
        .sequence(tags::PIXEL_MEASURES_SEQUENCE, group(&images[0], &[tags::PIXEL_SPACING, tags::SLICE_THICKNESS]));
    let moved =
        [tags::IMAGE_POSITION_PATIENT, tags::IMAGE_ORIENTATION_PATIENT, tags::PIXEL_SPACING, tags::RESCALE_INTERCEPT];
    moved
        .into_iter()
        .fold(images[0].clone(), Image::without)
        .text(tags::NUMBER_OF_FRAMES, VR::IS, &images.len().to_string())
        .sequence(tags::SHARED_FUNCTIONAL_GROUPS_SEQUENCE, [shared])
        .sequence(tags::PER_FRAME_FUNCTIONAL_GROUPS_SEQUENCE, images.iter().map(of_frame))
        .pixels(VR::OW, PrimitiveValue::U16(images.iter().flat_map(Image::words).collect()))
}

pub fn zipped(method: CompressionMethod, files: impl IntoIterator<Item = (String, Vec<u8>)>) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(name, zip::write::SimpleFileOptions::default().compression_method(method)).unwrap();
        zip.write_all(&bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}
