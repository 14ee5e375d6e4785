//! Points and boxes, in pixels from the top left. The page gets each as an array.

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(into = "[i32; 2]")]
pub(crate) struct Point {
    pub(super) x: i32,
    pub(super) y: i32,
}

impl From<Point> for [i32; 2] {
    fn from(point: Point) -> Self {
        [point.x, point.y]
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Size {
    pub(super) width: i32,
    pub(super) height: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(into = "[i32; 4]")]
pub(crate) struct Rect {
    pub(super) left: i32,
    pub(super) top: i32,
    pub(super) width: i32,
    pub(super) height: i32,
}

impl Rect {
    pub(super) fn new(left: i32, top: i32, size: Size) -> Self {
        Self { left, top, width: size.width, height: size.height }
    }

    pub(super) fn middle(self) -> i32 {
        self.left + self.width / 2
    }

    pub(super) fn bottom(self) -> i32 {
        self.top + self.height
    }
}

impl From<Rect> for [i32; 4] {
    fn from(rect: Rect) -> Self {
        [rect.left, rect.top, rect.width, rect.height]
    }
}
