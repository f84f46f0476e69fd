//! The marks that Linux keeps beside a packet and beside its connection.

/// A value under a mask, such as `0x4000/0xff00`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MaskedMark {
    pub value: u32,
    pub mask: u32,
}

impl MaskedMark {
    pub fn parse(text: &str) -> Option<MaskedMark> {
        let number = |word: &str| {
            word.strip_prefix("0x")
                .map_or_else(|| word.parse(), |digits| u32::from_str_radix(digits, 16))
                .ok()
        };
        let (value, mask) = text.split_once('/').unwrap_or((text, "0xffffffff"));
        Some(MaskedMark { value: number(value)?, mask: number(mask)? })
    }

    /// As `ip rule` compares: bits of the value outside the mask do not count.
    pub fn matches(self, mark: u32) -> bool {
        (mark ^ self.value) & self.mask == 0
    }
}

/// A number that is worked out from the two marks.
#[derive(Clone, PartialEq)]
pub enum MarkValue {
    OfPacket,
    OfConnection,
    Number(u32),
    Binary(BitOperator, Box<[MarkValue; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BitOperator {
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
}

impl BitOperator {
    pub fn apply(self, a: u128, b: u128) -> u128 {
        let places = u32::try_from(b).unwrap_or(u32::MAX);
        match self {
            BitOperator::And => a & b,
            BitOperator::Or => a | b,
            BitOperator::Xor => a ^ b,
            BitOperator::ShiftLeft => a.checked_shl(places).unwrap_or(0),
            BitOperator::ShiftRight => a.checked_shr(places).unwrap_or(0),
        }
    }
}

impl MarkValue {
    pub fn with(self, operator: BitOperator, other: MarkValue) -> MarkValue {
        MarkValue::Binary(operator, Box::new([self, other]))
    }

    pub fn masked(self, mask: u32) -> MarkValue {
        self.with(BitOperator::And, MarkValue::Number(mask))
    }

    pub fn of(&self, packet: u32, connection: u32) -> u32 {
        match self {
            MarkValue::OfPacket => packet,
            MarkValue::OfConnection => connection,
            MarkValue::Number(number) => *number,
            MarkValue::Binary(operator, sides) => {
                let [a, b] = sides.each_ref().map(|side| side.of(packet, connection).into());
                operator.apply(a, b) as u32
            }
        }
    }

    /// Whether it, or any part of it, passes a test.
    fn has(&self, test: &impl Fn(&MarkValue) -> bool) -> bool {
        test(self)
            || matches!(self, MarkValue::Binary(_, sides) if sides.iter().any(|side| side.has(test)))
    }

    pub fn reads_connection(&self) -> bool {
        self.has(&|part| *part == MarkValue::OfConnection)
    }

    /// Whether one bit of the result can depend on another bit of a mark.
    pub fn moves_bits(&self) -> bool {
        self.has(&|part| {
            matches!(part, MarkValue::Binary(BitOperator::ShiftLeft | BitOperator::ShiftRight, _))
        })
    }

    /// The bits of the marks that it can depend on.
    pub fn read_bits(&self) -> u32 {
        if self.moves_bits() {
            return u32::MAX;
        }
        let none = self.of(0, 0);
        let others = [(u32::MAX, 0), (0, u32::MAX), (u32::MAX, u32::MAX)];
        others.into_iter().fold(0, |bits, (a, b)| bits | self.of(a, b) ^ none)
    }
}
