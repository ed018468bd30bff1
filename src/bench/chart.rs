//! Draws the results of `burlap bench` as one SVG picture.
//!
//! The top panel has the problems without sizes. It shows the time of each *contender*, which is burlap with some
//! options or another tool, as a ratio to that of the problem's first. Below it, each *sweep* has a panel of curves: a
//! sweep is a problem that was timed at several sizes, or with several numbers of threads. The axes of time are
//! logarithmic, which is done here by plotting logarithms on linear axes.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::results::{Results, Row, three_digits, time_text};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const WIDTH: u32 = 860;
const LINE_HEIGHT: u32 = 19;
/// The height of the panel of one sweep. Like the other sizes, it is in pixels.
const CURVES_HEIGHT: u32 = 320;
const FONT: (&str, u32) = ("sans-serif", 16);
const HEADING: (&str, u32) = ("sans-serif", 21);
const GRID: RGBColor = RGBColor(215, 215, 215);
/// The first colour is burlap's. The others are from Paul Tol's palettes, and stay apart for readers who are
/// colour-blind.
const COLOURS: [u32; 10] =
    [0x0072b2, 0xee7733, 0x117733, 0xaa4499, 0xcc3311, 0x44aa99, 0x999933, 0x332288, 0xcc6677, 0x777777];

/// The median times of one problem, against its size or against the number of threads.
struct Sweep {
    title: String,
    /// The name of the horizontal axis.
    axis: &'static str,
    /// The curves, by the label that stands beside each.
    curves: indexmap::IndexMap<String, Curve>,
}

/// The times of one contender in a sweep.
struct Curve {
    /// The contender's name, which decides the colour.
    contender: String,
    /// Each point is a size or a number of threads, and the median time in seconds.
    points: Vec<(f64, f64)>,
}

/// Picks a contender's colour from its name alone, so that it has the same colour in every chart. Two may get the same,
/// which does little harm since names stand beside the marks.
fn colour(contender: &str) -> RGBColor {
    let name = contender.to_lowercase();
    let hash = name.bytes().fold(0usize, |hash, byte| (hash * 31 + usize::from(byte)) % 65_521);
    let [_, red, green, blue] =
        COLOURS[if name == "burlap" { 0 } else { 1 + hash % (COLOURS.len() - 1) }].to_be_bytes();
    RGBColor(red, green, blue)
}

/// Replaces the characters that XML cannot hold at all by spaces. The SVG back end escapes markup itself.
fn text(name: &str) -> String {
    name.replace(|character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}'), " ")
}

/// Returns round numbers that span the values on a logarithmic axis: at least three, and about ten at most.
fn ticks(values: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let least = values.clone().reduce(f64::min).unwrap_or(1.0).max(1e-9) / 1.05;
    let most = values.reduce(f64::max).unwrap_or(1.0).max(least) * 1.05;
    let digits: &[f64] = if most / least > 300.0 { &[1.0] } else { &[1.0, 2.0, 5.0] };
    let all = Vec::from_iter((-10..12).flat_map(|power| digits.iter().map(move |digit| digit * 10f64.powi(power))));
    let first = all.partition_point(|tick| *tick <= least).saturating_sub(1);
    all[first..=all.partition_point(|tick| *tick < most).max(first + 2).min(all.len() - 1)].to_vec()
}

/// Returns the range of logarithms that an axis with these ticks covers.
fn span(ticks: &[f64]) -> Range<f64> {
    ticks[0].log10()..ticks[ticks.len() - 1].log10()
}

fn time_label(seconds: &f64) -> String {
    if *seconds < 0.999 { format!("{} ms", (seconds * 1e6).round() / 1e3) } else { format!("{seconds:.0} s") }
}

