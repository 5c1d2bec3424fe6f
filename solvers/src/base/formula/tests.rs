use super::*;

fn parse(text: &str) -> Result<Formula, FormulaError> {
    Formula::parse(text, &["x", "T", "Y_éthanol"])
}

#[test]
fn values_follow_the_usual_precedence() {
    for (text, expected) in [
        ("-x^2", -9.0),
        ("2^x^2", 512.0),
        ("2 ** -x * 4", 0.5),
        ("10 - x - 2", 5.0),
        ("18 / x / 2", 3.0),
        (" 1 + 2 * (x + .5) ", 8.0),
        ("1E-2 * T + 5. * Y_éthanol", 4.25),
        ("1 + x < 5", 1.0),
        ("(x <= 3) + (x >= 4) + (x == 3) + (x != 3) + (x > 3)", 2.0),
        ("if(x > 0, 7, sqrt(-x))", 7.0),
        ("min(x, 2) + max(x, 4) + abs(-x) + hypot(x, 4)", 14.0),
        ("cos(pi * x) + ln(exp(x)) + log10(100)", 4.0),
        ("erf(x / 6)", 0.520_499_877_813_046_5),
        ("erfc(x)", 2.209_049_699_858_544e-5),
    ] {
        let value = parse(text).unwrap().eval(&[3.0, 300.0, 0.25]);
        assert!((value / expected - 1.0).abs() < 1e-14, "{text} gave {value}");
    }
}

#[test]
fn constants_fold_and_variables_are_reported() {
    assert_eq!(parse("-2^2 + sqrt(9)").unwrap().as_constant(), Some(-1.0));
    let formula = parse("2 * 3 * T").unwrap();
    assert_eq!(formula, parse("6 * T").unwrap());
    assert_eq!((formula.as_constant(), formula.uses(0), formula.uses(1)), (None, false, true));
}

#[test]
fn mistakes_are_named_by_position() {
    for (text, position, cause) in [
        ("", 0, "the formula ends"),
        ("Y_éthanol + Y_ethanol", 12, "did you mean `Y_éthanol`?"),
        ("2 * sqr(x)", 4, "did you mean `sqrt`?"),
        ("log(x)", 0, "`ln` or `log10`"),
        ("sin x", 0, "is a function"),
        ("min(x)", 0, "takes 2 arguments, not 1"),
        ("(x + 1", 6, "`)`"),
        ("2x", 1, "expected an operator"),
        ("0,5 * x", 1, "decimal comma"),
        ("1.2.3", 0, "not a finite number"),
        ("0 < x < 1", 6, "do not chain"),
    ] {
        let error = parse(text).unwrap_err();
        assert!(error.position == position && error.cause.contains(cause), "{text}: {error}");
    }
}

#[test]
fn length_and_nesting_are_limited() {
    assert!(parse(&"x+".repeat(6000)).unwrap_err().cause.contains("at most 10000"));
    for opening in ["(", "-", "x^", "x<x+x*if(x,x,"] {
        assert!(parse(&opening.repeat(500)).unwrap_err().cause.contains("too deeply"));
    }
    let horner = format!("{}x{}", "x+x*(".repeat(31), ")".repeat(31));
    assert_eq!(parse(&horner).unwrap().eval(&[1.0]), 32.0);
}
