//! The median of some timings, with an interval that assumes nothing about how they are distributed.

/// The least confidence that an interval is given, if there are samples enough.
const CONFIDENCE: f64 = 0.95;

/// Timings in nanoseconds, and what they say about the true median.
pub struct Estimate {
    /// In the order that they were taken.
    pub samples: Vec<f64>,
    pub median: f64,
    pub low: f64,
    pub high: f64,
    /// The probability that such an interval holds the true median, if the samples are independent.
    pub confidence: f64,
}

impl Estimate {
    /// Takes from 1 to 1,000 samples.
    ///
    /// Each sample is below the true median with probability one half, so the number below it is binomial.
    /// The interval leaves out as many samples at each end as that distribution's tails allow.
    pub fn new(samples: Vec<f64>) -> Estimate {
        let mut sorted = samples.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let count = sorted.len();
        let mut term = 0.5f64.powi(count as i32);
        let (mut tail, mut left_out) = (term, 0);
        loop {
            term *= (count - left_out) as f64 / (left_out + 1) as f64;
            if 1.0 - 2.0 * (tail + term) < CONFIDENCE {
                break;
            }
            (tail, left_out) = (tail + term, left_out + 1);
        }
        Estimate {
            samples,
            median: f64::midpoint(sorted[(count - 1) / 2], sorted[count / 2]),
            low: sorted[left_out],
            high: sorted[count - 1 - left_out],
            confidence: 1.0 - 2.0 * tail,
        }
    }

    pub fn overlaps(&self, other: &Estimate) -> bool {
        self.low <= other.high && other.low <= self.high
    }
}

#[cfg(test)]
mod tests {
    use super::Estimate;

    fn ranks(count: u32) -> Estimate {
        Estimate::new((1..=count).rev().map(f64::from).collect())
    }

    #[test]
    fn intervals_are_those_of_the_sign_test() {
        for (count, low, high) in
            [(1, 1., 1.), (6, 1., 6.), (10, 2., 9.), (20, 6., 15.), (100, 40., 61.), (1000, 469., 532.)]
        {
            let estimate = ranks(count);
            assert_eq!(
                (estimate.low, estimate.median, estimate.high),
                (low, f64::from(count + 1) / 2.0, high)
            );
        }
    }

    #[test]
    fn too_few_samples_own_up_to_less_confidence() {
        assert_eq!([1, 3, 6].map(|count| ranks(count).confidence), [0.0, 0.75, 0.96875]);
    }

    #[test]
    fn intervals_overlap_only_if_they_share_a_value() {
        let [a, b, c] = [[1., 3.], [2., 5.], [4., 6.]].map(|samples| Estimate::new(samples.into()));
        assert!(a.overlaps(&b) && c.overlaps(&b) && !a.overlaps(&c) && !c.overlaps(&a));
    }
}
