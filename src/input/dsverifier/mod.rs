//! DSVerifier's C files, translated into the tree of the same problem in YAML.

mod constant;
mod declarations;
mod preprocessor;
mod tokens;

use super::Reading;
use super::controller::causal;
use super::fault::{DECIMAL_COMMA, Fault, Parsed, Span, listed, quoted};
use super::limits::MAX_ORDER;
use super::tree::Node;
use super::values::whole;
use crate::kernel::numeric::{Rational, decimal};
use declarations::{Declaration, Declarations, Number};
use preprocessor::Preprocessor;
use tokens::Token;

/// Whether `text` is C: some line includes a header or declares one of DSVerifier's structs.
pub fn recognizes(text: &str) -> bool {
    text.lines().map(str::trim_start).any(|line| match line.strip_prefix('#') {
        Some(directive) => {
            let header = directive.strip_prefix("include").map(str::trim_start);
            header.is_some_and(|header| header.starts_with(['<', '"']) && header.contains(".h"))
        }
        None => line.split_once("digital_system").is_some_and(|(before, after)| {
            !before.contains([':', '#']) && after.starts_with([' ', '\t'])
        }),
    })
}

pub fn parse(text: &str, reading: &Reading, warnings: &mut Vec<String>) -> Parsed<Node> {
    let mut preprocessor = Preprocessor::new(&reading.defines)?;
    let tokens = preprocessor.run(text)?;
    let Declarations { plant, controller, implementation } =
        declarations::read(&tokens, &mut preprocessor.budget)?;
    // A plant that some condition leaves out is a case that was not selected.
    let is_alone = controller.is_some() && !declares(text, "digital_system plant");
    if plant.is_none() && !(is_alone && reading.plant_optional) {
        let fault = missing("digital_system plant", text, &preprocessor);
        let rounding = "add `digital_system plant = { ... };`; without it, only `dssynth verify` works, and shows what rounding does";
        return Err(if is_alone { fault.help(rounding) } else { fault });
    }
    let implementation =
        implementation.ok_or_else(|| missing("implementation impl", text, &preprocessor))?;
    for name in &preprocessor.undefined {
        warnings
            .push(format!("`{name}` is not defined and counts as 0; set it with -D {name}=VALUE"));
    }

    warnings.extend(unsupported_modes(&preprocessor));

    let mut sections = Vec::new();
    match (&plant, &controller) {
        (Some(plant), _) => {
            sections.push(("plant", plant_section(plant, controller.as_ref(), warnings)?))
        }
        (None, Some(alone)) => {
            let time = vec![("sample_time", sample_time(alone, None, warnings))];
            sections.push(("plant", Node::from_entries(time, &alone.name.span)));
        }
        (None, None) => {}
    }
    if let Some(controller) = &controller {
        sections.push(("controller", controller_section(controller, warnings)?));
    }
    let mut settings = word(&implementation, warnings);
    settings.extend(modes(&mut preprocessor)?);
    sections.push(("implementation", Node::from_entries(settings, &implementation.name.span)));
    Ok(Node::from_entries(sections, &plant.unwrap_or(implementation).name.span))
}

/// Whether any line begins `declaration`, selected or not. An `implementation` may have any name.
fn declares(text: &str, declaration: &str) -> bool {
    let (kind, name) = declaration.split_once(' ').unwrap_or_default();
    let is_it = |three: &[Token]| {
        three[0].text == kind
            && (three[1].text == name || kind == "implementation")
            && three[2].text == "="
    };
    tokens::lines(text).is_ok_and(|lines| lines.concat().windows(3).any(is_it))
}

/// The settings under which DSVerifier asks another question than the one that is answered here.
fn unsupported_modes(preprocessor: &Preprocessor) -> impl Iterator<Item = String> {
    let modes = [
        (
            "ARITHMETIC",
            "FIXEDBV",
            "the coefficients are rounded to fixed point; for floating point, run `dssynth convert` and put `format: float32` in place of `int_bits` and `frac_bits`",
        ),
        (
            "CONNECTION_MODE",
            "SERIES",
            "the controller is put in series with the plant; its poles and margins are the same in the feedback path, but the step response and the C code are not",
        ),
    ];
    modes.into_iter().filter_map(|(name, supported, instead)| {
        let setting = preprocessor.spelling_of(name).filter(|setting| *setting != supported)?;
        Some(format!("`{name}` is {}, which is not followed: {instead}", quoted(setting)))
    })
}

