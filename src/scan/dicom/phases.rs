//! Splits a series where its positions repeat, and only then.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use dicom_core::Tag;
use dicom_dictionary_std::tags;

use super::dataset::Attributes;
use super::slice::Slice;

/// Slices nearer than this, in millimetres, are at the same position.
const SAME_POSITION: f64 = 1e-3;

/// What may tell one phase from another, the surest first.
const KEYS: [Tag; 13] = [
    tags::TEMPORAL_POSITION_INDEX,
    tags::TEMPORAL_POSITION_IDENTIFIER,
    tags::ECHO_NUMBERS,
    tags::EFFECTIVE_ECHO_TIME,
    tags::DIFFUSION_B_VALUE,
    tags::NOMINAL_PERCENTAGE_OF_CARDIAC_PHASE,
    tags::FRAME_TYPE,
    tags::IMAGE_TYPE,
    tags::TRIGGER_TIME,
    tags::FRAME_REFERENCE_TIME,
    tags::ACQUISITION_NUMBER,
    tags::STACK_ID,
    tags::SOP_INSTANCE_UID,
];

pub type PhaseKeys = [u64; KEYS.len()];

pub fn keys(header: &Attributes) -> PhaseKeys {
    KEYS.map(|tag| {
        let mut hasher = DefaultHasher::new();
        (header.text(tag), header.number(tag).map(f64::to_bits)).hash(&mut hasher);
        hasher.finish()
    })
}

pub struct Phases {
    /// Each in order along its normal.
    pub stacks: Vec<Vec<Slice>>,
    /// Nothing says which phase a slice is of, and they do not come out even.
    pub are_doubtful: bool,
}

pub fn split(mut slices: Vec<Slice>) -> Phases {
    slices.sort_by_key(|slice| (slice.image.instance_number, slice.frame));
    let (Some([x, y]), Some(_)) = (slices[0].placement.orientation, slices[0].placement.position) else {
        return Phases { stacks: vec![slices], are_doubtful: false };
    };
    let heights: Vec<f64> =
        slices.iter().map(|slice| slice.placement.position.unwrap_or_default().dot(x.cross(y))).collect();
    let mut by_height: Vec<usize> = (0..slices.len()).collect();
    by_height.sort_by(|&a, &b| heights[a].total_cmp(&heights[b]));
    let mut positions: Vec<Vec<usize>> =
        by_height.chunk_by(|&a, &b| heights[b] - heights[a] < SAME_POSITION).map(<[usize]>::to_vec).collect();
    positions.iter_mut().for_each(|same| same.sort_unstable());
    let count = positions.iter().map(Vec::len).max().unwrap_or(0);

    // With a slice missing, counting alone would put its neighbour from the next phase in its place.
    let by_key = (0..KEYS.len()).find_map(|key| phase_of_each(&slices, key, &positions, count));
    let mut stacks = vec![Vec::new(); count];
    for same in &positions {
        for (rank, &index) in same.iter().enumerate() {
            stacks[by_key.as_ref().map_or(rank, |phases| phases[index])].push(slices[index].clone());
        }
    }
    Phases { stacks, are_doubtful: by_key.is_none() && positions.iter().any(|same| same.len() != count) }
}

/// If this key makes `count` phases, in none of which a position repeats.
fn phase_of_each(slices: &[Slice], key: usize, positions: &[Vec<usize>], count: usize) -> Option<Vec<usize>> {
    let mut numbers = HashMap::new();
    let mut number_of = |slice: &Slice| {
        let next = numbers.len();
        *numbers.entry(slice.phase_keys[key]).or_insert(next)
    };
    let phases: Vec<usize> = slices.iter().map(&mut number_of).collect();
    let differ = |same: &Vec<usize>| {
        let mut own: Vec<usize> = same.iter().map(|&index| phases[index]).collect();
        own.sort_unstable();
        own.windows(2).all(|pair| pair[0] != pair[1])
    };
    (numbers.len() == count && positions.iter().all(differ)).then_some(phases)
}
