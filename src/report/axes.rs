//! Scales with round ticks, and the frame that two of them make.

use super::markup::label;

const MOST_TICKS: f64 = 6.0;

#[derive(Clone, Copy)]
enum Spacing {
    Linear,
    Logarithmic,
}

/// What an axis or a colour bar shows.
#[derive(Clone, Copy)]
pub struct Title<'a> {
    pub name: &'a str,
    pub unit: &'a str,
}

pub struct Scale {
    /// On a logarithmic scale, these are the logarithms.
    ends: [f64; 2],
    spacing: Spacing,
    /// Each one's share of the way, and its text.
    pub ticks: Vec<(f64, String)>,
    /// The power of ten that the ticks leave out.
    exponent: i32,
}

/// The least and the greatest of the finite values.
pub fn range(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let finite = values.filter(|value| value.is_finite()).map(|value| [value; 2]);
    finite.reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
}

impl Scale {
    /// Round-off is not magnified: a range that is nearly a point is widened.
    pub fn linear([low, high]: [f64; 2], margin: f64) -> Self {
        let size = low.abs().max(high.abs());
        let padding = match high - low {
            _ if size < 1e-290 => 0.5,
            width if width < 1e-5 * size => 0.01 * size,
            width => margin * width,
        };
        let ends = [low - padding, high + padding];
        Self::between(ends, exponent_for(ends[0].abs().max(ends[1].abs())), MOST_TICKS)
    }

    /// The two axes of a picture, which share their unit and have ticks about equally far apart.
    pub fn pair(ends: [[f64; 2]; 2]) -> [Self; 2] {
        let longest = (ends[0][1] - ends[0][0]).max(ends[1][1] - ends[1][0]);
        let exponent =
            exponent_for(ends.as_flattened().iter().fold(0.0, |size, end| end.abs().max(size)));
        ends.map(|[low, high]| {
            Self::between([low, high], exponent, MOST_TICKS * (high - low) / longest)
        })
    }

    /// The same scale, running the other way.
    pub fn reversed(mut self) -> Self {
        self.ends.reverse();
        self.ticks.iter_mut().for_each(|(share, _)| *share = 1.0 - *share);
        self
    }

    fn between(ends: [f64; 2], exponent: i32, most_ticks: f64) -> Self {
        let [low, high] = ends.map(|end| end / 10f64.powi(exponent));
        let rough = (high - low) / most_ticks;
        let decade = 10f64.powf(rough.log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|factor| factor * decade);
        let step = steps.into_iter().find(|&step| step >= rough).unwrap_or(10.0 * decade);
        let decimals = (-step.log10() - 1e-9).ceil().clamp(0.0, 12.0) as usize;
        let tick = |index: i32| ((low / step - 1e-9).ceil() + f64::from(index)) * step + 0.0;
        let ticks = (0..=MOST_TICKS as i32).map(tick).filter(|&at| at <= high + 1e-9 * step);
        let ticks = ticks.map(|at| ((at - low) / (high - low), format!("{at:.decimals$}")));
        Self { ends, spacing: Spacing::Linear, ticks: ticks.collect(), exponent }
    }

    /// Over whole decades. Both ends must be positive.
    pub fn logarithmic([low, high]: [f64; 2]) -> Self {
        let low = low.log10().floor();
        let high = high.log10().ceil().max(low + 1.0);
        let powers =
            (low as i32..=high as i32).step_by(((high - low) / MOST_TICKS).ceil() as usize);
        let tick = |power: i32| ((f64::from(power) - low) / (high - low), power_of_ten(power));
        Self {
            ends: [low, high],
            spacing: Spacing::Logarithmic,
            ticks: powers.map(tick).collect(),
            exponent: 0,
        }
    }

    /// From 0 to 1 along the scale; not finite for a value that it cannot show.
    pub fn share(&self, value: f64) -> f64 {
        let value = match self.spacing {
            Spacing::Linear => value,
            Spacing::Logarithmic => value.log10(),
        };
        (value - self.ends[0]) / (self.ends[1] - self.ends[0])
    }

