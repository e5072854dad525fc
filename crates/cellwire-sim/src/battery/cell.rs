//! One LiFePO4 cell.

/// Resting voltage against the state of charge: flat in the middle, steep at the ends.
const CURVE: [(f64, f64); 12] = [
    (-0.01, 2.0),
    (0.0, 2.5),
    (0.02, 2.9),
    (0.08, 3.18),
    (0.2, 3.25),
    (0.4, 3.29),
    (0.7, 3.32),
    (0.9, 3.335),
    (0.97, 3.36),
    (0.99, 3.42),
    (1.0, 3.56),
    (1.01, 3.9),
];

#[derive(Clone)]
pub(super) struct Cell {
    pub soc: f64,
    pub amp_hours: f64,
    pub ohms: f64,
}

impl Cell {
    /// A cell that differs a little from its neighbours.
    pub fn new(soc: f64, random: &mut fastrand::Rng) -> Self {
        let mut around = |usual: f64, spread: f64| usual + spread * (2.0 * random.f64() - 1.0);
        Self {
            soc: around(soc, 0.002),
            amp_hours: around(super::DESIGN_AH, 0.8),
            ohms: around(0.0009, 0.0002),
        }
    }

    pub fn flow(&mut self, amps: f64, seconds: f64) {
        self.soc = (self.soc + amps * seconds / 3600.0 / self.amp_hours).clamp(-0.01, 1.01);
    }

    pub fn volts(&self, amps: f64) -> f64 {
        let above =
            CURVE.iter().position(|&(soc, _)| soc >= self.soc).unwrap_or(CURVE.len() - 1).max(1);
        let ((low_soc, low), (high_soc, high)) = (CURVE[above - 1], CURVE[above]);
        low + (high - low) * (self.soc - low_soc) / (high_soc - low_soc) + amps * self.ohms
    }
}
