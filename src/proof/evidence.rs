//! What the prover tells the checker, and a certificate stores. None of it is trusted.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::numeric::complex::Point;
use crate::numeric::decimal;

/// What is done with the next region of parameters.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Step {
    /// Halve it along this parameter.
    Bisect(usize),
    /// Separate its values on a circle from zero.
    Sweep { bits: usize, moves: Moves },
    /// Compare its values at z = 1.
    Steady { bits: usize },
    /// Enclose its responses sample by sample.
    Simulate(Horizon),
    /// Bound its responses by their energy, after a sweep with clearance.
    Energy { bits: usize, decay: usize, clearance: usize, moves: Moves },
}

/// How a response is enclosed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Horizon {
    pub bits: usize,
    /// The poles of the cell's centre lie inside the radius 1 − 2^−decay.
    pub decay: usize,
    /// How many samples are simulated before the tail is bounded.
    pub samples: usize,
}

/// What is done with the next patch of a sweep.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Move {
    SplitArc,
    SplitSegment,
    Separate(Point),
}

impl Move {
    pub fn direction(&self) -> Option<&Point> {
        match self {
            Self::Separate(direction) => Some(direction),
            Self::SplitArc | Self::SplitSegment => None,
        }
    }

    fn parse(word: &str) -> Option<Self> {
        match word {
            "a" => Some(Self::SplitArc),
            "s" => Some(Self::SplitSegment),
            _ if word.len() > 4 * decimal::MAX_LENGTH => None,
            _ => {
                let (re, im) = word.split_once(',')?;
                Some(Self::Separate(Point { re: re.parse().ok()?, im: im.parse().ok()? }))
            }
        }
    }
}

impl fmt::Display for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SplitArc => f.write_str("a"),
            Self::SplitSegment => f.write_str("s"),
            Self::Separate(direction) => write!(f, "{},{}", direction.re, direction.im),
        }
    }
}

/// Stored as one text, a word to a move.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Moves(pub Vec<Move>);

impl From<Moves> for String {
    fn from(moves: Moves) -> Self {
        moves.0.iter().map(Move::to_string).collect::<Vec<_>>().join(" ")
    }
}

impl TryFrom<String> for Moves {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let moves: Option<_> = text.split_whitespace().map(Move::parse).collect();
        moves.map(Self).ok_or("a move is not `a`, `s` or two integers with a comma between")
    }
}
