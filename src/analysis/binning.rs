//! The bins of a visibility histogram, which follow where a scan's values lie. After Jung's thesis, chapter 7.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The bins that the GPU counts in, evenly from a scan's least value to its greatest. Other bins are runs of these.
pub const FULL_BINS: usize = 4096;
const SAMPLES: usize = 200_000;
const SEED: u64 = 7;
const MOST_ROUNDS: usize = 100;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Binning {
    #[default]
    #[serde(rename = "kmeans++")]
    KmeansPlusPlus,
    Kmeans,
    Kmedians,
    Equal,
    Full,
}

/// How many of an even sample of the voxels fall in each full bin.
pub fn intensities(voxels: &crate::scan::Voxels) -> Vec<f64> {
    let ([low, high], levels) = (voxels.level_range().map(usize::from), voxels.levels());
    let mut counts = vec![0.0; FULL_BINS];
    // An odd stride keeps the sample from lining up with the rows.
    for &level in levels.iter().step_by((levels.len() / SAMPLES) | 1) {
        counts[((usize::from(level) - low) * FULL_BINS / (high - low).max(1)).min(FULL_BINS - 1)] += 1.0;
    }
    counts
}

impl Binning {
    /// `count` runs of full bins, which cover them all. It clusters the histogram, and never the voxels.
    pub fn bins(self, intensities: &[f64], count: usize) -> Vec<Range<usize>> {
        let count = if self == Self::Full { FULL_BINS } else { count.clamp(1, FULL_BINS) };
        let edges: Vec<usize> = match self {
            Self::Kmeans | Self::KmeansPlusPlus | Self::Kmedians if count < FULL_BINS => {
                // A bin that the sample missed may still hold voxels, so it can be a centre too.
                self.clustered(&intensities.iter().map(|count| count + 1e-6).collect::<Vec<_>>(), count)
            }
            _ => (0..=count).map(|edge| edge * FULL_BINS / count).collect(),
        };
        edges.windows(2).map(|pair| pair[0]..pair[1]).collect()
    }

    fn clustered(self, weights: &[f64], count: usize) -> Vec<usize> {
        let running = |of: &dyn Fn(usize) -> f64| -> Vec<f64> {
            let sums = (0..FULL_BINS).scan(0.0, |sum, bin| {
                *sum += of(bin);
                Some(*sum)
            });
            std::iter::once(0.0).chain(sums).collect()
        };
        let (mass, moment) = (running(&|bin| weights[bin]), running(&|bin| weights[bin] * bin as f64));
        let center = |pair: &[usize]| {
            match self {
                Self::Kmedians => mass.partition_point(|&sum| sum < mass[pair[0]].midpoint(mass[pair[1]])) as f64 - 1.0,
                _ => (moment[pair[1]] - moment[pair[0]]) / (mass[pair[1]] - mass[pair[0]]),
            }
            .clamp(pair[0] as f64, pair[1] as f64 - 1.0)
        };
        let mut edges = edges_between(&self.seeds(weights, count));
        for _ in 0..MOST_ROUNDS {
            let next = edges_between(&edges.windows(2).map(center).collect::<Vec<_>>());
            if std::mem::replace(&mut edges, next) == edges {
                break;
            }
        }
        edges
    }

    /// The values of voxels drawn at random. With k-means++, those far from the earlier ones are likelier.
    fn seeds(self, weights: &[f64], count: usize) -> Vec<f64> {
        let (mut random, mut odds, mut seeds) = (fastrand::Rng::with_seed(SEED), weights.to_vec(), Vec::new());
        while seeds.len() < count {
            let mut left = random.f64() * odds.iter().sum::<f64>();
            let passes = |&odd: &f64| {
                left -= odd;
                odd > 0.0 && left <= 0.0
            };
            let seed = odds.iter().position(passes).or_else(|| odds.iter().rposition(|&odd| odd > 0.0)).unwrap_or(0);
            if self == Self::KmeansPlusPlus {
                for (bin, odd) in odds.iter_mut().enumerate() {
                    let own = weights[bin] * (bin as f64 - seed as f64).powi(2);
                    *odd = if seeds.is_empty() { own } else { own.min(*odd) };
                }
            }
            odds[seed] = 0.0;
            seeds.push(seed as f64);
        }
        seeds.sort_by(f64::total_cmp);
        seeds
    }
}

/// Each centre gets the bins that are nearest to it, and at least one.
fn edges_between(centers: &[f64]) -> Vec<usize> {
    let mut edges = vec![0];
    for (index, pair) in centers.windows(2).enumerate() {
        edges.push(
            (pair[0].midpoint(pair[1]) as usize + 1).clamp(edges[index] + 1, FULL_BINS - (centers.len() - 1 - index)),
        );
    }
    edges.push(FULL_BINS);
    edges
}

/// How far a histogram in these bins, spread evenly over each, is from the full one. 0 is the same.
pub fn dissimilarity(full: &[f64], bins: &[Range<usize>]) -> f64 {
    let apart = |bin: &Range<usize>| {
        let spread = full[bin.clone()].iter().sum::<f64>() / bin.len() as f64;
        full[bin.clone()].iter().map(|value| (value - spread).abs()).sum::<f64>()
    };
    bins.iter().map(apart).sum::<f64>() / full.iter().sum::<f64>().max(f64::MIN_POSITIVE)
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLUSTERED: [Binning; 3] = [Binning::Kmeans, Binning::KmeansPlusPlus, Binning::Kmedians];

    fn bells(centers: &[f64]) -> Vec<f64> {
        (0..FULL_BINS)
            .map(|bin| centers.iter().map(|center| 1e3 * (-((bin as f64 - center) / 30.0).powi(2)).exp()).sum())
            .collect()
    }

    #[test]
    fn bins_cover_every_value_once_and_repeat() {
        for (intensities, count) in [(bells(&[300.0, 900.0]), 64), (vec![0.0; FULL_BINS], 1), (bells(&[0.0]), 4000)] {
            for binning in CLUSTERED.into_iter().chain([Binning::Equal]) {
                let bins = binning.bins(&intensities, count);
                assert!(
                    bins.len() == count
                        && bins.iter().all(|bin| !bin.is_empty())
                        && bins.iter().cloned().flatten().eq(0..FULL_BINS)
                );
                assert_eq!(bins, binning.bins(&intensities, count));
            }
        }
    }

    #[test]
    fn adaptive_bins_part_the_tissues_and_beat_equal_ones() {
        let intensities = bells(&[300.0, 900.0, 3000.0]);
        let starts: Vec<_> = Binning::KmeansPlusPlus.bins(&intensities, 3).iter().map(|bin| bin.start / 10).collect();
        assert!(starts[1].abs_diff(60) <= 1 && starts[2].abs_diff(195) <= 1, "{starts:?}");
        let apart = |binning: Binning| dissimilarity(&intensities, &binning.bins(&intensities, 64));
        assert!(CLUSTERED.iter().all(|&binning| apart(binning) < 0.6 * apart(Binning::Equal)));
        assert_eq!(apart(Binning::Full), 0.0);
    }

    #[test]
    fn dissimilarity_is_the_share_that_spreading_moves() {
        assert_eq!(dissimilarity(&[3.0, 1.0, 2.0, 2.0], &[0..2, 2..4]), 0.25);
    }
}
