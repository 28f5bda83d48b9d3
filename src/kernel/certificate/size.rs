//! Refusing a certificate that is too large to hold, before any of it is held.
//!
//! Parsed JSON takes up to a hundred times the memory of its text. So the text is first walked
//! without being kept, and each value is charged about what it will take, in units of 100 bytes.

use std::cell::Cell;
use std::fmt;

use serde::Deserializer;
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

/// The keys under which evidence stands. It grows with the proof, and nothing else does.
const EVIDENCE_KEYS: [&str; 2] = ["cover", "gains"];

/// The units and the longest list for the evidence: what a file of the largest size holds, as the
/// prover writes it.
const EVIDENCE: (usize, usize) = (10 << 20, 1 << 20);

/// The same for all the rest, which is above what a problem file can state.
const STATEMENT: (usize, usize) = (1 << 18, 1 << 12);

/// Of one object. The most are those of a plant's parameters, in format 1.
const MAX_KEYS: usize = 1 << 12;

/// An empty list or object sets room aside for several values.
const CONTAINER_UNITS: usize = 6;

/// A formula's terms take several times the memory of their text.
const CHARACTERS_IN_A_UNIT: usize = 32;

/// Says what is too large. Any other fault is left for the parser, which stops where this did.
pub fn refuse_oversized(text: &str) -> Result<(), String> {
    let [statement, evidence] = [STATEMENT, EVIDENCE].map(|(units, _)| Cell::new(units));
    let meter = Meter { key: "the top", is_evidence: false, left: [&statement, &evidence] };
    match meter.deserialize(&mut serde_json::Deserializer::from_str(text)) {
        Err(error) if error.is_data() => Err(error.to_string()),
        _ => Ok(()),
    }
}

#[derive(Clone, Copy)]
struct Meter<'a> {
    /// The nearest key above this value.
    key: &'a str,
    is_evidence: bool,
    /// The units left for the statement, and for the evidence.
    left: [&'a Cell<usize>; 2],
}

impl Meter<'_> {
    fn charge<E: de::Error>(self, units: usize) -> Result<(), E> {
        let left = self.left[usize::from(self.is_evidence)];
        left.get().checked_sub(units).map(|rest| left.set(rest)).ok_or_else(|| self.too_large())
    }

    fn too_large<E: de::Error>(self) -> E {
        E::custom(format!("\"{:.40}\" holds more than any certificate may", self.key))
    }
}

impl<'de> DeserializeSeed<'de> for Meter<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<(), D::Error> {
        from.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Meter<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any JSON")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        self.charge(CONTAINER_UNITS)?;
        for _ in 0..=MAX_KEYS {
            let Some(key) = map.next_key::<String>()? else { return Ok(()) };
            self.visit_str(&key)?;
            let is_evidence = self.is_evidence || EVIDENCE_KEYS.contains(&key.as_str());
            map.next_value_seed(Meter { key: &key, is_evidence, ..self })?;
        }
        Err(self.too_large())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        self.charge(CONTAINER_UNITS)?;
        let (_, longest) = if self.is_evidence { EVIDENCE } else { STATEMENT };
        for _ in 0..=longest {
            if list.next_element_seed(self)?.is_none() {
                return Ok(());
            }
        }
        Err(self.too_large())
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        self.charge(1 + text.len() / CHARACTERS_IN_A_UNIT)
    }

    fn visit_i64<E: de::Error>(self, _: i64) -> Result<(), E> {
        self.charge(1)
    }

    fn visit_u64<E: de::Error>(self, _: u64) -> Result<(), E> {
        self.charge(1)
    }

    fn visit_f64<E: de::Error>(self, _: f64) -> Result<(), E> {
        self.charge(1)
    }

    fn visit_bool<E: de::Error>(self, _: bool) -> Result<(), E> {
        self.charge(1)
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.charge(1)
    }
}
