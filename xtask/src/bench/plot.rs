//! Size against speed, as an SVG with a panel for each speed that was measured.

use anyhow::{Result, ensure};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::contestant::{is_ours, title};
use super::results::{Results, Run};

const OURS: RGBColor = RGBColor(0xD9, 0x48, 0x0F);
const PEER: RGBColor = RGBColor(0x4A, 0x5A, 0x6A);
const INK: RGBColor = RGBColor(0x1F, 0x23, 0x28);
const GRID: RGBColor = RGBColor(0xE6, 0xE9, 0xEC);
const FONT: &str = "Helvetica, Arial, sans-serif";
const LABEL_SIZE: i32 = 16;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Pixel = (i32, i32);

/// A contestant at its speed and its size in percent of the input.
struct Point<'a> {
    name: &'a str,
    at: (f64, f64),
}

pub fn svg(results: &Results) -> Result<String> {
    let mut totals = results.totals();
    // At 100% of the input, it would squeeze all the others into a corner.
    totals.retain(|run| run.contestant != "store");
    ensure!(!totals.is_empty(), "no contestant ran on all the corpora; choose some with --corpus");
    let rate = |run: &Run, seconds: f64| Some(run.input_bytes as f64 / 1e6 / seconds.max(1e-3));
    let panels = [
        ("Packing, MB per CPU second", points(&totals, |run| rate(run, run.pack.cpu_seconds))),
        ("Unpacking, MB per CPU second", points(&totals, |run| rate(run, run.unpack?.cpu_seconds))),
        (
            "Packing on all cores, MB per second",
            points(&totals, |run| rate(run, run.all_cores_seconds?)),
        ),
        (
            "Single small files, per second",
            points(&totals, |run| Some(1.0 / run.one_file_seconds?.max(1e-3))),
        ),
    ];
    let panels: Vec<_> = panels.into_iter().filter(|(_, points)| !points.is_empty()).collect();
    let (least, most) = extent(panels[0].1.iter().map(|point| point.at.1));
    let margin = (most - least).max(1.0) * 0.08;

    let mut svg = String::new();
    {
        let rows = panels.len().div_ceil(2);
        let page =
            SVGBackend::with_string(&mut svg, (1120, 76 + 464 * rows as u32)).into_drawing_area();
        page.fill(&WHITE)?;
        let (head, body) = page.split_vertically(76);
        let heading = (FONT, 28, FontStyle::Bold).into_font().color(&INK);
        head.draw_text("Archive size against speed", &heading, (24, 18))?;
        let megabytes = totals[0].input_bytes as f64 / 1e6;
        let corpora = match results.distinct(|run| &run.corpus).len() {
            ..=5 => totals[0].corpus.clone(),
            count => format!("The sum of {count} corpora"),
        };
        let about = format!(
            "{corpora} ({megabytes:.0} MB), on one thread unless stated. Lower is smaller, further right is faster."
        );
        head.draw_text(&about, &(FONT, 17).into_font().color(&PEER), (24, 50))?;
        for (area, (name, points)) in
            body.split_evenly((rows, panels.len().min(2))).iter().zip(&panels)
        {
            let (slowest, fastest) = extent(points.iter().map(|point| point.at.0));
            draw_panel(
                area,
                name,
                points,
                [slowest / 3.0..fastest * 3.0, least - margin..most + margin],
            )?;
        }
        page.present()?;
    }
    Ok(svg)
}

fn points(totals: &[Run], speed: impl Fn(&Run) -> Option<f64>) -> Vec<Point<'_>> {
    let at =
        |run: &Run| Some((speed(run)?, 100.0 * run.archive_bytes as f64 / run.input_bytes as f64));
    totals.iter().filter_map(|run| Some(Point { name: &run.contestant, at: at(run)? })).collect()
}

fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)))
}

fn draw_panel(
    area: &Area,
    name: &str,
    points: &[Point],
    [speeds, sizes]: [std::ops::Range<f64>; 2],
) -> Result<()> {
    let mut chart = ChartBuilder::on(area)
        .margin(16)
        .x_label_area_size(48)
        .y_label_area_size(62)
        .build_cartesian_2d(speeds.log_scale(), sizes)?;
    let round = |value: &f64| (value * 1e3).round() / 1e3;
    chart
        .configure_mesh()
        .x_desc(name)
        .y_desc("Archive size, share of the input")
        .x_labels(8)
        .y_labels(8)
        .x_label_formatter(&|speed| round(speed).to_string())
        .y_label_formatter(&|size| format!("{}%", round(size)))
        .max_light_lines(0)
        .bold_line_style(GRID)
        .axis_style(GRID)
        .label_style((FONT, 16).into_font().color(&PEER))
        .axis_desc_style((FONT, 18).into_font().color(&INK))
        .draw()?;

    let (left, top) = area.get_base_pixel();
    let pixel = |point: &Point| chart.backend_coord(&point.at);
    let mut taken: Vec<_> = points.iter().map(|point| Bounds::around(pixel(point), 7, 7)).collect();
    let (across, down) = chart.plotting_area().get_pixel_range();
    let frame = Bounds { from: (across.start, down.start), to: (across.end, down.end) };
    for point in points {
        let (colour, weight, radius) = match is_ours(point.name) {
            true => (OURS, FontStyle::Bold, 6),
            false => (PEER, FontStyle::Normal, 4),
        };
        let (x, y) = pixel(point);
        area.draw(&Circle::new((x - left, y - top), radius, colour.filled()))?;

        let label = title(point.name);
        let ((x, y), anchor) = place_label(&label, (x, y), frame, &mut taken);
        let style = (FONT, LABEL_SIZE, weight).into_font().color(&colour);
        area.draw_text(&label, &style.pos(Pos::new(anchor, VPos::Center)), (x - left, y - top))?;
    }
    Ok(())
}

/// The place around `dot` where `label` covers least, which is then taken. The viewer chooses the
/// font, so the width is a guess, and the label is anchored at its end nearest the dot.
fn place_label(label: &str, dot: Pixel, frame: Bounds, taken: &mut Vec<Bounds>) -> (Pixel, HPos) {
    let half_width = label.len() as i32 * LABEL_SIZE / 4;
    let anchor = |(x, y): Pixel| (dot.0 + x * 10, dot.1 + y * 15);
    let bounds = |side: Pixel| {
        let (x, y) = anchor(side);
        Bounds::around((x + side.0 * half_width, y), half_width, LABEL_SIZE / 2)
    };
    let covered = |&side: &Pixel| {
        let label = bounds(side);
        let outside = label.overlap(label) - label.overlap(frame);
        outside + taken.iter().map(|&other| label.overlap(other)).sum::<i32>()
    };
    let sides = [(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (1, 1), (-1, -1), (-1, 1)];
    let side = sides.into_iter().min_by_key(covered).unwrap_or_default();
    taken.push(bounds(side));
    (anchor(side), [HPos::Right, HPos::Center, HPos::Left][(side.0 + 1) as usize])
}

#[derive(Clone, Copy)]
struct Bounds {
    from: Pixel,
    to: Pixel,
}

impl Bounds {
    fn around((x, y): Pixel, half_width: i32, half_height: i32) -> Self {
        Self { from: (x - half_width, y - half_height), to: (x + half_width, y + half_height) }
    }

    /// The area that both cover.
    fn overlap(self, other: Self) -> i32 {
        let width = self.to.0.min(other.to.0) - self.from.0.max(other.from.0);
        let height = self.to.1.min(other.to.1) - self.from.1.max(other.from.1);
        width.max(0) * height.max(0)
    }
}
