//! Damage as data: readers return what they could read, and findings for the rest.

use std::fmt::{self, Display};

use super::advice::Advice;
use super::code::Code;
use super::units::{Cluster, Offset};

#[derive(Clone, Debug)]
pub struct Finding {
    pub code: &'static Code,
    pub message: String,
    pub offset: Option<Offset>,
    pub partition: Option<u32>,
    pub path: Option<String>,
    pub cluster: Option<Cluster>,
    pub expected: Option<String>,
    pub found: Option<String>,
    /// What a user could try. `Display` leaves it out.
    pub advice: Vec<Advice>,
}

impl Code {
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

    pub fn at(&'static self, offset: Offset, message: impl Into<String>) -> Finding {
        Finding {
            offset: Some(offset),
            ..self.says(message)
        }
    }
}

impl Finding {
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

    pub fn of_path(self, path: &str) -> Self {
        Self {
            path: Some(if path.is_empty() { "/" } else { path }.to_owned()),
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
