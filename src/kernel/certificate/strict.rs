//! JSON and numbers that can be read in only one way.

use std::collections::HashSet;
use std::fmt;

use serde::de::{self, DeserializeOwned, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use crate::kernel::numeric::{Integer, Rational, decimal, ratio};
use crate::kernel::proof::Flaw;

/// Multiplying a plant out can make longer numbers than a problem file may hold.
const MAX_FRACTION_LENGTH: usize = 200_000;

/// Fails with `otherwise` unless `holds`.
pub fn require(holds: bool, otherwise: &str) -> Result<(), Flaw> {
    if holds { Ok(()) } else { Err(Flaw::new(otherwise)) }
}

/// Reads `document`, if it is just what the result would be written as.
pub fn read_strictly<T: Serialize + DeserializeOwned>(document: &Value) -> Result<T, Flaw> {
    let read = T::deserialize(document).map_err(malformed)?;
    match difference(document, &serde_json::to_value(&read).map_err(malformed)?) {
        Some(place) => Err(malformed(format!("{place} is unknown, missing or not canonical"))),
        None => Ok(read),
    }
}

pub fn malformed(what: impl fmt::Display) -> Flaw {
    Flaw(format!("the certificate is malformed: {what}"))
}

/// The JSON pointer of a place where the two differ.
pub fn difference(left: &Value, right: &Value) -> Option<String> {
    let below = |key: &dyn fmt::Display, pair: Option<(&Value, &Value)>| {
        let rest = pair.map_or(Some(String::new()), |(left, right)| difference(left, right));
        rest.map(|rest| format!("/{}{rest}", key.to_string().replace('~', "~0").replace('/', "~1")))
    };
    match (left, right) {
        (Value::Object(left), Value::Object(right)) => (left.keys().chain(right.keys()))
            .filter(|&key| left.get(key) != right.get(key))
            .find_map(|key| below(key, left.get(key).zip(right.get(key)))),
        (Value::Array(left), Value::Array(right)) => {
            (0..left.len().max(right.len())).find_map(|i| below(&i, left.get(i).zip(right.get(i))))
        }
        _ => (left != right).then(String::new),
    }
}

/// Readers of JSON disagree on which of two equal keys counts.
pub fn refuse_repeated_keys(text: &str) -> serde_json::Result<()> {
    serde_json::from_str::<Unambiguous>(text).map(drop)
}

/// Any JSON without a repeated key, and without a number that would pass through a double.
struct Unambiguous;

impl<'de> Deserialize<'de> for Unambiguous {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(Self)
    }
}

impl<'de> Visitor<'de> for Unambiguous {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a whole number, or a number in quotes, which keeps its digits")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self, A::Error> {
        let mut seen = HashSet::new();
        while let Some((key, Self)) = map.next_entry::<String, Self>()? {
            if let Some(key) = seen.replace(key) {
                return Err(de::Error::custom(format!("the key {key:?} is given twice")));
            }
        }
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self, A::Error> {
        while list.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_str<E>(self, _: &str) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_i64<E>(self, _: i64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_u64<E>(self, _: u64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_unit<E>(self) -> Result<Self, E> {
        Ok(self)
    }
}

/// A number, stored as a string: a decimal where a short one exists, and otherwise `p/q`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Exact(pub Rational);

impl Exact {
    pub fn of(value: &Rational) -> Self {
        Self(value.clone())
    }

    /// `None` for any text but the one that the number is written as.
    pub fn parse(text: &str) -> Option<Self> {
        let long_fraction = || {
            let (above, below) =
                text.split_once('/').filter(|_| text.len() <= MAX_FRACTION_LENGTH)?;
            let below = below.parse::<Integer>().ok().filter(|below| !below.is_zero())?;
            Some(ratio(above.parse::<Integer>().ok()?, below))
        };
        let number = Self(decimal::parse(text).ok().or_else(long_fraction)?);
        (number.to_string() == text).then_some(number)
    }
}

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match decimal::exact(&self.0) {
            text if decimal::parse(&text).is_ok() => f.write_str(&text),
            _ => write!(f, "{}/{}", self.0.numerator(), self.0.denominator()),
        }
    }
}

impl Serialize for Exact {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Exact {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let text = String::deserialize(from)?;
        Self::parse(&text).ok_or_else(|| {
            de::Error::custom(format!("\"{text:.40}\" is not a number in its canonical form"))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_has_one_spelling() {
        assert_eq!(Exact::parse("-0.25"), Some(Exact(ratio(-1, 4))));
        assert_eq!(Exact::parse("2/3"), Some(Exact(ratio(2, 3))));
        for text in ["-1/4", ".25", "0.250", "+1", "4/6", "1e0", "-0", " 1", "1/0", "1_0/3"] {
            assert_eq!(Exact::parse(text), None, "{text}");
        }
    }

    #[test]
    fn a_number_past_the_limits_of_a_problem_file_reads_back() {
        for number in [ratio(1, Integer::from(7).pow(4000)), decimal::power_of_ten(-1500)] {
            assert_eq!(Exact::parse(&Exact::of(&number).to_string()), Some(Exact(number)));
        }
    }

    #[test]
    fn a_key_is_repeated_however_it_is_escaped() {
        assert!(refuse_repeated_keys(r#"{"a": [{"b": 1, "c": null}], "b": true}"#).is_ok());
        assert!(refuse_repeated_keys(r#"{"a": [{"b": 1, "\u0062": 1}]}"#).is_err());
    }
}
