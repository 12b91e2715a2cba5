//! Work on a thread of its own, which reports its progress and is cancelled when its handle is dropped.

use crossbeam::channel::{Receiver, TryRecvError, bounded};

use crate::scan::{Progress, Report};

pub struct Job<T> {
    progress: Progress,
    reports: Receiver<Report>,
    pub latest: Report,
    outcome: Receiver<Result<T, String>>,
}

impl<T: Send + 'static> Job<T> {
    pub fn start(stage: &'static str, work: impl FnOnce(&Progress) -> Result<T, String> + Send + 'static) -> Self {
        let ((progress, reports), (sender, outcome)) = (Progress::channel(), bounded(1));
        let own = progress.clone();
        // The send fails only if the job was cancelled, and then nobody wants the outcome.
        std::thread::spawn(move || drop(sender.send(work(&own))));
        Self { progress, reports, latest: Report { stage, share: 0.0 }, outcome }
    }

    pub fn wait(self) -> Result<T, String> {
        self.outcome.recv().unwrap_or_else(|_| Err(format!("{} stopped unexpectedly.", self.latest.stage)))
    }

    /// Empties the slot when its job has ended.
    pub fn poll(slot: &mut Option<Self>) -> Option<Result<T, String>> {
        let job = slot.as_mut()?;
        job.latest = job.reports.try_iter().last().unwrap_or(job.latest);
        let outcome = match job.outcome.try_recv() {
            Err(TryRecvError::Empty) => return None,
            Err(TryRecvError::Disconnected) => Err(format!("{} stopped unexpectedly.", job.latest.stage)),
            Ok(outcome) => outcome,
        };
        *slot = None;
        Some(outcome)
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}
