//! Damage as data: readers return what they could read, and findings for the rest.

use std::fmt::{self, Display};

use super::advice::Advice;
use super::code::Code;
use super::units::{Cluster, Offset};

/// One fault at one place. It starts from its code, with [`Code::at`] or [`Code::says`], and each
/// layer that it passes through adds what that layer knows.
#[derive(Clone, Debug)]
pub struct Finding {
    pub code: &'static Code,
    /// What is wrong here, without the path and without a full stop.
    pub message: String,
    /// The byte to look at.
    pub offset: Option<Offset>,
    pub partition: Option<u32>,
    /// The file or directory that is affected: `/` for the root.
    pub path: Option<String>,
    pub cluster: Option<Cluster>,
    /// What a sound disk would have in place of `found`.
    pub expected: Option<String>,
    pub found: Option<String>,
    /// What a user could try. `Display` leaves it out.
    pub advice: Vec<Advice>,
}

impl Code {
    /// A finding that no one byte is to blame for.
    pub fn says(&'static self, message: impl Into<String>) -> Finding {
        Finding {
            code: self,
            message: message.into(),
            offset: None,
            partition: None,
            path: None,
            cluster: None,
            expected: None,
            found: None,
            advice: Vec::new(),
        }
    }

    /// A finding about the byte at `offset`, or the structure that starts there.
    pub fn at(&'static self, offset: Offset, message: impl Into<String>) -> Finding {
        Finding {
            offset: Some(offset),
            ..self.says(message)
        }
    }
}

impl Finding {
    /// Adds what was due, and what is there instead.
    pub fn versus(self, expected: impl Display, found: impl Display) -> Self {
        Self {
            expected: Some(expected.to_string()),
            found: Some(found.to_string()),
            ..self
        }
    }

    pub fn advising(mut self, advice: Advice) -> Self {
        self.advice.push(advice);
        self
    }

    /// An empty path is the root's, as in a walk.
    pub fn of_path(self, path: &str) -> Self {
        let shown = if path.is_empty() { "/" } else { path };
        Self {
            path: Some(shown.to_owned()),
            ..self
        }
    }

    pub fn of_cluster(self, cluster: Cluster) -> Self {
        Self {
            cluster: Some(cluster),
            ..self
        }
    }

    pub fn of_partition(self, partition: Option<u32>) -> Self {
        Self { partition, ..self }
    }

    /// The same fault, under a code that says what it means to a particular reader.
    pub fn recoded(self, code: &'static Code) -> Self {
        Self { code, ..self }
    }
}

impl Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.path {
            Some(path) => write!(f, "{path}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::code::CHAIN_LOOP;

    #[test]
    fn the_path_leads_and_advice_is_left_out() {
        let finding = CHAIN_LOOP.says("it loops").advising(Advice::ListAll);

        assert_eq!(finding.to_string(), "it loops");
        assert_eq!(finding.clone().of_path("/A").to_string(), "/A: it loops");
        assert_eq!(finding.of_path("").to_string(), "/: it loops");
    }
}
