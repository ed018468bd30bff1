//! The results as one SVG picture: a panel of bars for the plain problems, and one of curves for each sweep.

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
/// Okabe and Ito's colours, which stay apart for readers who are colour-blind.
const COLOURS: [(u8, u8, u8); 7] =
    [(0, 114, 178), (230, 159, 0), (0, 158, 115), (204, 121, 167), (86, 180, 233), (213, 94, 0), (110, 110, 110)];

/// A problem's medians against size or threads.
struct Sweep {
    title: String,
    axis: &'static str,
    curves: indexmap::IndexMap<String, Vec<(f64, f64)>>,
}

fn colour(index: usize) -> RGBColor {
    let (red, green, blue) = COLOURS[index % COLOURS.len()];
    RGBColor(red, green, blue)
}

/// The back end escapes markup, but XML cannot hold these characters at all.
fn text(name: &str) -> String {
    name.replace(|character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}'), " ")
}

/// Whole powers of ten around the times.
fn decades(seconds: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    let (least, most) = (seconds.clone().reduce(f64::min).unwrap_or(0.01), seconds.reduce(f64::max).unwrap_or(0.01));
    10f64.powf((least.max(1e-6) / 1.3).log10().floor())..10f64.powf((most.max(1e-6) * 1.1).log10().ceil())
}

fn tick(seconds: &f64) -> String {
    if *seconds < 0.999 { format!("{} ms", (seconds * 1e6).round() / 1e3) } else { format!("{seconds:.0} s") }
}

fn sweeps(results: &Results) -> Vec<Sweep> {
    let sweep = |rows: &[Row]| {
        let by_size = rows[0].size.is_some();
        let mut curves = indexmap::IndexMap::<_, Vec<_>>::new();
        for row in rows {
            let (name, x) = if by_size {
                (row.contender_label(), row.size)
            } else {
                (row.contender.clone(), row.threads.map(|threads| threads as u64))
            };
            if let Some((x, median)) = x.zip(row.median_seconds) {
                curves.entry(name).or_default().push((x as f64, median));
            }
        }
        // Two thread counts say no more than their bars.
        let is_worth_it = curves.values().any(|curve| by_size || curve.len() > 2);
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
    let (bars_height, sweeps) = (if lines == 0 { 0 } else { lines as u32 * LINE + 60 }, sweeps(results));
    let mut svg = String::new();
    {
        let height = 40 + bars_height + CURVES_HEIGHT * sweeps.len() as u32;
        let page = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        page.fill(&WHITE)?;
        page.draw_text(&text(&results.title), &HEADING.into_text_style(&page), (16, 14))?;
        let (top, rest) = page.split_vertically(40).1.split_vertically(bars_height);
        if lines > 0 {
            bars(&top, &comparisons, lines, &results.contenders())?;
        }
        rest.split_evenly((sweeps.len().max(1), 1))
            .iter()
            .zip(&sweeps)
            .try_for_each(|(area, sweep)| curves(area, sweep))?;
        page.present()?;
    }
    Ok(svg)
}

fn bars(area: &Area, comparisons: &[&[Row]], lines: usize, contenders: &[String]) -> Drawn {
    let times = decades(
        comparisons.iter().flat_map(|comparison| comparison.iter()).flat_map(|row| row.seconds.iter().copied()),
    );
    let mut chart = ChartBuilder::on(area)
        .margin_left(290)
        .margin_right(130)
        .x_label_area_size(50)
        .build_cartesian_2d(times.clone().log_scale(), lines as f64..0.0)?;
    let axis = "median time, with the fastest and slowest run (log scale)";
    chart
        .configure_mesh()
        .disable_y_mesh()
        .max_light_lines(0)
        .x_labels(8)
        .x_label_formatter(&tick)
        .label_style(FONT)
        .x_desc(axis)
        .draw()?;
    let label = |name: &str, place: (f64, f64), offset: i32, side: HPos| {
        let style = FONT.into_text_style(area).pos(Pos::new(side, VPos::Center));
        EmptyElement::at(place) + Text::new(text(name), (offset, 0), style)
    };
    let (plot, mut y) = (chart.plotting_area(), 0.0);
    for comparison in comparisons {
        plot.draw(&label(&comparison[0].problem, (times.start, y + 1.0), -274, HPos::Left))?;
        for row in *comparison {
            y += 1.0;
            plot.draw(&label(&row.contender_label(), (times.start, y), -8, HPos::Right))?;
            let (Some(median), Some(least), Some(most)) = (row.median_seconds, row.least_seconds, row.most_seconds)
            else {
                plot.draw(&label(&row.status.name(), (times.start, y), 6, HPos::Left))?;
                continue;
            };
            let fill = colour(contenders.iter().position(|name| *name == row.contender_label()).unwrap_or(0)).filled();
            plot.draw(&Rectangle::new([(times.start, y - 0.4), (median, y + 0.4)], fill))?;
            plot.draw(&PathElement::new([(least, y), (most, y)], BLACK))?;
            let ratio = row
                .ratio
                .filter(|_| !std::ptr::eq(row, &comparison[0]))
                .map(|ratio| format!(" (×{})", three_digits(ratio)));
            plot.draw(&label(&(time_text(median) + &ratio.unwrap_or_default()), (most, y), 6, HPos::Left))?;
        }
        y += 1.0;
    }
    Ok(())
}

fn curves(area: &Area, sweep: &Sweep) -> Drawn {
    let points = || sweep.curves.values().flatten();
    let (first, last) = points().fold((f64::MAX, 0f64), |(first, last), (x, _)| (first.min(*x), last.max(*x)));
    // Sizes that span several decades go on a logarithmic axis.
    let scale = |x: f64| if first > 0.0 && last > 30.0 * first { x.log10() } else { x };
    let margin = ((scale(last) - scale(first)) / 20.0).max(0.1);
    let mut chart = ChartBuilder::on(area)
        .caption(&sweep.title, HEADING)
        .margin(10)
        .margin_right(220)
        .x_label_area_size(46)
        .y_label_area_size(76)
        .build_cartesian_2d(
            scale(first) - margin..scale(last) + margin,
            decades(points().map(|(_, y)| *y)).log_scale(),
        )?;
    chart
        .configure_mesh()
        .disable_x_mesh()
        .x_labels(0)
        .max_light_lines(0)
        .y_labels(8)
        .y_label_formatter(&tick)
        .label_style(FONT)
        .x_desc(sweep.axis)
        .draw()?;
    let (floor, under) = (chart.y_range().start, FONT.into_text_style(area).pos(Pos::new(HPos::Center, VPos::Top)));
    for x in points().map(|(x, _)| *x as u64).collect::<std::collections::BTreeSet<_>>() {
        let mark = EmptyElement::at((scale(x as f64), floor)) + Text::new(x.to_string(), (0, 8), under.clone());
        chart.plotting_area().draw(&mark)?;
    }
    for (index, (name, curve)) in sweep.curves.iter().enumerate() {
        let line = LineSeries::new(curve.iter().map(|(x, y)| (scale(*x), *y)), colour(index).filled().stroke_width(2));
        chart.draw_series(line.point_size(3))?;
        let (x, y) = (WIDTH as i32 - 200, 50 + 22 * index as i32);
        area.draw(&Rectangle::new([(x, y), (x + 12, y + 12)], colour(index).filled()))?;
        area.draw_text(&text(name), &FONT.into_text_style(area), (x + 20, y))?;
    }
    Ok(())
}