fn missing(declaration: &str, text: &str, preprocessor: &Preprocessor) -> Fault {
    let fault = Fault::new(format!("no `{declaration}` is declared"));
    match &preprocessor.selectors[..] {
        names @ [_, ..] if declares(text, declaration) => fault.help(format!(
            "select a case with -D NAME=VALUE; the file's conditions test {}",
            listed(names.iter().copied())
        )),
        _ => fault.help(format!("add `{declaration} = {{ ... }};`")),
    }
}

fn scalar(number: &Number) -> Node {
    Node::from_text(decimal::exact(&number.value), &number.span)
}

/// The entries get no places of their own, since the gaps between those would be read as commas.
fn list(values: &[Rational], unit: &str, span: &Span) -> Node {
    let entry = |x: &Rational| {
        Node::from_text(decimal::exact(x) + if x.is_zero() { "" } else { unit }, span)
    };
    Node::from_items(values.iter().map(entry).collect(), span)
}

/// The first `size` entries of an array, which C fills with zeros.
fn sized(numbers: &[Number], size: usize) -> Vec<Rational> {
    let mut values: Vec<Rational> = numbers.iter().map(|number| number.value.clone()).collect();
    values.resize(size, Rational::ZERO);
    values
}

/// The coefficients in `field`, which is `a` or `b`, and their place.
fn side(
    system: &Declaration,
    field: &str,
    warnings: &mut Vec<String>,
) -> Parsed<(Vec<Rational>, Span)> {
    let (name, numbers, size_field) = (&system.name, system.array(field), format!("{field}_size"));
    let size = match system.scalar(&size_field) {
        Some(size) => whole(&scalar(size), 1, MAX_ORDER + 1).map_err(|f| f.under(&size_field))?.0,
        None if numbers.is_empty() => return Err(name.fault(format!("`.{field}` is missing"))),
        None => numbers.len(),
    };
    let halves = |pair: &&[Number]| {
        pair[0].span.end + 1 == pair[1].span.start && pair.iter().all(|half| half.value.is_int())
    };
    if let Some(pair) = numbers.windows(2).find(halves).filter(|_| numbers.len() > size) {
        return Err(Fault::new(format!("`.{field}` has more entries than `.{size_field}` says"))
            .at(&(pair[0].span.start..pair[1].span.end))
            .help(DECIMAL_COMMA));
    }
    if size != numbers.len() && numbers.iter().any(|number| !number.value.is_zero()) {
        let action = if size < numbers.len() { "the rest are dropped" } else { "zeros follow" };
        let (name, count) = (name.text, numbers.len());
        warnings.push(format!(
            "`{name}.{size_field}` is {size}, but `{name}.{field}` has {count} entries; {action}"
        ));
    }
    let ends = numbers.first().zip(numbers.last());
    let span = ends.map_or(name.span.clone(), |(first, last)| first.span.start..last.span.end);
    Ok((sized(numbers, size), span))
}

fn plant_section(
    plant: &Declaration,
    controller: Option<&Declaration>,
    warnings: &mut Vec<String>,
) -> Parsed<Node> {
    let place = &plant.name.span;
    let (mut entries, mut uncertainty) =
        (vec![("domain", Node::from_text("z", place))], Vec::new());
    for (key, field) in [("num", "b"), ("den", "a")] {
        let (values, span) = side(plant, field, warnings)?;
        entries.push((key, list(&values, "", &span)));
        let percents = plant.array(&format!("{field}_uncertainty"));
        if let Some(first) = percents.iter().find(|percent| !percent.value.is_zero()) {
            uncertainty.push((key, list(&sized(percents, values.len()), "%", &first.span)));
        }
    }
    if !uncertainty.is_empty() {
        entries.push(("uncertainty", Node::from_entries(uncertainty, place)));
    }
    entries.push(("sample_time", sample_time(plant, controller, warnings)));
    Ok(Node::from_entries(entries, place))
}

