//! Gauss-Legendre quadrature, with intervals halved where they need it.

pub struct Rule {
    /// The nodes in (0, 1), with their weights. Each has its mirror image.
    nodes: &'static [(f64, f64)],
    /// The change on halving an interval at which its integral is accepted.
    tolerance: f64,
}

pub const EIGHT_POINTS: Rule = Rule {
    nodes: &[
        (0.183_434_642_495_649_8, 0.362_683_783_378_362),
        (0.525_532_409_916_329, 0.313_706_645_877_887_3),
        (0.796_666_477_413_626_7, 0.222_381_034_453_374_5),
        (0.960_289_856_497_536_3, 0.101_228_536_290_376_3),
    ],
    tolerance: 1e-11,
};

pub const FOUR_POINTS: Rule = Rule {
    nodes: &[
        (0.339_981_043_584_856_3, 0.652_145_154_862_546_1),
        (0.861_136_311_594_052_6, 0.347_854_845_137_453_9),
    ],
    tolerance: 1e-8,
};

impl Rule {
    pub fn once(&self, integrand: &impl Fn(f64) -> f64, [a, b]: [f64; 2]) -> f64 {
        let (middle, half) = (0.5 * (a + b), 0.5 * (b - a));
        let pair = |x: f64| integrand(middle - half * x) + integrand(middle + half * x);
        half * self.nodes.iter().map(|&(x, weight)| weight * pair(x)).sum::<f64>()
    }

    pub fn adaptively(&self, integrand: &impl Fn(f64) -> f64, interval: [f64; 2]) -> f64 {
        self.refine(integrand, interval, self.once(integrand, interval), 8)
    }

    /// Improves `estimate` of an integral by halving its interval until that changes nothing.
    fn refine(
        &self,
        integrand: &impl Fn(f64) -> f64,
        [a, b]: [f64; 2],
        estimate: f64,
        halvings: u32,
    ) -> f64 {
        let halves = [[a, 0.5 * (a + b)], [0.5 * (a + b), b]];
        let parts = halves.map(|half| self.once(integrand, half));
        if halvings == 0 || (parts[0] + parts[1] - estimate).abs() < self.tolerance {
            return parts[0] + parts[1];
        }
        (0..2).map(|i| self.refine(integrand, halves[i], parts[i], halvings - 1)).sum()
    }
}
