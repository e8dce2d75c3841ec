//! The page's plots, as SVG.

use super::page::elements;
use chora_svcomp::comparison::Comparison;

const COLOURS: [&str; 8] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#555555"];
/// The edges of the plotting area, in a picture of 560 by 400.
const LEFT: f64 = 66.0;
const RIGHT: f64 = 540.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = 354.0;

/// As SV-COMP draws it: a tool's graph starts at its penalty, and moves right by the points of each correct
/// result, fastest first, at the height of that result's time.
pub fn quantiles(comparison @ Comparison { tools, tasks }: &Comparison) -> String {
    let timed = timed_tools(comparison);
    let graph = |tool: usize| {
        let penalty: i64 = tasks.iter().map(|task| task.outcome(tool).points().min(0)).sum();
        let solved = tasks.iter().filter_map(|task| Some((task.time_to_solve(tool)?, task.outcome(tool).points())));
        let mut solved: Vec<_> = solved.collect();
        solved.sort_by(|a, b| a.0.total_cmp(&b.0));
        let start = solved.first().map(|&(time, _)| (time, 0));
        let steps = start.into_iter().chain(solved).scan(penalty, |score, (time, points)| {
            *score += points;
            Some((*score as f64, time))
        });
        steps.collect::<Vec<_>>()
    };
    let graphs: Vec<_> = (0..tools.len()).map(graph).collect();
    let points = || graphs.iter().flatten();
    if points().next().is_none() {
        return elements("p class='note'", ["No source has times for the tasks that it solves."]);
    }
    let frame = Frame {
        x: Axis::linear(points().map(|point| point.0), "Accumulated score".into()),
        y: Axis::logarithmic(points().map(|point| point.1), "CPU time (s)".into()),
    };
    let lines = timed.iter().map(|&tool| {
        let places = graphs[tool].iter().map(|&point| frame.place(point)).map(|(x, y)| format!("{x:.1},{y:.1} "));
        let title = elements("title", [&tools[tool].name]);
        format!(
            "<polyline stroke='{}' points='{}'>{title}</polyline>",
            colour(tool, &timed),
            places.collect::<String>()
        )
    });
    let names = |with_times| {
        let chosen = tools.iter().enumerate().filter(|(tool, _)| timed.contains(tool) == with_times);
        chosen.map(|(index, tool)| (index, tool.name.as_str())).collect::<Vec<_>>()
    };
    let untimed: Vec<_> = names(false).into_iter().map(|(_, name)| name).collect();
    let note = (!untimed.is_empty()).then(|| format!("Not drawn, for lack of times: {}.", untimed.join(", ")));
    frame.draw(lines.collect()) + &legend(names(true), &timed) + &elements("p class='note'", note)
}

/// The first tool that has times against each other one, on the tasks that both solve.
pub fn scatter(comparison @ Comparison { tools, tasks }: &Comparison) -> String {
    let timed = timed_tools(comparison);
    let first = timed.first().copied().unwrap_or(0);
    let pairs = (first + 1..tools.len()).flat_map(|tool| tasks.iter().map(move |task| (tool, task)));
    let dots: Vec<_> = pairs
        .filter_map(|(tool, task)| Some((tool, task, task.time_to_solve(first)?, task.time_to_solve(tool)?)))
        .collect();
    if dots.is_empty() {
        return elements("p class='note'", ["This plot needs two tools with times for a task that both solve."]);
    }
    let axis = |title| Axis::logarithmic(dots.iter().flat_map(|&(_, _, x, y)| [x, y]), title);
    let frame = Frame { x: axis(format!("{} (s)", tools[first].name)), y: axis("Other tool (s)".into()) };
    let mut marks = format!("<line class='even' x1='{LEFT}' y1='{BOTTOM}' x2='{RIGHT}' y2='{TOP}'/>");
    for &(tool, task, ours, theirs) in &dots {
        let (x, y) = frame.place((ours, theirs));
        let title = elements("title", [format!("{}: {ours:.3} s against {theirs:.3} s", task.name)]);
        marks += &format!("<circle cx='{x:.1}' cy='{y:.1}' r='3.5' fill='{}'>{title}</circle>", colour(tool, &timed));
    }
    let mut drawn: Vec<_> = dots.iter().map(|&(tool, ..)| (tool, tools[tool].name.as_str())).collect();
    drawn.dedup();
    let note = format!("Tasks that both solve. Above the diagonal, {} is faster.", tools[first].name);
    frame.draw(marks) + &legend(drawn, &timed) + &elements("p class='note'", [note])
}

