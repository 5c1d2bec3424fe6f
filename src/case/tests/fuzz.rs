//! Seeded mutations of valid cases and formulas. None may panic, and what loads must hold together.

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use stilla_solvers::formula::Formula;

use super::*;
use crate::case::encoding::decode;
use crate::case::parameters::{Amount, Parameters};

const NUMBERS: &[&str] = &[
    "0",
    "-0.0",
    "-1",
    "1",
    "2",
    "0.5",
    "20",
    "1e-320",
    "1e-30",
    "1e30",
    "1e308",
    "inf",
    "NaN",
    "4294967296",
];
/// What may stand for a number, in quotes or after `--set`.
const QUANTITIES: &[&str] = &[
    "R",
    "4 * R",
    "-R^2 / (2 mm)",
    "0.05 mm",
    "1e-3/2",
    "20 degC",
    "-5 °C + 3 K",
    "T - 20 degC",
    "1 g/cm³",
    "4.2 kJ/(kg K)",
    "1 mPa·s",
    "0.1/s * t",
    "50 %",
    "60 deg",
    "2 min",
    "sqrt(R / 9.81 m s^-2)",
    "if(x < R, 1 bar, 1e308 GPa)",
];
const OVERRIDES: &[&str] = &[
    "parameters.R=0.1 mm",
    "parameters.D=2 * R",
    "species.water.diffusivity.gas=0.2 cm2/s",
    "species.0.substance=n-Heptane",
    "gas.carrier=carbon dioxide",
    "initial.bubbles=[Random(count: 5, radius: 0.02, gap: 0.01, seed: 3)]",
    "mesh.regions=[(min: [0, 0], max: [1, 1], level: 3)]",
];
const FRAGMENTS: &[&str] = &[
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    ",",
    ":",
    "\"",
    "\\",
    "//",
    "/*",
    "*/",
    "\n",
    "\r",
    "\t",
    "-",
    "^",
    "é",
    "\u{feff}",
    "−",
    "\u{a0}",
    "°C",
    "µm",
    "/",
    "#",
    "None",
    "Some(",
    "r#\"",
    "#![enable(unwrap_newtypes)]",
    "\"T\"",
    "\"1 / x\"",
    "if(",
    "Table(of: \"T\", points: [(0, 1), (400, 2)])",
    "Table(grid: {\"T\": [0, 400]}, values: [1, 2])",
];
const FORMULAS: &[&str] = &[
    "-x^2 + 2 ** -T * (1 - Y_a) / 3e-2",
    "if(x <= 0.5, erfc(x / sqrt(4 * T)), max(atan2(x, T), pi))",
    "exp(Y_a^2 * (-1.39 + 1.74 * Y_a)) != hypot(.5, ln(T))",
];

/// Splits into words, numbers and single other characters.
fn tokens(text: &str) -> Vec<&str> {
    let is_word = |letter: char| letter.is_alphanumeric() || "_.-".contains(letter);
    let mut rest = text;
    std::iter::from_fn(|| {
        let first = rest.chars().next()?;
        let length = rest.find(|letter| !is_word(letter)).unwrap_or(rest.len());
        let token;
        (token, rest) = rest.split_at(length.max(first.len_utf8()));
        Some(token)
    })
    .collect()
}

fn pick<'a>(random: &mut Rng, from: &[&'a str]) -> &'a str {
    random.choice(from).copied().unwrap_or_default()
}

/// Most changes keep the syntax, so that they reach the checks behind the parser.
fn mutate(random: &mut Rng, corpus: &[&str]) -> String {
    let (mut own, donor) = (tokens(pick(random, corpus)), pick(random, corpus));
    for _ in 0..random.usize(1..=3) {
        let at = random.usize(..own.len());
        let span = at..own.len().min(at + random.usize(1..12));
        let mut replace_next = |is_it: fn(&str) -> bool, new| {
            own[at..]
                .iter_mut()
                .filter(|token| is_it(token))
                .take(1)
                .for_each(|token| *token = new);
        };
        match random.u8(..12) {
            0..3 => replace_next(|token| token.parse::<f64>().is_ok(), pick(random, NUMBERS)),
            3 => replace_next(|token| token.parse::<f64>().is_ok(), pick(random, FRAGMENTS)),
            4 => replace_next(
                |token| token.starts_with(char::is_alphabetic),
                pick(random, &tokens(donor)),
            ),
            10 | 11 => {
                // The quotes are tokens of their own, so that a later change can fall between them.
                let quantity = tokens(pick(random, QUANTITIES));
                if let Some(at) = (at..own.len()).find(|&at| own[at].parse::<f64>().is_ok()) {
                    own.splice(at..=at, [&["\""], &quantity[..], &["\""]].concat());
                }
            }
            5 => own.insert(at, pick(random, FRAGMENTS)),
            6 => own[span].fill(""),
            7 => drop(own.splice(at..at, own[span].repeat(random.usize(1..80)))),
            _ => {
                // Another case's line takes the place of the one with the same key.
                let line = pick(random, &donor.lines().collect::<Vec<_>>());
                let key = line.trim_start().split(':').next().unwrap_or_default();
                let start = own.iter().position(|token| *token == key).unwrap_or(at);
                let length = own[start..].iter().position(|token| *token == "\n").unwrap_or(0);
                own.splice(start..start + length, [line]);
            }
        }
    }
    own.concat()
}

