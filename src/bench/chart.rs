//! The results as one SVG picture: a panel of ratios for the plain problems, and one of curves for each sweep.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::results::{Results, Row, three_digits, time_text};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const WIDTH: u32 = 860;
const LINE: u32 = 19;
const CURVES_HEIGHT: u32 = 320;
const FONT: (&str, u32) = ("sans-serif", 16);
const HEADING: (&str, u32) = ("sans-serif", 21);
const GRID: RGBColor = RGBColor(215, 215, 215);
/// The first is burlap's. The others are Paul Tol's, which stay apart for readers who are colour-blind.
const COLOURS: [u32; 10] =
    [0x0072b2, 0xee7733, 0x117733, 0xaa4499, 0xcc3311, 0x44aa99, 0x999933, 0x332288, 0xcc6677, 0x777777];

/// A problem's medians against size or threads.
struct Sweep {
    title: String,
    axis: &'static str,
    /// By label: the contender, and the points.
    curves: indexmap::IndexMap<String, (String, Vec<(f64, f64)>)>,
}

/// It follows from the name alone, so that a contender has one colour in every chart. Names stand beside the marks.
fn colour(contender: &str) -> RGBColor {
    let name = contender.to_lowercase();
    let hash = name.bytes().fold(0usize, |hash, byte| (hash * 31 + usize::from(byte)) % 65_521);
    let [_, red, green, blue] =
        COLOURS[if name == "burlap" { 0 } else { 1 + hash % (COLOURS.len() - 1) }].to_be_bytes();
    RGBColor(red, green, blue)
}

/// The back end escapes markup, but XML cannot hold these characters at all.
fn text(name: &str) -> String {
    name.replace(|character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}'), " ")
}

/// Round numbers that span the values on a logarithmic axis: at least three, and about ten at most.
fn ticks(values: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let least = values.clone().reduce(f64::min).unwrap_or(1.0).max(1e-9) / 1.05;
    let most = values.reduce(f64::max).unwrap_or(1.0).max(least) * 1.05;
    let digits: &[f64] = if most / least > 300.0 { &[1.0] } else { &[1.0, 2.0, 5.0] };
    let all = Vec::from_iter((-10..12).flat_map(|power| digits.iter().map(move |digit| digit * 10f64.powi(power))));
    let first = all.partition_point(|tick| *tick <= least).saturating_sub(1);
    all[first..=all.partition_point(|tick| *tick < most).max(first + 2).min(all.len() - 1)].to_vec()
}

fn span(ticks: &[f64]) -> Range<f64> {
    ticks[0].log10()..ticks[ticks.len() - 1].log10()
}

fn tick(seconds: &f64) -> String {
    if *seconds < 0.999 { format!("{} ms", (seconds * 1e6).round() / 1e3) } else { format!("{seconds:.0} s") }
}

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
                curves.entry(name).or_insert_with(|| (row.contender.clone(), Vec::new())).1.push((x as f64, median));
            }
        }
        // Two thread counts say no more than their ratios.
        let is_worth_it = curves.values().any(|(_, curve)| by_size || curve.len() > 2);
        is_worth_it.then(|| Sweep {
            title: text(&rows[0].problem),
            axis: if by_size { "size" } else { "threads" },
            curves,
        })
    };
    results.rows.chunk_by(|one, other| one.problem == other.problem).filter_map(sweep).collect()
}

pub fn svg(results: &Results) -> Result<String, DrawingAreaErrorKind<std::io::Error>> {
    let comparisons: Vec<&[Row]> = results.comparisons().filter(|comparison| comparison[0].size.is_none()).collect();
    let lines: usize = comparisons.iter().map(|comparison| comparison.len() + 1).sum();
    let (ratios_height, sweeps) = (if lines == 0 { 0 } else { lines as u32 * LINE + 80 }, sweeps(results));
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
        rest.split_evenly((sweeps.len().max(1), 1))
            .iter()
            .zip(&sweeps)
            .try_for_each(|(area, sweep)| curves(area, sweep))?;
        page.present()?;
    }
    Ok(svg)
}

