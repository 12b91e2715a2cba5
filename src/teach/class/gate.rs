//! Slows guesses at the class code, and bounds connections and messages, for apps and browsers alike.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::net::{TcpListener, TcpStream};

/// After a wrong guess: until the next from that address is judged, and until the next from any.
const PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_millis(50)];
/// From one address, and in all.
const MOST_CONNECTIONS: [usize; 2] = [100, 400];
pub const MESSAGES_A_SECOND: f32 = 100.0;

#[derive(Clone, Default)]
pub struct Gate(Arc<Mutex<Book>>);

#[derive(Default)]
struct Book {
    /// The entry without an address is for all.
    closed_until: HashMap<Option<IpAddr>, Instant>,
    connected: Vec<IpAddr>,
}

/// Counts as a connection until it is dropped.
pub struct Visitor {
    gate: Gate,
    address: IpAddr,
}

impl Gate {
    fn book(&self) -> MutexGuard<'_, Book> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The next connection for which there is room.
    pub async fn accept(&self, listener: &TcpListener) -> (TcpStream, Visitor) {
        loop {
            let Ok((stream, peer)) = listener.accept().await else {
                // Such as when the system has no more files to give.
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            };
            let (connected, address) = (&mut self.book().connected, peer.ip());
            let theirs = connected.iter().filter(|&&other| other == address).count();
            if theirs < MOST_CONNECTIONS[0] && connected.len() < MOST_CONNECTIONS[1] && stream.set_nodelay(true).is_ok()
            {
                connected.push(address);
                return (stream, Visitor { gate: self.clone(), address });
            }
        }
    }
}

impl Visitor {
    /// A right guess waits its turn too, or the wait would tell that a guess was wrong.
    pub async fn judge(&self, is_right: bool) -> bool {
        while let Some(until) = self.turn(is_right) {
            tokio::time::sleep_until(until.into()).await;
        }
        if !is_right {
            bevy::log::info!("turned away a wrong class code");
            tokio::time::sleep(PAUSES[0]).await;
        }
        is_right
    }

    /// Until when to wait, unless it is now.
    fn turn(&self, is_right: bool) -> Option<Instant> {
        let (closed_until, now, keys) =
            (&mut self.gate.book().closed_until, Instant::now(), [Some(self.address), None]);
        closed_until.retain(|_, until| *until > now);
        let until = keys.iter().filter_map(|key| closed_until.get(key)).max().copied();
        if until.is_none() && !is_right {
            closed_until.extend(keys.into_iter().zip(PAUSES.map(|pause| now + pause)));
        }
        until
    }
}

impl Drop for Visitor {
    fn drop(&mut self) {
        let connected = &mut self.gate.book().connected;
        connected.iter().position(|&other| other == self.address).map(|index| connected.swap_remove(index));
    }
}

/// A bucket that holds a few seconds' messages, since a stalled network delivers them all at once.
pub struct Allowance {
    left: f32,
    counted: Instant,
}

impl Default for Allowance {
    fn default() -> Self {
        Self { left: Self::MOST, counted: Instant::now() }
    }
}

impl Allowance {
    const MOST: f32 = 5.0 * MESSAGES_A_SECOND;

    pub fn take(&mut self) -> bool {
        let seconds = std::mem::replace(&mut self.counted, Instant::now()).elapsed().as_secs_f32();
        self.left = (self.left + seconds * MESSAGES_A_SECOND).clamp(0.0, Self::MOST) - 1.0;
        self.left >= 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_a_wrong_guess_that_address_waits_longer_than_others_and_a_right_one_delays_nobody() {
        let gate = Gate::default();
        let [guesser, other] = [1, 2].map(|last| Visitor { gate: gate.clone(), address: [127, 0, 0, last].into() });
        assert_eq!([guesser.turn(true), guesser.turn(false)], [None; 2]);
        let closed = gate.book().closed_until.clone();
        assert_eq!(closed[&Some(guesser.address)] - closed[&None], PAUSES[0] - PAUSES[1]);
        let later = Instant::now() + Duration::from_secs(3600);
        gate.book().closed_until = [(Some(guesser.address), later)].into();
        assert_eq!([guesser.turn(true), guesser.turn(false), other.turn(true)], [Some(later), Some(later), None]);
    }
}
