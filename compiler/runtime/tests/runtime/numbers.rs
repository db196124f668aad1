//! Seeded reals of either format, rich in the cases that rounding gets wrong.

pub fn rounds(usual: usize) -> usize {
    usual * std::env::var("RUNTIME_ROUNDS").map_or(1, |text| text.parse().expect("a number"))
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, limit: u64) -> u64 {
        self.bits() % limit
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.bits() as f64 / u64::MAX as f64)
    }

    /// Random bits, or runs of ones and zeros.
    pub fn pattern(&mut self) -> u64 {
        let mut run = || u64::MAX >> self.below(64);
        let (a, b, c) = (run(), run(), run());
        match self.below(8) {
            0 => a,
            1 => a ^ b,
            2 => a ^ b ^ c,
            3 => self.bits() & !a,
            4 => self.bits() | a,
            5 => !a ^ (b & 0xFF),
            _ => self.bits(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Single,
    Double,
}

pub const FORMATS: [Format; 2] = [Format::Single, Format::Double];

impl Format {
    pub fn name(self, operation: &str) -> String {
        format!("{}_{operation}", if self == Format::Single { "f32" } else { "f64" })
    }

    pub fn fraction_bits(self) -> u64 {
        if self == Format::Single { 23 } else { 52 }
    }

    pub fn bias(self) -> u64 {
        if self == Format::Single { 127 } else { 1023 }
    }

    pub fn bits(self, x: f64) -> u64 {
        if self == Format::Single { (x as f32).to_bits().into() } else { x.to_bits() }
    }

    pub fn with_bits(self, bits: u64) -> f64 {
        if self == Format::Single { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
    }

    pub fn rounded(self, x: f64) -> f64 {
        self.with_bits(self.bits(x))
    }

    /// As arguments.
    pub fn words(self, values: &[f64]) -> Vec<u32> {
        let halves = |&x: &f64| [self.bits(x) as u32, (self.bits(x) >> 32) as u32];
        values.iter().flat_map(|x| halves(x).into_iter().take(1 + self as usize)).collect()
    }

    /// The first result.
    pub fn value(self, results: &[u32]) -> f64 {
        let high = if self == Format::Double { u64::from(results[1]) << 32 } else { 0 };
        self.with_bits(high | u64::from(results[0]))
    }

    pub fn with_field(self, random: &mut Random, field: u64) -> f64 {
        let fraction = random.pattern() >> (64 - self.fraction_bits());
        let magnitude = self.with_bits(field.min(2 * self.bias()) << self.fraction_bits() | fraction);
        if random.below(2) == 0 { magnitude } else { -magnitude }
    }

    /// Any finite real.
    pub fn any(self, random: &mut Random) -> f64 {
        let field = match random.below(16) {
            0 => return [0.0, -0.0][random.below(2) as usize],
            1 | 2 => random.below(3),
            3 => random.below(120),
            4 => 2 * self.bias() - random.below(3),
            5..=8 => random.below(2 * self.bias()),
            _ => self.bias() + random.below(70) - 35,
        };
        self.with_field(random, field)
    }

    /// A second operand, which is often such that the sum cancels or the product or quotient is near an end.
    pub fn partner(self, random: &mut Random, x: f64) -> f64 {
        let field = self.bits(x.abs()) >> self.fraction_bits();
        let near = |field: u64, random: &mut Random, spread: u64| {
            let field = (field + random.below(2 * spread + 1)).saturating_sub(spread);
            self.with_field(random, field)
        };
        match random.below(10) {
            0 => [x, -x][random.below(2) as usize],
            1 => -self.with_bits(
                self.bits(x) ^ random.pattern() >> (64 - self.fraction_bits()) >> random.below(50),
            ),
            2 | 3 => near(field, random, 2),
            4 | 5 => near(field, random, self.fraction_bits() + 14),
            6 => near((self.bias() + 2 * self.bias() * u64::from(field > self.bias())) - field, random, 25),
            _ => self.any(random),
        }
    }
}

pub fn status(results: &[u32]) -> i16 {
    *results.last().expect("a status") as i16
}