    /// The name with its unit and the ticks' common factor, as in "time (10⁻³ s)".
    pub fn title(&self, Title { name, unit }: Title) -> String {
        let factor = if self.exponent == 0 { String::new() } else { power_of_ten(self.exponent) };
        match format!("{factor} {unit}").trim() {
            "" => name.to_owned(),
            unit => format!("{name} ({unit})"),
        }
    }
}

/// The power of ten, in thousands, that ticks of this size leave out.
fn exponent_for(size: f64) -> i32 {
    let magnitude = size.log10().floor() as i32;
    if (-2..=3).contains(&magnitude) { 0 } else { 3 * magnitude.div_euclid(3) }
}

fn power_of_ten(exponent: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |letter: char| letter.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    "10".chars().chain(exponent.to_string().chars().map(raise)).collect()
}

/// A rectangle of the figure, with a scale along each side.
pub struct Frame {
    pub corner: [f64; 2],
    pub size: [f64; 2],
    pub scales: [Scale; 2],
}

impl Frame {
    pub fn position(&self, values: [f64; 2]) -> [f64; 2] {
        self.at([0, 1].map(|axis| self.scales[axis].share(values[axis])))
    }

    fn at(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [self.corner[0] + x * self.size[0], self.corner[1] + (1.0 - y) * self.size[1]]
    }

    /// The grid, then `contents`, then the border.
    pub fn draw(&self, contents: &str, titles: [Title; 2]) -> String {
        let ([left, top], [width, height]) = (self.corner, self.size);
        let (mut grid, mut labels) = (String::new(), String::new());
        for (share, text) in &self.scales[0].ticks {
            let [x, bottom] = self.at([*share, 0.0]);
            grid += &format!("M{x:.1} {top:.1}v{:.1}", height + 4.0);
            labels += &label([x, bottom + 16.0], "middle", text);
        }
        for (share, text) in &self.scales[1].ticks {
            let [_, y] = self.at([0.0, *share]);
            grid += &format!("M{:.1} {y:.1}h{:.1}", left - 4.0, width + 4.0);
            labels += &label([left - 6.0, y + 4.0], "end", text);
        }
        let [along, up] = [0, 1].map(|axis| self.scales[axis].title(titles[axis]));
        labels += &label([left + 0.5 * width, top + height + 33.0], "middle", &along);
        let letters = self.scales[1].ticks.iter().map(|(_, text)| text.chars().count()).max();
        let beside = (left - 16.0 - 7.5 * letters.unwrap_or(0) as f64).max(11.0);
        let up = label([-top - 0.5 * height, beside], "middle", &up);
        format!(
            "<path class=\"grid\" d=\"{grid}\"/>{contents}\
             <path class=\"frame\" d=\"M{left:.1} {top:.1}h{width:.1}v{height:.1}h-{width:.1}z\"/>\
             {labels}<g transform=\"rotate(-90)\">{up}</g>"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(scale: &Scale) -> String {
        scale.ticks.iter().map(|(_, text)| text.as_str()).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_their_factor_joins_the_unit() {
        let scale = Scale::linear([0.0, 1.5e-4], 0.0);
        assert_eq!(texts(&scale), "0 50 100 150");
        assert_eq!(scale.title(Title { name: "time", unit: "s" }), "time (10⁻⁶ s)");
        assert_eq!(texts(&Scale::linear([-0.21, 0.3], 0.0)), "-0.2 -0.1 0.0 0.1 0.2 0.3");
        assert_eq!(texts(&Scale::logarithmic([2e-3, 0.5])), "10⁻³ 10⁻² 10⁻¹ 10⁰");
    }

    #[test]
    fn a_picture_has_one_unit_on_both_axes() {
        let titles = Scale::pair([[0.0, 5e-3], [-4e-4, 4e-4]])
            .map(|scale| scale.title(Title { name: "x", unit: "m" }));
        assert_eq!(titles, ["x (10⁻³ m)"; 2]);
    }

    #[test]
    fn a_constant_lies_in_the_middle_of_its_scale() {
        for value in [0.0, 298.15, -1e-200, 1e200] {
            let scale = Scale::linear([value; 2], 0.05);
            assert!((scale.share(value) - 0.5).abs() < 1e-6 && scale.ticks.len() > 1, "{value}");
        }
    }
}
