//! What a command gave, and the checks on it that many tests make.

use super::files::Ending;

#[derive(Debug, PartialEq)]
pub struct Ran {
    pub stdout: String,
    pub stderr: String,
    /// There is none if a signal ended it.
    pub status: Option<i32>,
}

impl Ran {
    pub fn ending(&self) -> Ending {
        Ending {
            stdout: self.stdout.clone(),
            status: self.status,
        }
    }

    /// The value of a `name: value` line of `--stats`.
    pub fn figure(&self, name: &str) -> f64 {
        let value = self
            .stderr
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
        value
            .and_then(|value| value.parse().ok())
            .unwrap_or_else(|| panic!("no `{name}` in {}", self.stderr))
    }

    /// A figure that is a count.
    pub fn stat(&self, name: &str) -> u64 {
        self.figure(name) as u64
    }

    /// Checks that nothing leaked, and cuts the lines of `--stats` off.
    pub fn without_stats(mut self) -> Self {
        assert_eq!(self.figure("cells leaked"), 0.0, "{self:?}");
        let start_of_stats = self.stderr.rfind("workers: ").unwrap();
        self.stderr.truncate(start_of_stats);
        self
    }

    #[track_caller]
    pub fn assert_fails(&self, status: i32, message: &str) {
        assert!(
            self.status == Some(status) && self.stderr.contains(message),
            "wanted {status} and `{message}`: {self:?}"
        );
    }
}
