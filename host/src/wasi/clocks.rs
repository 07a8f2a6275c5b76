//! Telling the time, and waiting for it or for a descriptor.
//!
//! A file is always ready. So is a standard stream, since `Io` has no way to ask without waiting. Only a poll of
//! nothing but clocks therefore sleeps.

use std::time::{Duration, SystemTime};

use super::Call;
use super::descriptors::Descriptor;
use super::failure::{Errno, Result};
use super::memory::field;
use super::metadata::{nanoseconds, since_epoch};
use super::streams::Stream;

const REALTIME: u32 = 0;
const MONOTONIC: u32 = 1;

const CLOCK: u8 = 0;
const READABLE: u8 = 1;
const WRITABLE: u8 = 2;

/// What will come of a subscription.
struct Prospect {
    /// In how many nanoseconds.
    wait: u64,
    /// WASI's record `event`.
    event: [u64; 4],
}

impl Call<'_> {
    /// The time by each clock that is offered. Those of processor time are not.
    fn now(&self) -> [u64; 2] {
        // Go's runtime takes a time of zero for a broken clock.
        [since_epoch(SystemTime::now()), nanoseconds(self.system.started.elapsed()).max(1)]
    }

    pub(super) fn clock_time_get(&mut self, clock: u32, _precision: u64, out: u32) -> Result {
        let now = *self.now().get(clock as usize).ok_or(Errno::BADF)?;
        self.memory.store_u64s(out, &[now])
    }

    pub(super) fn clock_res_get(&mut self, clock: u32, out: u32) -> Result {
        match clock {
            REALTIME | MONOTONIC => self.memory.store_u64s(out, &[1]),
            _ => Err(Errno::BADF.into()),
        }
    }

    pub(super) fn poll_oneoff(&mut self, subscriptions: u32, events: u32, count: u32, out: u32) -> Result {
        // The subscriptions are read twice, so that nothing is kept for each of however many there are.
        let now = self.now();
        let mut soonest = None;
        for subscription in self.memory.records(subscriptions, count, 8)? {
            let wait = self.prospect(subscription, now)?.wait;
            soonest = Some(wait.min(soonest.unwrap_or(wait)));
        }
        let soonest = soonest.ok_or(Errno::INVAL)?;
        self.memory.records::<32>(events, 1, 8)?;
        if soonest > 0 {
            self.io.flush();
            std::thread::sleep(Duration::from_nanos(soonest));
        }
        let mut ready = 0;
        for index in 0..count as usize {
            let prospect = self.prospect(&self.memory.records(subscriptions, count, 8)?[index], now)?;
            if prospect.wait <= soonest {
                self.memory.store_u64s(events.saturating_add(32 * ready), &prospect.event)?;
                ready += 1;
            }
        }
        self.memory.store_u32s(out, &[ready])
    }

    fn prospect(&self, subscription: &[u8; 48], now: [u64; 2]) -> Result<Prospect> {
        let (label, kind) = (u64::from_le_bytes(field(subscription, 0)), subscription[8]);
        let subject = u32::from_le_bytes(field(subscription, 16));
        let (wait, bytes, ended) = match kind {
            CLOCK => {
                let now = *now.get(subject as usize).ok_or(Errno::INVAL)?;
                let time = u64::from_le_bytes(field(subscription, 24));
                match u16::from_le_bytes(field(subscription, 40)) {
                    0 => (time, 0, false),
                    1 => (time.saturating_sub(now), 0, false),
                    _ => return Err(Errno::INVAL.into()),
                }
            }
            READABLE | WRITABLE => (0, 1, self.has_ended(subject, kind == READABLE)?),
            _ => return Err(Errno::INVAL.into()),
        };
        Ok(Prospect { wait, event: [label, u64::from(kind) << 16, bytes, ended.into()] })
    }

    /// Whether a descriptor that is polled has nothing more to be read.
    fn has_ended(&self, fd: u32, reading: bool) -> Result<bool> {
        match self.system.descriptors.get(fd)? {
            Descriptor::Stream(stream) if reading == (*stream == Stream::Input) => Ok(false),
            Descriptor::File(file) => Ok(reading && file.position >= file.metadata()?.len()),
            _ => Err(Errno::BADF.into()),
        }
    }
}
