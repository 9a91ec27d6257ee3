//! Histograms, laid out for an SVG in which the bars have 400 by 120 units.

use crate::table::count;
use serde::Serialize;
use std::collections::BTreeMap;

const WIDTH: f64 = 400.0;
const HEIGHT: f64 = 120.0;
const MAX_BINS: u32 = 30;

#[derive(Serialize)]
pub struct Plot {
    title: &'static str,
    unit: &'static str,
    median: u32,
    most: u32,
    /// The count at the top of the axis.
    top: String,
    bars: Vec<Bar>,
}

#[derive(Serialize)]
struct Bar {
    x: f64,
    width: f64,
    height: f64,
    range: String,
    count: String,
    tick: Option<String>,
}

/// The least of 1, 2, 5, 10, 20 and so on that is at least `number`.
fn round_up(number: u64) -> u64 {
    let steps = (0..19).flat_map(|power| [1, 2, 5].map(|step| step * 10u64.pow(power)));
    steps.into_iter().find(|&step| step >= number).unwrap_or(number)
}

/// The last bar takes in the long tail.
pub fn histogram(title: &'static str, unit: &'static str, counts: &BTreeMap<u32, u64>) -> Option<Plot> {
    let (total, most) = (counts.values().sum::<u64>(), *counts.keys().next_back()?);
    let quantile = |percent: u64| {
        let mut below = 0;
        let reached = counts.iter().find(|(_, count)| {
            below += **count;
            below * 100 >= total * percent
        });
        reached.map_or(most, |(value, _)| *value)
    };
    let step = round_up((quantile(99) + 1).div_ceil(MAX_BINS).into()) as u32;
    let mut bins = vec![0; (quantile(99) / step + 1).max(10) as usize];
    let last = bins.len() - 1;
    counts.iter().for_each(|(value, count)| bins[((value / step) as usize).min(last)] += count);
    let tallest = bins.iter().copied().max()?;
    let unit_of_top = round_up(tallest.div_ceil(10));
    let (top, pitch) = (tallest.div_ceil(unit_of_top) * unit_of_top, WIDTH / bins.len() as f64);
    let tenths = |length: f64| (length * 10.0).ceil() / 10.0;
    let bar = |(at, &number): (usize, &u64)| {
        let from = at as u32 * step;
        let to = if at == last { most.max(from + step - 1) } else { from + step - 1 };
        Bar {
            x: tenths(at as f64 * pitch),
            width: tenths(pitch * 0.85),
            height: tenths(HEIGHT * number as f64 / top.max(1) as f64),
            range: if from == to { from.to_string() } else { format!("{from} to {to}") },
            count: count(number),
            tick: (at % if last < 12 { 1 } else { 5 } == 0).then(|| from.to_string()),
        }
    };
    let bars = bins.iter().enumerate().map(bar).collect();
    Some(Plot { title, unit, median: quantile(50), most, top: count(top), bars })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bars_hold_every_value() {
        let counts: BTreeMap<u32, u64> = (0..200).map(|size| (size, 2)).chain([(90_000, 1)]).collect();
        let plot = histogram("", "", &counts).unwrap();
        assert_eq!(plot.bars.iter().map(|bar| bar.count.parse::<u64>().unwrap()).sum::<u64>(), 401);
        assert_eq!((plot.median, plot.most), (100, 90_000));
        assert!(plot.bars.len() <= MAX_BINS as usize && plot.bars.iter().all(|bar| bar.height <= HEIGHT));
    }
}
