//! Denominators that may have been copied without a0, as firmware headers list them.
//!
//! Such a list is as valid as any other, so the evidence is weighed: headers list one entry fewer
//! below than above, a stored a0 is a power of two, and a controller's own poles are inside the unit
//! circle or at z = 1.

use super::{FeedbackSign, causal};
use crate::analysis::roots::roots;
use crate::input::fault::{Fault, Parsed};
use crate::input::model;
use crate::kernel::model::{Domain, Transfer};
use crate::kernel::numeric::{
    Rational, ceiling_log2, decimal, magnitude, poly, power_of_two, ratio,
};

/// Coefficients that are printed to four digits can move a double pole at z = 1 this far out.
const LARGEST_POLE: f64 = 1.02;

/// A message shows a list up to this many characters.
const MAX_SHOWN: usize = 160;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Doubt {
    None,
    Slight,
    Strong,
}

/// Whether `den` has a root at z = 1, to the digits that a header prints.
fn integrates(den: &[Rational]) -> bool {
    magnitude(&poly::sum(den)) <= magnitude(&den[0]) * ratio(1, 1000)
}

fn is_power_of_two(x: &Rational) -> bool {
    magnitude(x) == power_of_two(ceiling_log2(&magnitude(x)))
}

fn with_leading_one(den: &[Rational]) -> Vec<Rational> {
    [&[Rational::ONE], den].concat()
}

/// Whether the entries look like the integers that firmware stores, rather than their values.
fn is_stored(den: &[Rational]) -> bool {
    den.iter().all(Rational::is_int) && magnitude(&den[0]) > 64.into()
}

/// How likely it is that `den` begins with a1. Its first entry is not zero.
fn doubt(Transfer { num, den }: &Transfer, domain: Domain, sign: Option<FeedbackSign>) -> Doubt {
    let (is_short, is_plus) = (num.len() == den.len() + 1, sign == Some(FeedbackSign::Plus));
    let stated_sign = sign.unwrap_or(FeedbackSign::Minus);
    // These two judge the controller that has a 1 in front.
    let completed = |sign: FeedbackSign| sign.applied_to(with_leading_one(den));
    let is_usable = |sign| roots(&completed(sign)).iter().all(|pole| pole.norm() <= LARGEST_POLE);
    let has_integrator = |sign| integrates(&completed(sign)) && is_usable(sign);
    // A file that states no sign may have left that out too.
    let mut signs = [stated_sign].into_iter().chain(sign.is_none().then_some(FeedbackSign::Plus));
    let is_negative = den[0] < Rational::ZERO;
    let strong_if = |condition| if condition { Doubt::Strong } else { Doubt::None };

    // The sign would then have no term to act on.
    let has_no_feedback = is_plus && den[1..].iter().all(Rational::is_zero);
    let is_shorter = num.len() > den.len();

    if has_no_feedback || is_shorter && has_integrator(stated_sign) {
        Doubt::Strong
    } else if integrates(&stated_sign.applied_to(den.clone())) {
        Doubt::None
    } else if is_shorter && is_negative && signs.clone().any(is_usable) {
        Doubt::Strong
    } else if is_power_of_two(&den[0]) {
        if is_plus && is_short && is_usable(stated_sign) { Doubt::Slight } else { Doubt::None }
    } else if is_short {
        strong_if(is_plus || is_negative || signs.any(is_usable))
    } else if is_plus {
        strong_if(is_stored(den) || is_usable(stated_sign))
    } else if is_negative && is_usable(stated_sign) && (domain != Domain::Z || sign.is_some()) {
        // In z and with no sign, a designed controller is written back with any a0.
        Doubt::Strong
    } else if den.len() > 1 && signs.any(has_integrator) {
        // A lag by backward differences looks the same, since its entries add up to 1.
        Doubt::Slight
    } else {
        Doubt::None
    }
}

fn shown(side: &[Rational]) -> String {
    let text = side.iter().map(decimal::exact).collect::<Vec<_>>().join(", ");
    text.get(..MAX_SHOWN).map_or_else(|| format!("[{text}]"), |start| format!("[{start}…]"))
}

