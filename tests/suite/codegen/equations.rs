//! An interpreter for the equations that a header states, in doubles.

use std::collections::HashMap;

use regex::Regex;

use super::NUMBER;

pub struct Equations {
    /// Each is the name, whether it is a state's next value, and the right side.
    lines: Vec<(String, bool, String)>,
    /// Of the error and of the command. No other range is reached in these tests.
    limits: HashMap<&'static str, [f64; 2]>,
    constants: HashMap<String, f64>,
}

impl Equations {
    /// `header` has its lines as they were written.
    pub fn new(header: &str, error_limits: [f64; 2], command_limits: [f64; 2]) -> Self {
        let (before, rest) = header.split_once("Each step").unwrap();
        let section = rest.split_once("limit() saturates").unwrap().0;
        let (equations, factors) = section.split_once("where").unwrap_or((section, ""));
        let mut lines: Vec<(String, bool, String)> = Vec::new();
        for line in equations.lines().skip(1).map(|line| line.trim_start_matches([' ', '*'])) {
            match line.splitn(3, ' ').collect::<Vec<_>>()[..] {
                [name, sign @ ("=" | "<-"), right] => {
                    lines.push((name.into(), sign == "<-", right.into()));
                }
                _ => lines.last_mut().unwrap().2 += &format!(" {line}"),
            }
        }
        let listed =
            Regex::new(&format!(r"(\w+) = (?:{NUMBER} \* 2\^{NUMBER} = )?{NUMBER}")).unwrap();
        let before = before.split_once("Coefficients").map_or("", |(_, listed)| listed);
        let constant = |found: regex::Captures| {
            let number = |group| found.get(group).map(|x| x.as_str().parse::<f64>().unwrap());
            let value = number(4).unwrap();
            let stored = number(2).zip(number(3)).map_or(value, |(x, power)| x * power.exp2());
            assert!((stored / value - 1.0).abs() < 1e-9, "{}", &found[0]);
            (found[1].to_owned(), stored)
        };
        let constants = listed.captures_iter(before).chain(listed.captures_iter(factors));
        let limits = HashMap::from([("e", error_limits), ("u", command_limits)]);
        Self { lines, limits, constants: constants.map(constant).collect() }
    }

    pub fn mention(&self, text: &str) -> bool {
        self.lines.iter().any(|(.., right)| right.contains(text))
    }

    /// The commands for pairs of an error and a reference, from rest.
    pub fn respond(&self, inputs: impl IntoIterator<Item = [f64; 2]>) -> Vec<f64> {
        let mut known = self.constants.clone();
        let states = || self.lines.iter().filter(|(_, is_state, _)| *is_state);
        known.extend(states().map(|(name, ..)| (name.clone(), 0.0)));
        let step = |[error, reference]: [f64; 2]| {
            known.extend([("error".into(), error), ("reference".into(), reference)]);
            for (name, _, right) in self.lines.iter().filter(|(_, is_state, _)| !is_state) {
                let [min, max] = *self.limits.get(&name[..]).unwrap_or(&[f64::MIN, f64::MAX]);
                known.insert(name.clone(), value(right.trim(), &known).clamp(min, max));
            }
            let next = |(name, _, right): &(String, _, String)| {
                (name.clone(), value(right.trim(), &known))
            };
            known.extend(states().map(next).collect::<Vec<_>>());
            known["u"]
        };
        inputs.into_iter().map(step).collect()
    }
}

/// Of `limit(SUM)`, `A if (SUM) e > 0, else B`, or a sum of products.
fn value(text: &str, known: &HashMap<String, f64>) -> f64 {
    if let Some(limited) = text.strip_prefix("limit(") {
        return value(limited.strip_suffix(')').unwrap(), known);
    }
    if let Some((then, rest)) = text.split_once(" if (") {
        let (excess, rest) = rest.split_once(") ").unwrap();
        let [signal, relation, "0,", "else", otherwise] = rest.split(' ').collect::<Vec<_>>()[..]
        else {
            panic!("{text}")
        };
        let product = value(excess, known) * known[signal];
        let holds = if relation == ">" { product > 0.0 } else { product < 0.0 };
        return value(if holds { then } else { otherwise }, known);
    }
    let factor = |name: &str| match name {
        "0" => 0.0,
        "-" => -1.0,
        _ => *known.get(name).unwrap_or_else(|| panic!("{name} is not defined, in {text}")),
    };
    let signed = text.replace(" - ", " + -").replace('-', "- ");
    signed.split(" + ").map(|term| term.split_whitespace().map(factor).product::<f64>()).sum()
}
