//! A bar chart of one timing on each engine, as SVG.

use lockstep::Form;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::report::{duration, unit};
use super::runner::Runner;
use super::statistics::Estimate;

const WIDTH: u32 = 560;
const ROW_HEIGHT: u32 = 26;
const FONT: (&str, u32) = ("sans-serif", 16);

/// Each bar is a median, and its whisker the confidence interval. The axis starts at zero.
pub fn chart(title: &str, bars: &[(&Runner, &Estimate)]) -> String {
    let mut svg = String::new();
    let area =
        SVGBackend::with_string(&mut svg, (WIDTH, 60 + ROW_HEIGHT * bars.len() as u32)).into_drawing_area();
    draw(area, title, bars).expect("a string takes any drawing");
    svg
}

fn draw(
    area: DrawingArea<SVGBackend, Shift>,
    title: &str,
    bars: &[(&Runner, &Estimate)],
) -> Result<(), Box<dyn std::error::Error>> {
    let longest = bars.iter().map(|(_, estimate)| estimate.high).fold(1.0, f64::max);
    let (unit_name, size) = unit(longest);
    // The room beyond the longest bar is for its label.
    let mut chart = ChartBuilder::on(&area)
        .margin(8)
        .margin_left(130)
        .x_label_area_size(44)
        .build_cartesian_2d(0.0..1.2 * longest / size, 0.0..bars.len() as f64)?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_y_mesh().x_labels(7).max_light_lines(0).bold_line_style(BLACK.mix(0.1)).label_style(FONT);
    mesh.x_label_formatter(&|x| format!("{}", *x as f32)).x_desc(format!("{title} ({unit_name})")).draw()?;

    let text = |side| TextStyle::from(FONT).pos(Pos::new(side, VPos::Center));
    for (index, (runner, estimate)) in bars.iter().enumerate() {
        let y = (bars.len() - index) as f64 - 0.5;
        let [low, median, high] = [estimate.low, estimate.median, estimate.high].map(|time| time / size);
        let plot = chart.plotting_area();
        plot.draw(&Rectangle::new([(0.0, y + 0.36), (median, y - 0.36)], colour(runner).filled()))?;
        let whisker =
            [(low, y + 0.15), (low, y - 0.15), (low, y), (high, y), (high, y + 0.15), (high, y - 0.15)];
        plot.draw(&PathElement::new(whisker, BLACK))?;
        let ((left, middle), (right, _)) = (chart.backend_coord(&(0.0, y)), chart.backend_coord(&(high, y)));
        area.draw_text(&format!("{:.18}", runner.to_string()), &text(HPos::Right), (left - 6, middle))?;
        area.draw_text(&duration(estimate.median), &text(HPos::Left), (right + 6, middle))?;
    }
    Ok(area.present()?)
}

/// Orange, blue and green stay apart for every kind of colour blindness.
fn colour(runner: &Runner) -> RGBColor {
    match runner.form() {
        None => RGBColor(0xA0, 0xA0, 0xA0),
        Some(Form::Stack) => RGBColor(0xE6, 0x9F, 0x00),
        Some(Form::Register) => RGBColor(0x56, 0xA4, 0xE0),
        _ => RGBColor(0x00, 0x9E, 0x73),
    }
}
