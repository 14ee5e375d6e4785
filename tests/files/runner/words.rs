//! Reading the arguments of a directive.

use std::str::FromStr;

use anyhow::{Context, Result, anyhow, ensure};

/// Yields words. An expression in brackets is one word.
#[derive(Clone)]
pub(super) struct Words<'a>(&'a str);

impl<'a> Iterator for Words<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let text = self.0.trim_start();
        if text.is_empty() {
            return None;
        }
        let mut depth = 0;
        let end = text.find(|char| {
            match char {
                '(' => depth += 1,
                ')' => depth -= 1,
                _ => {}
            }
            depth == 0 && char.is_whitespace()
        });
        let (word, rest) = text.split_at(end.unwrap_or(text.len()));
        self.0 = rest;
        Some(word)
    }
}

impl<'a> Words<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self(text)
    }

    pub(super) fn word(&mut self, what: &str) -> Result<&'a str> {
        self.next().with_context(|| format!("expected {what}"))
    }

    pub(super) fn number<T: FromStr>(&mut self) -> Result<T> {
        let word = self.word("a number")?;
        word.parse().map_err(|_| anyhow!("expected a number, not `{word}`"))
    }

    /// Takes `keyword` if it comes next.
    pub(super) fn eat(&mut self, keyword: &str) -> bool {
        let mut ahead = self.clone();
        if ahead.next() != Some(keyword) {
            return false;
        }
        *self = ahead;
        true
    }

    pub(super) fn expect(&mut self, keyword: &str) -> Result<()> {
        ensure!(self.eat(keyword), "expected `{keyword}`");
        Ok(())
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.0.trim().is_empty()
    }

    pub(super) fn expect_end(&self) -> Result<()> {
        ensure!(self.is_at_end(), "`{}` is not expected here", self.0.trim());
        Ok(())
    }
}
