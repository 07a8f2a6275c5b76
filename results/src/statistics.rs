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

pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), x| (sum + x.ln(), count + 1.0));
    (sum / count).exp()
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
    fn a_ratio_and_its_inverse_cancel_in_the_mean() {
        assert!((geometric_mean([0.25, 4.0, 27.0]) - 3.0).abs() < 1e-12);
    }
}
