//! Clocks, in microseconds.

use std::time::SystemTime;

/// Since the start of 1970.
pub fn time_of_day() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64
}

/// How long the process has computed.
#[cfg(unix)]
pub fn processor_time() -> u64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime);
    time.tv_sec as u64 * 1_000_000 + time.tv_nsec as u64 / 1000
}

/// How long it is since this was first asked, which is the nearest that the standard library has.
#[cfg(not(unix))]
pub fn processor_time() -> u64 {
    static START: std::sync::LazyLock<std::time::Instant> = std::sync::LazyLock::new(std::time::Instant::now);
    START.elapsed().as_micros() as u64
}

/// The second, minute, hour, day, month and year of a [`time_of_day`], in UTC.
pub fn calendar(time: u64) -> [u64; 6] {
    let seconds = time / 1_000_000;
    let (mut day, mut month, mut year) = (seconds / 86_400, 0, 1970u64);
    loop {
        let leap = year.is_multiple_of(4) && !year.is_multiple_of(100) || year.is_multiple_of(400);
        let length = [31, 28 + u64::from(leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month];
        if day < length {
            return [seconds % 60, seconds / 60 % 60, seconds / 3600 % 24, day + 1, month as u64 + 1, year];
        }
        (day, year, month) = (day - length, year + u64::from(month == 11), (month + 1) % 12);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_calendar_knows_leap_years() {
        let dates = [0, 951_868_799, 4_107_542_400].map(|seconds| super::calendar(seconds * 1_000_000));
        assert_eq!(dates, [[0, 0, 0, 1, 1, 1970], [59, 59, 23, 29, 2, 2000], [0, 0, 0, 1, 3, 2100]]);
    }
}
