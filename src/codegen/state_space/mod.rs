//! The C that a proved controller in state space becomes.

mod scales;
mod sizes;
mod warnings;

use serde_json::{Value, json};

pub use scales::{Formats, Unusable};
pub use warnings::warnings;

use super::comment::paragraph;
use super::{HEADER_FILE, SOURCE_FILE};
use crate::kernel::model::state_space::{Arithmetic, Converter, Digits, Interval, Row, Term};
use crate::kernel::numeric::decimal;
use crate::kernel::proof::state_space::StateProof;
use crate::{Error, template};

const HEADER: &str = include_str!("../../../templates/state_space/controller.h.tera");
const SOURCE: &str = include_str!("../../../templates/state_space/controller.c.tera");

/// What the proved statements take for granted, a sentence each.
pub const ASSUMPTIONS: [&str; 5] = [
    "The real plant is a member of the family: linear, with parameters that stay constant.",
    "The samples are evenly spaced. The commands act from the instant of the sample, and are held \
     until the next.",
    "Each measurement is rounded to nearest in its format, after any ADC that is stated. Each \
     reference is a value of that format.",
    "Bounds hold at the samples. Those from an initial box are for a controller at rest, with every \
     reference at zero and no load.",
    "Poles, margins and integral action are those of the loop while nothing saturates.",
];

/// `controller.h` and `controller.c`, as name and content.
pub fn files(proof: &StateProof) -> Result<Vec<(String, String)>, Error> {
    let data = Printer { proof, arithmetic: proof.arithmetic() }.data();
    let render =
        |(name, text): (&str, &str)| Ok((name.into(), template::render(&[("code", text)], &data)?));
    [(HEADER_FILE, HEADER), (SOURCE_FILE, SOURCE)].into_iter().map(render).collect()
}

/// The name that a signal of [e; w; u] has in the C.
pub fn signal_name(arithmetic: &Arithmetic, signal: usize) -> String {
    let (p, order) = (arithmetic.measurements(), arithmetic.states().len());
    match signal {
        i if i < p => format!("e[{i}]"),
        i if i < p + order => format!("w[{}]", i - p),
        i => format!("u[{}]", i - p - order),
    }
}

struct Printer<'a> {
    proof: &'a StateProof,
    arithmetic: &'a Arithmetic,
}

/// An `int` may have 16 bits, and a `long` 64, which would lengthen the sums.
fn literal(value: i64) -> String {
    let sign = if value < 0 { "-" } else { "" };
    match value.unsigned_abs() {
        0..0x8000 => value.to_string(),
        size @ 0x8000..0x8000_0000 => format!("{sign}INT32_C({size})"),
        size => format!("{sign}INT64_C({size})"),
    }
}

/// The `digits` of the C value `name`.
fn digits_of(name: String, Digits { dropped, kept }: Digits) -> String {
    let high = if dropped == 0 { name } else { format!("({name} / {})", literal(1 << dropped)) };
    kept.map_or(high.clone(), |kept| format!("({high} % {})", literal(1 << kept)))
}

