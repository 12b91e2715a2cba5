//! Carries a scene over to the same scan in another unit, so that it looks as it did.

use super::{Scene, TransferFunction, Volume};

impl Scene {
    pub(super) fn with_rescaled(mut self, index: usize, volume: Volume) -> Self {
        let [before, after] = [self.volume_at(index), &volume].map(|volume| volume.scan.voxels.range()[1]);
        let factor = Some(after / before).filter(|factor| factor.is_normal() && *factor > 0.0).unwrap_or(1.0);
        let is_pet = self.pet_index() == Some(index);
        let (mut values, mut transfers): (Vec<&mut f32>, Vec<&mut TransferFunction>) = Default::default();
        values.extend(self.slice.iter_mut().filter(|slice| slice.volume == index).flat_map(|slice| &mut slice.window));
        values.extend(self.search.iter_mut().filter(|_| is_pet).flat_map(|search| &mut search.threshold));
        values.extend(
            self.rois
                .iter_mut()
                .filter(|roi| roi.volume == index)
                .flat_map(|roi| [&mut roi.threshold, &mut roi.upper])
                .flatten(),
        );
        if let Some(second) = self.second.as_mut().filter(|_| index == 1) {
            second.volume = volume;
            values.extend(&mut second.fusion.window);
            transfers.push(&mut second.fusion.transfer);
        } else {
            self.volume = volume;
            values.extend(self.render.window.iter_mut().flatten().chain(&mut self.render.iso_value));
            transfers.extend(
                self.probes
                    .iter_mut()
                    .flat_map(|probe| &mut probe.transfer)
                    .chain([&mut self.transfer])
                    .chain(&mut self.optimization.original),
            );
            if let Some(peel) = &mut self.peel {
                values.extend([&mut peel.threshold, &mut peel.close_holes, &mut peel.noise].into_iter().flatten());
                transfers.extend(&mut peel.transfer);
            }
        }
        values.into_iter().for_each(|value| *value *= factor);
        transfers.into_iter().for_each(|transfer| *transfer = transfer.scaled(0.0, factor));
        self
    }
}
