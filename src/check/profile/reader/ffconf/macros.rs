//! The macros that headers define, under their conditions.
//!
//! No `#include` is followed. What hangs on a name that an unread header may define is kept as
//! unknown, and is an error only if it is asked for.

use std::cell::Cell;
use std::collections::HashMap;

use anyhow::{Result, bail};

use super::expression::{self, Gap, Names};
use super::source::{Directive, directives, split_name};

/// How many tokens all the expressions may take together. Macros can double at every level.
const MOST_TOKENS: u32 = 1 << 20;

struct Macro {
    /// Or why it is not known whether this definition is in force.
    body: Result<String, Gap>,
    /// The file and the line.
    place: String,
}

/// An open `#if`.
struct Condition {
    /// Whether the current branch is compiled.
    is_live: Result<bool, Gap>,
    /// Whether it or an earlier one is.
    is_settled: Result<bool, Gap>,
}

pub struct Macros {
    defined: HashMap<String, Macro>,
    /// The user gave the headers that matter, so a name that none defines is undefined.
    has_all_headers: bool,
    has_unread_header: bool,
    tokens: Cell<u32>,
}

impl Macros {
    pub fn new(has_all_headers: bool) -> Self {
        Self {
            defined: HashMap::new(),
            has_all_headers,
            has_unread_header: false,
            tokens: Cell::new(0),
        }
    }

    pub fn obey(&mut self, text: &str, file: &str) -> Result<()> {
        /// Eight times what C promises.
        const DEEPEST: usize = 512;

        let directives = directives(text);
        let mut open: Vec<Condition> = Vec::new();
        for (index, directive) in directives.iter().enumerate() {
            let place = format!("{file}:{}", directive.line);
            let word = directive.word.as_str();
            if matches!(word, "if" | "ifdef" | "ifndef") {
                if open.len() == DEEPEST {
                    bail!("{place}: the conditions are nested too deep");
                }
                let is_live = self.test(directive, directives.get(index + 1));
                let is_settled = is_live.clone();
                open.push(Condition {
                    is_live,
                    is_settled,
                });
            } else if matches!(word, "elif" | "else" | "endif") {
                let Some(last) = open.pop() else {
                    bail!("{place}: #{word} has no #if");
                };
                if word != "endif" {
                    open.push(self.next_branch(last, directive));
                }
            } else if !open.iter().any(|it| matches!(it.is_live, Ok(false))) {
                let doubt = open.iter().find_map(|it| it.is_live.clone().err());
                self.apply(directive, doubt, place);
            }
        }

        if !open.is_empty() {
            bail!("{file}: an #if has no #endif");
        }
        Ok(())
    }

    /// The value of a macro, and where it is defined.
    pub fn value_of(&self, name: &str) -> Result<Option<(i64, &str)>> {
        let Some(Macro { place, .. }) = self.defined.get(name) else {
            return Ok(None);
        };
        match expression::value(name, self, false) {
            Ok(value) => Ok(Some((value, place))),
            Err(Gap::Name(other)) => bail!(
                "{place}: {name} depends on {other}, which is not defined here; give the header \
                 that defines it first, as one more configuration file"
            ),
            Err(Gap::Syntax) => bail!("{place}: {name} is not a number; define it as one"),
            Err(Gap::TooDeep) => bail!("{place}: the macros in {name} are nested too deep"),
        }
    }

    fn test(&self, directive: &Directive, next: Option<&Directive>) -> Result<bool, Gap> {
        let (name, _) = split_name(&directive.rest);
        let defines_it =
            |next: &Directive| next.word == "define" && split_name(&next.rest).0 == name;
        match directive.word.as_str() {
            // A guard or a default is taken to apply.
            "ifndef" if next.is_some_and(defines_it) => Ok(!self.defined.contains_key(name)),
            "ifndef" => Ok(!self.is_defined(name)?),
            "ifdef" => self.is_defined(name),
            "else" => Ok(true),
            _ => Ok(expression::value(&directive.rest, self, true)? != 0),
        }
    }

    fn next_branch(&self, last: Condition, directive: &Directive) -> Condition {
        match last.is_settled {
            Ok(true) => Condition {
                is_live: Ok(false),
                is_settled: Ok(true),
            },
            Ok(false) => {
                let is_live = self.test(directive, None);
                let is_settled = is_live.clone();
                Condition {
                    is_live,
                    is_settled,
                }
            }
            Err(gap) => Condition {
                is_live: Err(gap.clone()),
                is_settled: Err(gap),
            },
        }
    }

    fn apply(&mut self, directive: &Directive, doubt: Option<Gap>, place: String) {
        let (name, body) = split_name(&directive.rest);
        let body = match (directive.word.as_str(), doubt) {
            ("define" | "undef", Some(gap)) => Err(gap),
            ("define", None) => Ok(body.to_owned()),
            ("undef", None) => {
                self.defined.remove(name);
                return;
            }
            ("include", _) => {
                // A header of the system sets no option.
                self.has_unread_header |= !self.has_all_headers && !directive.rest.starts_with('<');
                return;
            }
            _ => return,
        };
        self.defined.insert(name.to_owned(), Macro { body, place });
    }
}

impl Names for Macros {
    fn body(&self, name: &str) -> Result<Option<&str>, Gap> {
        match self.defined.get(name) {
            Some(known) => known.body.as_deref().map(Some).map_err(Gap::clone),
            None if self.has_unread_header => Err(Gap::Name(name.to_owned())),
            None => Ok(None),
        }
    }

    fn spend(&self) -> Result<(), Gap> {
        self.tokens.set(self.tokens.get().saturating_add(1));
        if self.tokens.get() > MOST_TOKENS {
            return Err(Gap::TooDeep);
        }
        Ok(())
    }
}
