//! Taking samples and summing them up.

use anyhow::Result;

/// The samples of each runner, taken a round at a time.
pub fn interleave<R, T>(
    rounds: usize,
    runners: &[R],
    mut measure: impl FnMut(&R) -> Result<T>,
) -> Result<Vec<Vec<T>>> {
    let mut samples: Vec<_> = runners.iter().map(|_| Vec::new()).collect();
    for _ in 0..rounds {
        for (runner, samples) in runners.iter().zip(&mut samples) {
            samples.push(measure(runner)?);
        }
    }
    Ok(samples)
}

/// Noise only ever adds time, so the least sample is the best estimate.
pub fn best(samples: &[f64]) -> f64 {
    samples.iter().copied().fold(f64::INFINITY, f64::min)
}

/// For ratios, which noise moves both ways.
pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    (samples[(samples.len() - 1) / 2] + samples[samples.len() / 2]) / 2.0
}

/// How far the worst sample is above the best, as a fraction of the best.
pub fn spread(samples: &[f64]) -> f64 {
    samples.iter().copied().fold(0.0, f64::max) / best(samples) - 1.0
}

pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), x| (sum + x.ln(), count + 1.0));
    (sum / count).exp()
}

/// After how many instructions an engine has won back its preparing time, if it ever does.
pub fn break_even(preparing: f64, per_instruction: f64, reference_per_instruction: f64) -> Option<f64> {
    let saving = reference_per_instruction - per_instruction;
    (saving > 0.0).then(|| preparing / saving)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runners_take_turns() {
        let mut clock = 0..;
        let samples = interleave(3, &[10, 20], |base| Ok(base + clock.next().unwrap())).unwrap();
        assert_eq!(samples, [[10, 12, 14], [21, 23, 25]]);
    }

    #[test]
    fn the_spread_is_measured_from_the_best() {
        assert_eq!((best(&[5.0, 4.0, 6.0]), spread(&[5.0, 4.0, 6.0])), (4.0, 0.5));
    }

    #[test]
    fn the_median_ignores_an_outlier() {
        assert_eq!([median(vec![9.0, 1.0, 2.0]), median(vec![9.0, 1.0, 2.0, 3.0])], [2.0, 2.5]);
    }

    #[test]
    fn a_ratio_and_its_inverse_cancel_in_the_mean() {
        assert!((geometric_mean([0.25, 4.0, 27.0]) - 3.0).abs() < 1e-12);
    }

    #[test]
    fn only_a_faster_engine_breaks_even() {
        assert_eq!(break_even(900.0, 1.0, 10.0), Some(100.0));
        assert_eq!(break_even(900.0, 10.0, 10.0), None);
    }
}
