//! The certificate of a loop in state space.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::controller::StoredImplementation;
use super::plant::{StoredParameter, read_formula, write_formula};
use super::requirements::{self, StoredRequirements};
use super::words::{line, tolerance};
use super::{Audit, Exact, FORMAT, read_strictly, require};
use crate::kernel::deadline::Deadline;
use crate::kernel::model::state_space::{
    Converter, Entry, Feedback, Interval, Law, MAX_CONTROLLER_ORDER, MAX_INPUTS, MAX_OUTPUTS,
    MAX_STATES, Matrices, Safety, Scales, StateController, StatePlant, StateSpace,
};
use crate::kernel::model::{Coefficient, Controller, Domain, Parameter, Problem, Scaling};
use crate::kernel::numeric::Rational;
use crate::kernel::numeric::formula::Formula;
use crate::kernel::numeric::matrix::Matrix;
use crate::kernel::proof::state_space::{Claim, Loop, Obligation, StateProof, Step};
use crate::kernel::proof::{Flaw, Proof, Subject};

type Rows<T> = Vec<Vec<T>>;
type Ends = [Exact; 2];

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Certificate {
    format: u64,
    problem: StoredProblem,
    controller: StoredLaw,
    claims: Vec<StoredClaim>,
    code: Scales,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredProblem {
    name: Option<String>,
    sample_time: Exact,
    structure: Feedback,
    plants: Vec<StoredPlant>,
    integrate: Vec<usize>,
    safety: Option<StoredSafety>,
    saturation: Vec<Option<Ends>>,
    adc: Vec<StoredConverter>,
    dac: Vec<StoredConverter>,
    implementation: StoredImplementation,
    requirements: StoredRequirements,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredPlant {
    domain: String,
    parameters: Vec<StoredParameter>,
    a: Rows<String>,
    b: Rows<String>,
    c: Rows<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredSafety {
    initial: Vec<Ends>,
    states: Vec<Option<Ends>>,
    inputs: Vec<Option<Ends>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredConverter {
    step: Option<Exact>,
    range: Option<Ends>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredLaw {
    k: Rows<Coefficient>,
    f: Rows<Coefficient>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredClaim {
    claim: Claim,
    /// A word for each step: the side that is halved, or `.` for a test.
    cover: String,
}

pub fn is_one(document: &Value) -> bool {
    document["problem"].get("structure").is_some()
}

pub fn problem_as_stored(problem: &Problem) -> Option<Value> {
    serde_json::to_value(StoredProblem::new(problem, problem.state_space.as_ref()?)).ok()
}

pub fn write(proof: &StateProof) -> Option<String> {
    let (subject, law) = (proof.subject(), proof.subject().controller().stored());
    let word = |step: &Step| step.map_or(".".into(), |side| side.to_string());
    let claims = proof.claims().iter().map(|shown| StoredClaim {
        claim: shown.claim(),
        cover: shown.steps().iter().map(word).collect::<Vec<_>>().join(" "),
    });
    let certificate = Certificate {
        format: FORMAT,
        problem: StoredProblem::new(subject.problem(), subject.space()),
        controller: StoredLaw { k: rows(&law.k), f: rows(&law.f) },
        claims: claims.collect(),
        code: proof.arithmetic().scales().clone(),
    };
    Some(serde_json::to_string_pretty(&certificate).ok()? + "\n")
}

pub fn replay(document: &Value, audit: &mut Audit, deadline: &Deadline) -> Result<(), Flaw> {
    let Certificate { problem: stored, controller: StoredLaw { k, f }, claims, code, .. } =
        read_strictly(document)?;
    let problem =
        stored.read().map_err(|Flaw(flaw)| Flaw(format!("the problem is malformed: {flaw}")))?;
    require(f.len() <= MAX_CONTROLLER_ORDER, "the controller is too long")?;
    let width = k.first().map_or(0, Vec::len);
    let law = Law { f: matrix(f, width + k.len())?, k: matrix(k, width)? };
    let law = StateController::new(law)
        .ok_or(Flaw::new("the controller's matrices do not fit each other"))?;
    let controller = Controller::from_state_space(problem.format(), law);
    let subject = Loop::new(&Subject::new(&problem, &controller), Some(code))?;
    (audit.controller, audit.checked) = (Some(controller), stored.describe(&subject));
    let replay = |StoredClaim { claim, cover }: &StoredClaim| {
        let step = |word: &str| if word == "." { Ok(None) } else { word.parse().map(Some) };
        let steps: Vec<Step> = cover
            .split(' ')
            .map(step)
            .collect::<Result<_, _>>()
            .map_err(|_| Flaw::new("a step cannot be read"))?;
        let shown = Obligation::new(&subject, *claim)?.replay(&steps, deadline);
        shown.map_err(|Flaw(flaw)| Flaw(format!("{claim} is not shown: {flaw}")))
    };
    let proof =
        Proof::in_state_space(&subject, claims.iter().map(replay).collect::<Result<_, _>>()?)?;
    audit.claims.extend(proof.state_space().iter().flat_map(|proof| proof.statements()));
    let is_unbounded = proof.state_space().is_some_and(|proof| proof.code_bounds().is_none());
    audit.warnings.extend(is_unbounded.then(|| {
        "the certificate does not bound what the code's rounding does to the loop, which with 32-bit \
         sums can be a great deal; `dssynth verify controller.yaml --out` writes one that does"
            .into()
    }));
    audit.state_proof = proof.state_space().cloned();
    Ok(())
}

fn rows<T: Clone>(matrix: &Matrix<T>) -> Rows<T> {
    matrix.each_row().map(<[T]>::to_vec).collect()
}

fn matrix<T>(rows: Rows<T>, columns: usize) -> Result<Matrix<T>, Flaw> {
    Matrix::from_rows(rows, columns).ok_or(Flaw::new("a row of a matrix has the wrong length"))
}

fn ends(interval: &Interval) -> Ends {
    [&interval.min, &interval.max].map(Exact::of)
}

fn interval([Exact(min), Exact(max)]: &Ends) -> Result<Interval, Flaw> {
    require(min <= max, "a range is empty")
        .map(|()| Interval { min: min.clone(), max: max.clone() })
}

fn write_bounds(bounds: &[Option<Interval>]) -> Vec<Option<Ends>> {
    bounds.iter().map(|bound| bound.as_ref().map(ends)).collect()
}

/// `count` entries, each of which `read` accepts.
fn each<S, T>(
    stored: &[S],
    count: usize,
    read: impl Fn(&S) -> Result<T, Flaw>,
) -> Result<Vec<T>, Flaw> {
    require(stored.len() == count, "a list does not have an entry for each signal")?;
    stored.iter().map(read).collect()
}

fn bound(stored: &Option<Ends>) -> Result<Option<Interval>, Flaw> {
    stored.as_ref().map(interval).transpose()
}

impl StoredProblem {
    fn new(problem: &Problem, space: &StateSpace) -> Self {
        // No `..`, so that the compiler asks about each new field.
        let StateSpace { plants, feedback, integrate, safety, saturation, adc, dac, given: _ } =
            space;
        let converters = |all: &[Converter]| {
            let one = |Converter { step, range }: &Converter| StoredConverter {
                step: step.as_ref().map(Exact::of),
                range: range.as_ref().map(ends),
            };
            all.iter().map(one).collect()
        };
        Self {
            name: problem.name.clone(),
            sample_time: Exact::of(space.sample_time()),
            structure: *feedback,
            plants: plants.iter().map(StoredPlant::new).collect(),
            integrate: integrate.clone(),
            safety: safety.as_ref().map(|Safety { initial, states, inputs }| StoredSafety {
                initial: initial.iter().map(ends).collect(),
                states: write_bounds(states),
                inputs: write_bounds(inputs),
            }),
            saturation: write_bounds(saturation),
            adc: converters(adc),
            dac: converters(dac),
            implementation: StoredImplementation::new(&problem.implementation),
            requirements: requirements::write(&problem.requirements),
        }
    }

    fn read(&self) -> Result<Problem, Flaw> {
        let is_one_line = !self.name.iter().flat_map(|name| name.chars()).any(char::is_control);
        require(is_one_line, "its name has a control character")?;
        require(self.sample_time.0 > Rational::ZERO, "the sample time is not positive")?;
        let plants: Vec<_> = self
            .plants
            .iter()
            .map(|plant| plant.read(&self.sample_time.0))
            .collect::<Result<_, _>>()?;
        let first = plants.first().ok_or(Flaw::new("there is no plant"))?;
        require(plants.iter().all(|plant| plant.is_like(first)), "the plants differ in size")?;
        let ((n, m), outputs) = (first.matrices.b.shape(), first.matrices.c.rows());
        let are_outputs =
            self.integrate.len() <= outputs && self.integrate.iter().all(|&i| i < outputs);
        require(are_outputs, "an integrated output does not exist")?;
        let converter = |StoredConverter { step, range }: &StoredConverter| {
            let step = step.as_ref().map(|step| step.0.clone());
            require(
                step.iter().all(|step| *step > Rational::ZERO),
                "a converter's step is not positive",
            )?;
            Ok(Converter { step, range: bound(range)? })
        };
        let safety = |stored: &StoredSafety| {
            let (states, inputs) =
                (each(&stored.states, n, bound)?, each(&stored.inputs, m, bound)?);
            Ok::<_, Flaw>(Safety { initial: each(&stored.initial, n, interval)?, states, inputs })
        };
        let space = StateSpace {
            feedback: self.structure,
            integrate: self.integrate.clone(),
            safety: self.safety.as_ref().map(safety).transpose()?,
            saturation: each(&self.saturation, m, bound)?,
            adc: each(
                &self.adc,
                if self.structure == Feedback::State { n } else { outputs },
                converter,
            )?,
            dac: each(&self.dac, m, converter)?,
            given: None,
            plants,
        };
        let saturates_in_range = |(dac, saturation): (&Converter, &Option<Interval>)| {
            dac.range
                .iter()
                .all(|range| saturation.as_ref().is_some_and(|limits| range.holds(limits)))
        };
        require(
            space.dac.iter().zip(&space.saturation).all(saturates_in_range),
            "a command can pass its DAC's range",
        )?;
        let implementation = self.implementation.read()?;
        let (signals, reference) =
            (&implementation.signals, implementation.signals.reference.clone());
        let is_plain = implementation.computation_delay.is_zero()
            && implementation.scaling != Scaling::Float32
            && *signals == crate::kernel::model::Signals { reference, ..Default::default() };
        require(is_plain, "its implementation has a key that has no meaning in state space")?;
        let problem =
            Problem::in_state_space(space, implementation, requirements::read(&self.requirements)?);
        Ok(Problem { name: self.name.clone(), ..problem })
    }

    fn describe(&self, subject: &Loop) -> Vec<String> {
        let text = |rows: &Rows<String>| {
            format!("[{}]", rows.iter().map(|row| row.join(", ")).collect::<Vec<_>>().join("; "))
        };
        let mut lines: Vec<_> = self.name.iter().map(|name| line("problem", name)).collect();
        lines.push(line("sample time", &format!("{} s", self.sample_time)));
        for (stored, plant) in self.plants.iter().zip(&subject.space().plants) {
            for (name, rows) in [("a", &stored.a), ("b", &stored.b), ("c", &stored.c)] {
                lines.push(line(&format!("{name}, in {}", stored.domain), &text(rows)));
            }
            lines.extend(plant.parameters.iter().map(tolerance));
        }
        lines.push(line(
            "measured",
            if self.structure == Feedback::State { "every state" } else { "c x" },
        ));
        let span = |[min, max]: &Ends| format!("{min} to {max}");
        let list = |items: Vec<String>| items.join(", ");
        let spans = |all: &[Option<Ends>]| {
            list(all.iter().map(|ends| ends.as_ref().map_or("none".into(), span)).collect())
        };
        if let Some(StoredSafety { initial, states, inputs }) = &self.safety {
            lines.push(line("initial box", &list(initial.iter().map(span).collect())));
            lines.extend([line("state box", &spans(states)), line("input box", &spans(inputs))]);
        }
        for (name, converters) in [("ADC", &self.adc), ("DAC", &self.dac)] {
            let steps =
                converters.iter().map(|c| c.step.as_ref().map_or("none".into(), Exact::to_string));
            let ranges: Vec<_> = converters.iter().map(|c| c.range.clone()).collect();
            lines.push(line(&format!("{name} steps"), &list(steps.collect())));
            lines.push(line(&format!("{name} ranges"), &spans(&ranges)));
        }
        lines.push(line("saturation", &spans(&self.saturation)));
        let reference = subject.problem().implementation.signals.reference.iter();
        lines.extend(reference.map(|r| line("reference", &span(&[&r.min, &r.max].map(Exact::of)))));
        let law = subject.controller().values().map(|x| Exact::of(x).to_string());
        lines.push(line("k", &text(&rows(&law.k))));
        lines.extend((law.order() > 0).then(|| line("f", &text(&rows(&law.f)))));
        lines
    }
}

impl StoredPlant {
    fn new(StatePlant { domain, matrices, parameters, sample_time: _ }: &StatePlant) -> Self {
        let Matrices { a, b, c } =
            matrices.map(|matrix| rows(&matrix.map(|entry| write_entry(entry, parameters))));
        let domain = if *domain == Domain::S { "s" } else { "z" }.into();
        Self { domain, parameters: parameters.iter().map(StoredParameter::new).collect(), a, b, c }
    }

    fn read(&self, sample_time: &Rational) -> Result<StatePlant, Flaw> {
        require(self.domain == "s" || self.domain == "z", "the domain is neither s nor z")?;
        let parameters = StoredParameter::read_all(&self.parameters)?;
        let (n, m) = (self.a.len(), self.b.first().map_or(0, Vec::len));
        let sizes = [(n, MAX_STATES), (m, MAX_INPUTS), (self.c.len(), MAX_OUTPUTS)];
        let fits =
            self.b.len() == n && sizes.iter().all(|&(size, most)| (1..=most).contains(&size));
        require(fits, "a matrix is empty or too large")?;
        let read = |rows: &Rows<String>, columns| {
            let row =
                |row: &Vec<String>| row.iter().map(|text| read_entry(text, &parameters)).collect();
            matrix(rows.iter().map(row).collect::<Result<_, _>>()?, columns)
        };
        let matrices =
            Matrices { a: read(&self.a, n)?, b: read(&self.b, m)?, c: read(&self.c, n)? };
        let domain = if self.domain == "s" { Domain::S } else { Domain::Z };
        Ok(StatePlant { domain, matrices, parameters, sample_time: sample_time.clone() })
    }
}

fn write_entry(entry: &Entry, parameters: &[Parameter]) -> String {
    let [num, den] = [&entry.num, &entry.den].map(|side| write_formula(side, parameters));
    if den == "1" { num } else { format!("({num}) / ({den})") }
}

fn read_entry(text: &str, parameters: &[Parameter]) -> Result<Entry, Flaw> {
    let sides = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')?.split_once(") / ("));
    Ok(match sides {
        Some((num, den)) => {
            Entry { num: read_formula(num, parameters)?, den: read_formula(den, parameters)? }
        }
        None => {
            Entry { num: read_formula(text, parameters)?, den: Formula::constant(Rational::ONE) }
        }
    })
}