/// Returns the share of the inputs that `accepts`.
fn fuzz(count: u64, corpus: &[&str], accepts: impl Fn(&str, &mut Rng) -> bool) -> f64 {
    let is_accepted = |&seed: &u64| {
        let mut random = Rng::with_seed(seed);
        let text = mutate(&mut random, corpus);
        let outcome = catch_unwind(AssertUnwindSafe(|| accepts(&text, &mut random)));
        outcome.unwrap_or_else(|_| panic!("seed {seed} gave this input:\n{text}"))
    };
    (0..count).filter(is_accepted).count() as f64 / count as f64
}

fn fuzz_cases(count: u64) {
    let mut corpus: Vec<_> = built_in().iter().map(|&(_, text)| text).collect();
    corpus.extend(documented("ron").into_iter().chain(super::substances::examples()));
    corpus.push(super::swarms::BOX);
    let assignments = [&documented_overrides(), OVERRIDES].concat();
    let accepted = fuzz(count, &corpus, |text, random| {
        let mut bytes = text.as_bytes().to_vec();
        if random.u8(..20) == 0 {
            let at = random.usize(..bytes.len());
            bytes[at] = random.u8(..);
        }
        let overrides = match random.u8(..16) {
            0..2 => vec![mutate(random, &assignments)],
            2 => vec![pick(random, OVERRIDES).into()],
            _ => Vec::new(),
        };
        let Ok(text) = decode(&bytes) else { return false };
        let Ok(case) = parse("fuzz", &text, &overrides) else { return false };
        assert_eq!(meaning(&parsed(&survey(&case).unwrap().filled_text)), meaning(&case));
        true
    });
    assert!((0.05..0.8).contains(&accepted), "{accepted} of the cases loaded");
}

/// Far more of the units' grammar than whole cases reach in the same time.
fn fuzz_quantities(count: u64) {
    let accepted = fuzz(count, QUANTITIES, |text, _| {
        let mut parameters = Parameters::default();
        parameters.add("R", Amount { value: -0.5, dimension: None }).unwrap();
        match parameters.evaluate(text, true) {
            Ok(found) => {
                // With plain numbers for its parameters and units, it has the same value.
                let plain = Formula::parse(&found.text, &[]).ok().and_then(|own| own.as_constant());
                if let (Some(value), Some(plain)) = (found.value, plain) {
                    assert!(value == plain || value.is_nan() && plain.is_nan(), "{}", found.text);
                }
                true
            }
            Err(error) => {
                assert!(error.position <= text.chars().count());
                false
            }
        }
    });
    assert!((0.05..0.8).contains(&accepted), "{accepted} of the quantities had a value");
}

fn fuzz_formulas(count: u64) {
    let variables = ["x", "T", "Y_a"];
    let accepted = fuzz(count, FORMULAS, |text, _| match Formula::parse(text, &variables) {
        Ok(formula) => {
            // With numbers for its variables, the parser folds it to the value that it runs to.
            let numbers = tokens(&text.replace('-', " - "))
                .into_iter()
                .map(|token| match token {
                    "x" | "T" | "Y_a" => "0.75".to_owned(),
                    other => other.to_owned(),
                })
                .collect::<String>();
            let value = formula.eval(&[0.75; 3]);
            if let Ok(folded) = Formula::parse(&numbers.replace(" - ", "-"), &[]) {
                let folded = folded.as_constant().unwrap();
                assert!(
                    folded == value || folded.is_nan() && value.is_nan(),
                    "{folded} or {value}"
                );
            }
            true
        }
        Err(error) => {
            assert!(error.position <= text.chars().count());
            false
        }
    });
    assert!((0.05..0.8).contains(&accepted), "{accepted} of the formulas parsed");
}

#[test]
fn mutated_cases_load_or_are_refused() {
    fuzz_cases(600);
}

#[test]
fn mutated_formulas_parse_or_are_refused() {
    fuzz_formulas(20_000);
    fuzz_quantities(5_000);
}

fn long_count(default: u64) -> u64 {
    std::env::var("FUZZ_COUNT")
        .map_or(default, |count| count.parse().expect("FUZZ_COUNT is a count"))
}

#[test]
#[ignore = "ten minutes"]
fn many_mutated_cases() {
    fuzz_cases(long_count(300_000));
}

#[test]
#[ignore = "ten minutes"]
fn many_mutated_formulas() {
    fuzz_formulas(long_count(120_000_000));
}

#[test]
#[ignore = "minutes"]
fn many_mutated_quantities() {
    fuzz_quantities(long_count(5_000_000));
}
