//! Customers whose secrets have the same form and length, and differ in every byte.

const CUSTOMERS: u8 = 8;

#[derive(Debug, Clone, Copy)]
pub(super) struct Customer(u8);

impl Customer {
    pub(super) const FIRST: Self = Self(0);

    pub(super) fn all() -> impl Iterator<Item = Self> {
        (0..CUSTOMERS).map(Self)
    }

    /// The customer is in the middle bits, so that all have numbers of about one size, and alike in their remainder by 4.
    pub(super) fn byte(self, like: u8) -> u8 {
        like & !((CUSTOMERS - 1) << 2) | self.0 << 2
    }

    pub(super) fn text(self, length: usize) -> String {
        b"Abbaab".iter().cycle().take(length).map(|&like| char::from(self.byte(like))).collect()
    }

    /// Any two neighbours tell the customer, and one alone does not. Nothing shows that one digit of a setting is wrong.
    pub(super) fn digits(self, length: usize) -> String {
        let pair = [b"1379"[usize::from(self.0 % 4)], b"2468"[usize::from(self.0 / 2)]];
        pair.into_iter().cycle().take(length).map(char::from).collect()
    }

    /// A count or a position, small enough to pass for a code, an offset or a length.
    pub(super) fn number(self) -> i32 {
        i32::from_le_bytes([self.byte(0x21), 1, 0, 0])
    }

    /// A measured value, of few enough digits to pass for a chosen one.
    pub(super) fn measure(self) -> f32 {
        (831 + 20 * i32::from(self.0)) as f32 / 10.0
    }

    /// A calibration that could as well be a rate, so that only its place gives it away.
    pub(super) fn round_number(self) -> f32 {
        [12.5, 20.0, 25.0, 32.0, 40.0, 50.0, 64.0, 80.0][usize::from(self.0)]
    }

    /// Floats of a signal. No byte is below 32, since nothing tells one such byte from a setup's code.
    pub(super) fn samples(self, length: usize) -> Vec<u8> {
        let sample = |index: u8| {
            [index.wrapping_mul(67) | 0x20, index.wrapping_mul(33) | 0x20, 0x61, 0x41].map(|like| self.byte(like))
        };
        (0..=u8::MAX).cycle().flat_map(sample).take(length).collect()
    }
}
