//! Panels of horizontal bars, side by side, as SVG.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::table::figure;

// These stay apart for every kind of colour blindness.
pub const BLUE: RGBColor = RGBColor(0x56, 0xA4, 0xE0);
pub const ORANGE: RGBColor = RGBColor(0xE6, 0x9F, 0x00);
pub const GREY: RGBColor = RGBColor(0xA0, 0xA0, 0xA0);

const PANEL_WIDTH: i32 = 340;
const NAME_WIDTH: i32 = 150;
const LONGEST_BAR: f64 = 130.0;
const ROW_HEIGHT: i32 = 26;
const TOP: i32 = 76;

pub struct Bar {
    pub name: String,
    pub value: f64,
    pub colour: RGBColor,
}

impl Bar {
    pub fn new(name: impl ToString, value: f64) -> Bar {
        Bar { name: name.to_string(), value, colour: BLUE }
    }
}

/// Bars start at zero and carry their values, and each panel has its own scale. The background is opaque, so
/// that the chart reads the same on a dark page.
pub fn panels(title: &str, panels: &[(&str, Vec<Bar>)]) -> Result<String> {
    let rows = panels.iter().map(|(_, bars)| bars.len()).max().unwrap_or(0) as i32;
    let size = (PANEL_WIDTH as u32 * panels.len().max(2) as u32, (TOP + ROW_HEIGHT * rows) as u32);
    let text = |size: u32, side| TextStyle::from(("sans-serif", size)).pos(Pos::new(side, VPos::Center));
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    area.fill(&WHITE)?;
    area.draw_text(title, &text(19, HPos::Left), (12, 20))?;
    for (column, (heading, bars)) in (0..).zip(panels) {
        let zero = column * PANEL_WIDTH + NAME_WIDTH;
        let longest = bars.iter().map(|bar| bar.value).fold(0.0, f64::max);
        let x = |value: f64| zero + (LONGEST_BAR * value / longest).ceil() as i32;
        area.draw_text(heading, &text(19, HPos::Left), (zero - 30, TOP - 26))?;
        for (row, bar) in (0..).zip(bars) {
            let y = TOP + row * ROW_HEIGHT;
            area.draw(&Rectangle::new([(zero, y - 9), (x(bar.value), y + 9)], bar.colour.filled()))?;
            area.draw_text(&bar.name, &text(16, HPos::Right), (zero - 6, y))?;
            area.draw_text(&figure(bar.value), &text(16, HPos::Left), (x(bar.value) + 6, y))?;
        }
    }
    area.present()?;
    drop(area);
    Ok(svg)
}