fn may_lack_a0(den: &[Rational]) -> String {
    let first = decimal::rounded(&den[0], 12);
    format!("`den` may lack its leading a0: its first entry, {first}, could be a0 or a1")
}

fn as_a1(den: &[Rational]) -> String {
    if is_stored(den) {
        return "if it is a1, put in front of it the integer that stands for 1, with `domain: z^-1`".into();
    }
    format!("if it is a1, write `den: {}` with `domain: z^-1`", shown(&with_leading_one(den)))
}

/// Takes a controller's `num` and `den` as they are written. It refuses them where a0 is likely
/// left out, and returns a warning where that is only possible.
pub fn check(
    stated: &Transfer,
    domain: Domain,
    sign: Option<FeedbackSign>,
) -> Parsed<Option<String>> {
    if domain == Domain::S || stated.den[0].is_zero() {
        return Ok(None);
    }
    let message = may_lack_a0(&stated.den);
    let as_a1 = as_a1(&stated.den) + ", and the `feedback_sign` of your code";
    match doubt(stated, domain, sign) {
        Doubt::None => Ok(None),
        Doubt::Slight => {
            Ok(Some(format!("the controller's {message}; it is read as a0, and {as_a1}")))
        }
        Doubt::Strong => {
            let den = sign.unwrap_or(FeedbackSign::Minus).applied_to(stated.den.clone());
            let listed = Transfer { num: stated.num.clone(), den };
            let in_z = |domain| {
                let Transfer { num, den } = model::descending(&listed, domain);
                causal(&num, &den)
            };
            let Transfer { num, den } = in_z(domain).or_else(|_| in_z(Domain::ZInverse))?;
            Err(Fault::new(message).help(format!(
                "{as_a1}\nif it is a0, write `num: {}` and `den: {}` with `domain: z`, and no `feedback_sign`",
                shown(&num),
                shown(&den)
            )))
        }
    }
}

/// The warning for a plant or a sensor in powers of 1/z.
pub fn warning(what: &str, stated: &Transfer) -> Option<String> {
    let den = &stated.den;
    (!den[0].is_zero() && doubt(stated, Domain::ZInverse, None) == Doubt::Strong)
        .then(|| format!("the {what}'s {}; it is read as a0, and {}", may_lack_a0(den), as_a1(den)))
}

/// Takes a row of `sections` with six entries, whose fourth is not zero. CMSIS-DSP pads its rows in
/// Q15 to that length, and other headers end theirs with a gain.
pub fn check_row(row: &[Rational], sign: Option<FeedbackSign>) -> Parsed<()> {
    let den = sign.unwrap_or(FeedbackSign::Minus).applied_to(row[3..].to_vec());
    // A band-pass section has b1 = 0 too, and b2 = −b0.
    let is_padded =
        row[1].is_zero() && !row[2].is_zero() && magnitude(&row[0]) != magnitude(&row[2]);
    let is_plus = sign == Some(FeedbackSign::Plus);
    let is_usual = if is_padded && is_plus { den[0].is_one() } else { is_power_of_two(&den[0]) };
    if is_usual || integrates(&den) || !(is_padded || is_plus) {
        return Ok(());
    }
    let fourth = decimal::rounded(&row[3], 12);
    let divided: Vec<_> = row.iter().map(|c| c / &row[3]).collect();
    let without_a0 = match row[1].is_zero() {
        true => format!(
            "if the row is b0 0 b1 b2 a1 a2, as in CMSIS-DSP's Q15, write `{}`",
            shown(&[&row[..1], &row[2..]].concat())
        ),
        false => "if it has no a0, write only b0 b1 b2 a1 a2".into(),
    };
    Err(Fault::new(format!("this row may lack a0: its fourth entry, {fourth}, is an unusual one"))
        .help(format!(
            "{without_a0}, with `feedback_sign`\nif it is a0, divide the row by it: `{}`",
            shown(&divided)
        )))
}
