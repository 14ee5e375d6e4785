//! Parsing the compact form of GCC's own RTL tests: `(function "f" (insn-chain (block 2 ...)))`.

use rtlssa_cfg::EdgeFlags;

use super::Parser;
use crate::ExprId;
use crate::read::error::{Fault, Parsed, inconsistent};
use crate::read::listing::{EdgeDetail, ListedBlock, ListedEdge};
use crate::read::scan::header::compact_name;

impl<'t> Parser<'t> {
    /// Parses one function. Whatever follows it, such as the rest of a C file, is left alone.
    pub(super) fn compact_function(&mut self) -> Parsed<()> {
        self.listing.detail = EdgeDetail::Compact;
        self.cursor.skip_space();
        let Some((_, len)) = compact_name(self.cursor.rest()) else {
            return Err(self.cursor.expected("a function"));
        };
        self.cursor.offset += len;
        let mut comment = self.cursor;
        if comment.eat_str(";;") {
            self.rare_facts(comment.rest().lines().next().unwrap_or_default());
        }
        self.directives(|this, name| match name {
            "insn-chain" => this.directives(Self::chain_directive),
            "crtl" => {
                this.listing.result = Some(ExprId::NIL);
                this.directives(Self::crtl_directive)
            }
            // Where the parameters live is of use only to GCC's front end.
            "param" => this.cursor.balanced(b'(', b')').map(drop),
            _ => Err(this.unknown(name, "`param`, `insn-chain` or `crtl`")),
        })?;
        // The text was cut at every function that could be told from the inside of another.
        let rest = self.cursor.rest();
        for (at, _) in rest.match_indices("(function") {
            let last = rest[..at].trim_end().chars().next_back();
            if matches!(last, None | Some('{')) && compact_name(&rest[at..]).is_some() {
                return Err(inconsistent!(self.cursor.offset + at, "a function must start a line"));
            }
        }
        Ok(())
    }

    pub(super) fn skip_comments(&mut self) -> Parsed<()> {
        loop {
            if self.cursor.eat(b';') || self.cursor.eat_str("//") {
                self.cursor.take_line();
            } else if self.cursor.eat_str("/*") {
                let len = self
                    .cursor
                    .rest()
                    .find("*/")
                    .ok_or_else(|| self.cursor.unclosed("a comment"))?;
                self.cursor.offset += len + 2;
            } else {
                return Ok(());
            }
        }
    }

    /// Parses `(name ...)` forms up to a closing bracket. `parse` starts after a form's name and
    /// takes its bracket.
    fn directives(
        &mut self,
        mut parse: impl FnMut(&mut Self, &'t str) -> Parsed<()>,
    ) -> Parsed<()> {
        loop {
            self.skip_comments()?;
            if self.cursor.eat(b')') {
                return Ok(());
            }
            self.cursor.expect(b'(', "`(` or `)`")?;
            let name = self
                .cursor
                .take_while(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
            parse(self, name)?;
        }
    }

    fn unknown(&mut self, name: &str, expected: &'static str) -> Box<Fault> {
        self.cursor.offset -= name.len();
        self.cursor.expected(expected)
    }

    fn close(&mut self) -> Parsed<()> {
        self.skip_comments()?;
        self.cursor.expect(b')', "`)`")
    }

    fn named_insn(&mut self, name: &str) -> Parsed<()> {
        self.cursor.offset -= name.len() + 1;
        self.insn().map(drop)
    }

    fn chain_directive(&mut self, name: &'t str) -> Parsed<()> {
        if name != "block" {
            return self.named_insn(name);
        }
        let offset = self.cursor.offset;
        let mut block = ListedBlock::new(self.cursor.block_name()?, offset, &self.listing);
        let mut succs = Vec::new();
        self.directives(|this, name| {
            match name {
                "edge-from" => {
                    let pred = this.compact_edge()?;
                    this.listing.edges.push(pred);
                }
                "edge-to" => succs.push(this.compact_edge()?),
                _ => this.named_insn(name)?,
            }
            Ok(())
        })?;
        block.end_insn = Some(self.listing.insns.len());
        block.first_succ = self.listing.edges.len();
        self.listing.edges.extend(succs);
        block.end_succ = self.listing.edges.len();
        self.listing.blocks.push(block);
        Ok(())
    }

    /// `3 (flags "FALLTHRU | DFS_BACK"))`.
    fn compact_edge(&mut self) -> Parsed<ListedEdge> {
        let offset = self.cursor.offset;
        let mut edge = ListedEdge::new(self.cursor.block_name()?, offset);
        if self.cursor.eat_str("(flags") {
            let before = self.cursor;
            // These are written by hand, so a name that we do not know is a slip.
            for name in
                self.cursor.string()?.split('|').map(str::trim).filter(|name| !name.is_empty())
            {
                edge.flags |=
                    EdgeFlags::from_name(name).ok_or_else(|| before.expected("edge flags"))?;
            }
            self.close()?;
        }
        self.close()?;
        Ok(edge)
    }

    fn crtl_directive(&mut self, name: &'t str) -> Parsed<()> {
        if name != "return_rtx" {
            return Err(self.unknown(name, "`return_rtx`"));
        }
        self.skip_comments()?;
        self.listing.result = Some(self.expr()?);
        self.close()
    }
}
