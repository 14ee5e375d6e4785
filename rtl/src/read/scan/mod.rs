//! Tools for looking at text, which every stage uses. They build nothing.

mod cursor;
pub(super) mod header;
mod landmark;
pub(super) mod lanes;
mod phrase;
pub(super) mod raw;
pub(super) mod starts;
mod summary;

pub(super) use self::cursor::Cursor;
pub(super) use self::landmark::Landmark;
pub(super) use self::summary::summary_lines;