/// Either struct may give it. Zero is what C makes of a field that is left out.
fn sample_time(
    plant: &Declaration,
    controller: Option<&Declaration>,
    warnings: &mut Vec<String>,
) -> Node {
    let stated = [Some(plant), controller].into_iter().flatten();
    let mut times =
        stated.filter_map(|system| system.scalar("sample_time")).filter(|t| !t.value.is_zero());
    let Some(time) = times.next() else {
        warnings.push("no `sample_time` is given, so times and frequencies assume 1 s".into());
        return Node::from_text("1", &plant.name.span);
    };
    if times.any(|other| other.value != time.value) {
        warnings
            .push("the controller's `sample_time` differs from the plant's, which is used".into());
    }
    scalar(time)
}

fn controller_section(controller: &Declaration, warnings: &mut Vec<String>) -> Parsed<Node> {
    let place = &controller.name.span;
    let ((num, num_span), (den, den_span)) =
        (side(controller, "b", warnings)?, side(controller, "a", warnings)?);
    let size = |side: &[Rational]| Node::from_text(side.len().to_string(), place);
    let mut entries = vec![("num_size", size(&num)), ("den_size", size(&den))];
    if causal(&num, &den).is_ok() {
        entries.extend([("num", list(&num, "", &num_span)), ("den", list(&den, "", &den_span))]);
    } else if den.iter().any(|c| !c.is_zero()) {
        warnings.push(
            "the controller is not causal, so only its sizes are used; `.a` must begin with a0"
                .into(),
        );
    }
    let percents = ["a_uncertainty", "b_uncertainty"].map(|field| controller.array(field));
    if percents.into_iter().flatten().any(|percent| !percent.value.is_zero()) {
        warnings.push("uncertainty on the controller is ignored, as it is by DSVerifier".into());
    }
    Ok(Node::from_entries(entries, place))
}

fn word(implementation: &Declaration, warnings: &mut Vec<String>) -> Vec<(&'static str, Node)> {
    let scale = implementation.scalar("scale").map(|scale| &scale.value);
    if scale.is_some_and(|scale| !scale.is_zero() && !scale.is_one()) {
        warnings.push("`scale` is ignored: the coefficients are taken as written".into());
    }
    let field = |key| Some((key, scalar(implementation.scalar(key)?)));
    ["int_bits", "frac_bits"].into_iter().filter_map(field).collect()
}

/// The rounding and the realization, which DSVerifier takes from macros.
fn modes(preprocessor: &mut Preprocessor) -> Parsed<Vec<(&'static str, Node)>> {
    let mut mode = |name, choices: &[(u8, &'static str)], allowed| {
        let choose = |value: Parsed<Rational>| {
            let chosen = value.ok().and_then(|x| choices.iter().find(|c| x == c.0.into()));
            chosen.map(|choice| choice.1).ok_or_else(|| {
                Fault::new(format!("this `{name}` is not supported")).help(format!("use {allowed}"))
            })
        };
        preprocessor.value_of(name).map(choose).transpose()
    };
    let rounding = mode("ROUNDING_MODE", &[(0, "nearest"), (1, "floor")], "ROUNDING or FLOOR")?;
    let direct = [(1, "df1"), (2, "df2"), (3, "tdf2")].into_iter();
    let forms =
        direct.chain((4..=6).map(|n| (n, "delta"))).chain((7..=12).map(|n| (n, "sections")));
    let allowed = "DFI, DFII, TDFII, a delta form such as DDFI, or a cascade such as CDFI";
    let form = mode("REALIZATION", &forms.collect::<Vec<_>>(), allowed)?;
    let entry = |(key, name): (_, Option<&str>)| Some((key, Node::from_text(name?, &(0..0))));
    let modes = [("rounding", rounding.or(Some("floor"))), ("realization", form)];
    Ok(modes.into_iter().filter_map(entry).collect())
}