fn aligned(side: HPos) -> TextStyle<'static> {
    TextStyle::from(FONT).pos(Pos::new(side, VPos::Center))
}

/// Each contender's median over that of the problem's first, as a point around a line at 1.
fn ratios(area: &Area, comparisons: &[&[Row]], lines: usize) -> Drawn {
    // The ratios of its fastest and slowest run.
    let spread = |row: &Row| {
        let scale = row.ratio? / row.median_seconds?;
        Some([row.least_seconds? * scale, row.most_seconds? * scale])
    };
    let ticks = ticks(comparisons.iter().flat_map(|rows| rows.iter()).filter_map(spread).flatten().chain([1.0]));
    let (Range { start: left, end: right }, bottom) = (span(&ticks), lines as f64);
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
        let (x, style) = (tick.log10(), if tick == 1.0 { BLACK.stroke_width(2) } else { GRID.into() });
        plot.draw(&PathElement::new([(x, 0.0), (x, bottom)], style))?;
        let name = if tick < 1.0 { format!("1/{:.0}", 1.0 / tick) } else { format!("{tick:.0}") };
        [(0.0, -12), (bottom, 14)]
            .into_iter()
            .try_for_each(|(y, offset)| write(&name, (x, y), (0, offset), HPos::Center))?;
    }
    let axis = "time over that of the first contender: the median, and the fastest and slowest run";
    write(axis, (f64::midpoint(left, right), bottom), (-50, 38), HPos::Center)?;
    let mut y = 0.0;
    for comparison in comparisons {
        // On a line of its own, so that long names do not run into those of the contenders.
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

fn curves(area: &Area, sweep: &Sweep) -> Drawn {
    let points = || sweep.curves.values().flat_map(|(_, curve)| curve);
    let (first, last) = points().fold((f64::MAX, 0f64), |(first, last), (x, _)| (first.min(*x), last.max(*x)));
    // Sizes that span several decades go on a logarithmic axis.
    let scale = |x: f64| if first > 0.0 && last > 30.0 * first { x.log10() } else { x };
    let (margin, ticks) = (((scale(last) - scale(first)) / 20.0).max(0.1), ticks(points().map(|(_, y)| *y)));
    let (left, right, times) = (scale(first) - margin, scale(last) + margin, span(&ticks));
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
        write(&tick(seconds), (left, seconds.log10()), (-8, 0), aligned(HPos::Right))?;
    }
    for x in points().map(|(x, _)| *x as u64).collect::<std::collections::BTreeSet<_>>() {
        write(&x.to_string(), (scale(x as f64), times.start), (0, 16), aligned(HPos::Center))?;
    }
    write(sweep.axis, (f64::midpoint(left, right), times.start), (0, 38), aligned(HPos::Center))?;
    let mut curves = Vec::from_iter(
        sweep
            .curves
            .iter()
            .filter_map(|(name, (contender, curve))| Some((curve.last()?.1.log10(), name, colour(contender), curve))),
    );
    curves.sort_by(|one, other| one.0.total_cmp(&other.0));
    // Each name stands level with the end of its curve, or just above the one before.
    let mut level = f64::MIN;
    for (end, name, colour, curve) in curves {
        let places = Vec::from_iter(curve.iter().map(|(x, y)| (scale(*x), y.log10())));
        places.iter().try_for_each(|place| plot.draw(&Circle::new(*place, 4, colour.filled())))?;
        plot.draw(&PathElement::new(places, colour.stroke_width(2)))?;
        level = end.max(level + (times.end - times.start) / 13.0);
        write(name, (right, level), (8, 0), TextStyle { color: colour.to_backend_color(), ..aligned(HPos::Left) })?;
    }
    Ok(())
}
