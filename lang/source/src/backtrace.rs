//! The calls that were in progress, in a bounded amount of memory however deep they were.

/// How many distinct frames are kept at each end.
const KEPT: usize = 8;

/// Frames, innermost first. Recursion takes one place, and the middle of a long list is left out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Backtrace<Frame> {
    /// Each frame, with how often it stands there in a row.
    runs: Vec<(Frame, usize)>,
    hidden: usize,
}

impl<Frame> Default for Backtrace<Frame> {
    fn default() -> Self {
        Backtrace { runs: Vec::new(), hidden: 0 }
    }
}

impl<Frame: PartialEq> Backtrace<Frame> {
    /// Adds the caller of the last.
    pub fn push(&mut self, frame: Frame) {
        match self.runs.last_mut() {
            Some((last, times)) if *last == frame => *times += 1,
            _ => self.runs.push((frame, 1)),
        }
        // The line for the gap takes the place of two or more.
        while self.runs.len() > 2 * KEPT + usize::from(self.hidden == 0) {
            self.hidden += self.runs.remove(KEPT).1;
        }
    }

    /// The frames that it has kept, each run of them once.
    pub fn frames(&self) -> impl Iterator<Item = &Frame> {
        self.runs.iter().map(|(frame, _)| frame)
    }

    /// A line for each of those, and one for the gap.
    pub fn lines(&self, describe: impl Fn(&Frame) -> String) -> Vec<String> {
        let line = |(frame, times): &(Frame, usize)| {
            if *times == 1 { describe(frame) } else { format!("{}, {times} times", describe(frame)) }
        };
        let mut lines: Vec<_> = self.runs.iter().map(line).collect();
        if self.hidden > 0 {
            lines.insert(KEPT, format!("... {} more calls ...", self.hidden));
        }
        lines
    }
}