impl Printer<'_> {
    fn data(&self) -> Value {
        let (arithmetic, subject) = (self.arithmetic, self.proof.subject());
        let (p, order, points) =
            (arithmetic.measurements(), arithmetic.states().len(), &arithmetic.scales().frac_bits);
        let prefix = &subject.problem().implementation.prefix;
        let measurement = |i: usize| {
            let largest = decimal::exact(&decimal::round_down(&arithmetic.range(i).max, 4));
            let name = subject.space().measurement_name(i);
            json!({ "frac_bits": points[i], "meaning": format!("{name}, up to {largest} in size") })
        };
        let list =
            |points: &[i32]| points.iter().map(i32::to_string).collect::<Vec<_>>().join(", ");
        let rows = |rows: &[Row], first: usize| -> Vec<_> {
            (first..).zip(rows).map(|(signal, row)| self.row(signal, row)).collect()
        };
        let terms =
            || arithmetic.commands().iter().chain(arithmetic.states()).flat_map(|row| &row.terms);
        json!({
            "preamble": self.preamble(),
            "prefix": prefix,
            "upper": prefix.to_ascii_uppercase(),
            "sum_bits": arithmetic.sum_bits(),
            "limit": literal(arithmetic.scales().limit()),
            "widest_input": literal(arithmetic.widest_input()),
            "input_frac_bits": list(&points[..p]),
            "output_frac_bits": list(&points[p + order..]),
            "measurements": (0..p).map(measurement).collect::<Vec<_>>(),
            "coefficients": self.coefficients(),
            "commands": rows(arithmetic.commands(), p + order),
            "states": rows(arithmetic.states(), p),
            "holds": arithmetic.states().iter().any(|row| !row.pushes.is_empty()),
            "reads_errors": terms().any(|term| term.signal < p),
        "splits": terms().any(|term| term.of_signal.dropped + term.of_multiplier.dropped > 0),
        })
    }

    fn preamble(&self) -> Vec<String> {
        let problem = self.proof.subject().problem();
        let title = problem.name().map(|name| format!(" for {name}")).unwrap_or_default();
        let period = decimal::exact(problem.sample_time());
        let mut lines = paragraph(
            "",
            &format!(
                "A controller in state space{title}, {} Call the step function every {period} s.",
                super::header::signature()
            ),
        );
        let assumptions = ASSUMPTIONS.map(String::from).into_iter().chain(self.stated()).collect();
        for (title, sentences) in [
            ("Proved, for every plant in the family:", self.proof.statements()),
            ("Assumed:", assumptions),
        ] {
            lines.extend([String::new(), title.into()]);
            lines.extend(sentences.iter().flat_map(|sentence| paragraph("- ", sentence)));
        }
        lines
    }

    /// The converters and the initial box that the proof is for, a sentence each.
    fn stated(&self) -> Vec<String> {
        let space = self.proof.subject().space();
        let span = |Interval { min, max }: &Interval| {
            format!("from {} to {}", decimal::exact(min), decimal::exact(max))
        };
        let converter = |(Converter { step, range }, name): (&Converter, String)| {
            let rounds = step.as_ref().map_or("does not round".into(), |step| {
                format!("rounds to the nearest multiple of {}", decimal::exact(step))
            });
            let range = range.as_ref().map(|range| format!(", {}", span(range)));
            (step.is_some() || range.is_some())
                .then(|| format!("The {name} {rounds}{}.", range.unwrap_or_default()))
        };
        let adcs =
            space.adc.iter().zip((0..).map(|i| format!("ADC of {}", space.measurement_name(i))));
        let dacs = space.dac.iter().zip((0..).map(|i| format!("DAC of u[{i}]")));
        let initial = space.safety.iter().map(|safety| {
            let sides =
                safety.initial.iter().enumerate().map(|(i, x)| format!("x[{i}] {}", span(x)));
            format!("The initial box has {}.", sides.collect::<Vec<_>>().join(", "))
        });
        adcs.chain(dacs).filter_map(converter).chain(initial).collect()
    }

    fn coefficients(&self) -> Vec<Value> {
        let used =
            self.proof.subject().controller().stored().named().filter(|(_, c)| c.stored != 0);
        let listed = used.map(|(name, c)| {
            let name = name.to_uppercase().replace('[', "_").replace(']', "");
            let digits = literal(c.stored >> c.stored.trailing_zeros());
            json!({ "name": name, "digits": digits, "value": decimal::rounded(&c.value(), 9) })
        });
        listed.collect()
    }

    fn row(&self, signal: usize, row: &Row) -> Value {
        let (p, order) = (self.arithmetic.measurements(), self.arithmetic.states().len());
        let is_state = signal < p + order;
        let (operator, matrix, index) =
            if is_state { ("+=", "F", signal - p) } else { ("-=", "K", signal - p - order) };
        let term = |(at, term): (usize, &Term)| {
            let name = signal_name(self.arithmetic, term.signal);
            let mut text = format!("(accumulator){}", digits_of(name, term.of_signal));
            // Unless it sums only the change, a state's first term is its own old value.
            if at > 0 || !is_state || row.carries {
                let factor =
                    digits_of(format!("{matrix}_{index}_{}", term.signal), term.of_multiplier);
                // The whole coefficient may be longer than the accumulator.
                let cast = if term.of_multiplier.kept.is_some() || term.of_multiplier.dropped > 0 {
                    "(accumulator)"
                } else {
                    ""
                };
                text = format!("({text} * {cast}{factor})");
            }
            let power = literal(1 << term.shift.unsigned_abs());
            match term.shift {
                0 => format!("{operator} {text}"),
                1.. => format!("{operator} {text} * {power}"),
                _ => format!("{operator} {text} / {power}"),
            }
        };
        let winds_up = |&(command, sign): &(usize, i64)| {
            let [up, down] = if sign > 0 { [">", "<"] } else { ["<", ">"] };
            [(">", up), ("<", down)].map(|(side, way)| {
                format!("((excess[{command}] {side} 0) && (sum {way} w[{index}]))")
            })
        };
        let Interval { min, max } = self.arithmetic.range(signal);
        let [min, max] = [min, max].map(|end| decimal::rounded(&end, 6));
        json!({
            "frac_bits": self.arithmetic.scales().frac_bits[signal],
            "meaning": format!("from {min} to {max}"),
            "min": row.min,
            "max": row.max,
            "terms": row.terms.iter().enumerate().map(term).collect::<Vec<_>>(),
            "carries": row.carries,
            "divisor": literal(1 << row.guard_bits),
            "winds_up": row.pushes.iter().flat_map(winds_up).collect::<Vec<_>>(),
        })
    }
}