/// Gathers the curves of each problem that has sizes, or that some contender ran with more than two numbers of threads.
fn sweeps(results: &Results) -> Vec<Sweep> {
    let sweep = |rows: &[Row]| {
        let by_size = rows[0].size.is_some();
        let mut curves = indexmap::IndexMap::new();
        for row in rows {
            let (name, x) = if by_size {
                (row.contender_label(), row.size)
            } else {
                (row.contender.clone(), row.threads.map(|threads| threads as u64))
            };
            if let Some((x, median)) = x.zip(row.median_seconds) {
                let new_curve = || Curve { contender: row.contender.clone(), points: Vec::new() };
                curves.entry(name).or_insert_with(new_curve).points.push((x as f64, median));
            }
        }
        // A curve through only two numbers of threads would say no more than the panel of ratios does.
        let is_worth_it = curves.values().any(|curve| by_size || curve.points.len() > 2);
        is_worth_it.then(|| Sweep {
            title: text(&rows[0].problem),
            axis: if by_size { "size" } else { "threads" },
            curves,
        })
    };
    results.rows.chunk_by(|one, other| one.problem == other.problem).filter_map(sweep).collect()
}

/// Returns the text of the whole picture.
pub fn svg(results: &Results) -> Result<String, DrawingAreaErrorKind<std::io::Error>> {
    let comparisons: Vec<&[Row]> = results.comparisons().filter(|comparison| comparison[0].size.is_none()).collect();
    let lines: usize = comparisons.iter().map(|comparison| comparison.len() + 1).sum();
    let ratios_height = if lines == 0 { 0 } else { lines as u32 * LINE_HEIGHT + 80 };
    let sweeps = sweeps(results);
    let mut svg = String::new();
    {
        let height = 40 + ratios_height + CURVES_HEIGHT * sweeps.len() as u32;
        let page = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        page.fill(&WHITE)?;
        page.draw_text(&text(&results.title), &HEADING.into_text_style(&page), (16, 14))?;
        let (top, rest) = page.split_vertically(40).1.split_vertically(ratios_height);
        if lines > 0 {
            ratios(&top, &comparisons, lines)?;
        }
        for (area, sweep) in rest.split_evenly((sweeps.len().max(1), 1)).iter().zip(&sweeps) {
            curves(area, sweep)?;
        }
        page.present()?;
    }
    Ok(svg)
}

/// Returns the style of a text that has this side at its anchor point, and is centred on it vertically.
fn aligned(side: HPos) -> TextStyle<'static> {
    TextStyle::from(FONT).pos(Pos::new(side, VPos::Center))
}

/// Draws the top panel, in which each contender's median, divided by that of the problem's first, is a point to the
/// left or right of a line at 1. `lines` is the height in lines of text: one for each row, and one for each problem.
fn ratios(area: &Area, comparisons: &[&[Row]], lines: usize) -> Drawn {
    // This gives the ratios of a row's fastest and slowest run.
    let spread = |row: &Row| {
        let scale = row.ratio? / row.median_seconds?;
        Some([row.least_seconds? * scale, row.most_seconds? * scale])
    };
    let ticks = ticks(comparisons.iter().flat_map(|rows| rows.iter()).filter_map(spread).flatten().chain([1.0]));
    let Range { start: left, end: right } = span(&ticks);
    let bottom = lines as f64;
    let chart = ChartBuilder::on(area)
        .margin_left(290)
        .margin_right(190)
        .margin_top(24)
        .margin_bottom(56)
        .build_cartesian_2d(left..right, bottom..0.0)?;
    let plot = chart.plotting_area();
    let write = |name: &str, place, offset, side| {
        plot.draw(&(EmptyElement::at(place) + Text::new(text(name), offset, aligned(side))))
    };
    for tick in ticks {
        let x = tick.log10();
        let style = if tick == 1.0 { BLACK.stroke_width(2) } else { GRID.into() };
        plot.draw(&PathElement::new([(x, 0.0), (x, bottom)], style))?;
        let name = if tick < 1.0 { format!("1/{:.0}", 1.0 / tick) } else { format!("{tick:.0}") };
        write(&name, (x, 0.0), (0, -12), HPos::Center)?;
        write(&name, (x, bottom), (0, 14), HPos::Center)?;
    }
    let axis = "time over that of the first contender: the median, and the fastest and slowest run";
    write(axis, (f64::midpoint(left, right), bottom), (-50, 38), HPos::Center)?;
    let mut y = 0.0;
    for comparison in comparisons {
        // The problem's name has a line of its own, so that a long one does not run into those of the contenders.
        write(&comparison[0].problem, (left, y + 1.0), (-274, -17), HPos::Left)?;
        for row in *comparison {
            y += 1.0;
            write(&row.contender_label(), (left, y), (-10, 0), HPos::Right)?;
            let ratio = row
                .ratio
                .filter(|_| !std::ptr::eq(row, &comparison[0]))
                .map(|ratio| format!(" (×{})", three_digits(ratio)));
            let time = row.median_seconds.map(|median| time_text(median) + &ratio.unwrap_or_default());
            write(&time.unwrap_or_else(|| row.status.name()), (right, y), (14, 0), HPos::Left)?;
            if let Some((ratio, [least, most])) = row.ratio.zip(spread(row)) {
                let colour = colour(&row.contender);
                plot.draw(&PathElement::new([(least.log10(), y), (most.log10(), y)], colour.stroke_width(2)))?;
                plot.draw(&Circle::new((ratio.log10(), y), 5, colour.filled()))?;
            }
        }
        y += 1.0;
    }
    Ok(())
}