/// The tools that can be drawn.
fn timed_tools(Comparison { tools, tasks }: &Comparison) -> Vec<usize> {
    (0..tools.len()).filter(|&tool| tasks.iter().any(|task| task.time_to_solve(tool).is_some())).collect()
}

fn colour(tool: usize, timed: &[usize]) -> &'static str {
    COLOURS[timed.partition_point(|&other| other < tool) % COLOURS.len()]
}

fn legend(tools: Vec<(usize, &str)>, timed: &[usize]) -> String {
    let item = |(tool, name)| elements(&format!("li style='--colour: {}'", colour(tool, timed)), [name]);
    format!("<ul class='legend'>{}</ul>", tools.into_iter().map(item).collect::<String>())
}

struct Axis {
    title: String,
    /// At least two, evenly spaced on the page; the first and the last are the ends.
    ticks: Vec<f64>,
    scale: fn(f64) -> f64,
}

impl Axis {
    /// An axis of whole numbers that includes 0.
    fn linear(values: impl Iterator<Item = f64>, title: String) -> Self {
        let (low, high) = range(values.chain([0.0, 1.0]));
        let magnitude = 10f64.powf(((high - low) / 8.0).log10().floor()).max(1.0);
        let steps = [1.0, 2.0, 5.0].map(|factor| factor * magnitude);
        let step = steps.into_iter().find(|step| (high - low) / step <= 8.0).unwrap_or(10.0 * magnitude);
        let ticks = ((low / step).floor() as i64..=(high / step).ceil() as i64).map(|tick| tick as f64 * step);
        Self { title, ticks: ticks.collect(), scale: |value| value }
    }

    fn logarithmic(values: impl Iterator<Item = f64>, title: String) -> Self {
        let (low, high) = range(values.map(f64::log10));
        let (low, high) = (low.floor() as i32, high.ceil() as i32);
        Self { title, ticks: (low..=high.max(low + 1)).map(|power| 10f64.powi(power)).collect(), scale: f64::log10 }
    }

    /// Where the value lies between the ends, from 0 to 1.
    fn fraction(&self, value: f64) -> f64 {
        let (low, high) = range(self.ticks.iter().copied().map(self.scale));
        ((self.scale)(value) - low) / (high - low)
    }
}

fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}

struct Frame {
    x: Axis,
    y: Axis,
}

impl Frame {
    fn place(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (LEFT + self.x.fraction(x) * (RIGHT - LEFT), BOTTOM - self.y.fraction(y) * (BOTTOM - TOP))
    }

    fn draw(&self, marks: String) -> String {
        let mut grid = String::new();
        for &tick in &self.x.ticks {
            let (x, _) = self.place((tick, 1.0));
            grid += &format!("<line x1='{x:.1}' y1='{TOP}' x2='{x:.1}' y2='{BOTTOM}'/>");
            grid += &format!("<text x='{x:.1}' y='{BOTTOM}' dy='18' text-anchor='middle'>{tick}</text>");
        }
        for &tick in &self.y.ticks {
            let (_, y) = self.place((1.0, tick));
            grid += &format!("<line x1='{LEFT}' y1='{y:.1}' x2='{RIGHT}' y2='{y:.1}'/>");
            grid += &format!("<text x='{LEFT}' y='{y:.1}' dx='-6' dy='4' text-anchor='end'>{tick}</text>");
        }
        let (across, up) = ((LEFT + RIGHT) / 2.0, (TOP + BOTTOM) / 2.0);
        grid += &elements(&format!("text x='{across}' y='394' text-anchor='middle'"), [&self.x.title]);
        grid += &elements(
            &format!("text transform='translate(14 {up}) rotate(-90)' text-anchor='middle'"),
            [&self.y.title],
        );
        format!("<svg viewBox='0 0 560 400' role='img'>{grid}{marks}</svg>")
    }
}