/// Draws the panel of one sweep.
fn curves(area: &Area, sweep: &Sweep) -> Drawn {
    let points = || sweep.curves.values().flat_map(|curve| &curve.points);
    let (first, last) = points().fold((f64::MAX, 0f64), |(first, last), (x, _)| (first.min(*x), last.max(*x)));
    // Sizes that span several decades go on a logarithmic axis.
    let scale = |x: f64| if first > 0.0 && last > 30.0 * first { x.log10() } else { x };
    let margin = ((scale(last) - scale(first)) / 20.0).max(0.1);
    let left = scale(first) - margin;
    let right = scale(last) + margin;
    let ticks = ticks(points().map(|(_, y)| *y));
    let times = span(&ticks);
    let chart = ChartBuilder::on(area)
        .caption(&sweep.title, HEADING)
        .margin(10)
        .margin_left(86)
        .margin_right(220)
        .margin_bottom(56)
        .build_cartesian_2d(left..right, times.clone())?;
    let plot = chart.plotting_area();
    let write =
        |name: &str, place, offset, style| plot.draw(&(EmptyElement::at(place) + Text::new(text(name), offset, style)));
    for seconds in &ticks {
        plot.draw(&PathElement::new([(left, seconds.log10()), (right, seconds.log10())], GRID))?;
        write(&time_label(seconds), (left, seconds.log10()), (-8, 0), aligned(HPos::Right))?;
    }
    for x in points().map(|(x, _)| *x as u64).collect::<std::collections::BTreeSet<_>>() {
        write(&x.to_string(), (scale(x as f64), times.start), (0, 16), aligned(HPos::Center))?;
    }
    write(sweep.axis, (f64::midpoint(left, right), times.start), (0, 38), aligned(HPos::Center))?;
    // The curves are drawn in the order of the heights at which they end, from the lowest.
    let mut curves = Vec::new();
    for (name, Curve { contender, points }) in &sweep.curves {
        if let Some((_, last_time)) = points.last() {
            curves.push((last_time.log10(), name, colour(contender), points));
        }
    }
    curves.sort_by(|one, other| one.0.total_cmp(&other.0));
    // Each name stands level with the end of its curve, or just above the one before.
    let mut level = f64::MIN;
    for (end, name, colour, curve) in curves {
        let places = Vec::from_iter(curve.iter().map(|(x, y)| (scale(*x), y.log10())));
        for place in &places {
            plot.draw(&Circle::new(*place, 4, colour.filled()))?;
        }
        plot.draw(&PathElement::new(places, colour.stroke_width(2)))?;
        level = end.max(level + (times.end - times.start) / 13.0);
        write(name, (right, level), (8, 0), TextStyle { color: colour.to_backend_color(), ..aligned(HPos::Left) })?;
    }
    Ok(())
}
