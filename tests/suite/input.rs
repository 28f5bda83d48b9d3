//! Problem files through the binary: limits, the schema, and the preprocessor against gcc.

use std::fs;
use std::process::Command;

use crate::support::{PROGRAM, dssynth, problems_in, project_path, read, run, run_json};

fn plant(model: &str) -> String {
    let word = "implementation: {int_bits: 8, frac_bits: 8}";
    format!("{word}\nplant:\n  domain: s\n  sample_time: 1\n  {model}\n")
}

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

/// Short or shallow files that would take for ever, or all memory, if read without limits.
fn excessive_files() -> Vec<(&'static str, String)> {
    let names = joined(40, ", ", |i| format!("p{i}: 1 ± 1%"));
    let named = |model: String| plant(&format!("parameters: {{{names}}}\n  {model}"));
    let header = "#include <dsverifier.h>\n";
    let aliases = |i| format!("a{}: &a{} [{}]", i + 1, i + 1, format!("*a{i}, ").repeat(9));
    let doubled = |i| format!("#define M{} M{i} M{i} M{i} M{i}", i + 1);
    let dense = |entry: &dyn Fn(usize) -> String| {
        let rows = joined(64, "; ", |i| joined(64, " ", |j| entry(64 * i + j)));
        format!("a: [{rows}]\n  b: [{0}]\n  c: [{0}]", "1 ".repeat(64))
    };
    vec![
        ("size", format!("# {}", "x".repeat(1 << 20))),
        ("order", plant(&format!("num: [1]\n  den: [{}]", "1, ".repeat(66)))),
        ("long list", plant(&format!("num: [1]\n  den: [{}]", "1,".repeat(500_000)))),
        ("long row", plant(&format!("num: [1]\n  den: [{}]", "1 ".repeat(500_000)))),
        ("long number", plant(&format!("tf: 0.{}/s", "7".repeat(900_000)))),
        ("exponent", plant("tf: 1e999999999/s")),
        ("delay", plant("tf: 1/s\n  delay: 1e1000")),
        ("brackets", "[".repeat(1_000_000)),
        ("brackets among quotes", "[\"]\", ".repeat(150_000)),
        ("brackets after an apostrophe", format!("a: x - '\nb: {}", "[".repeat(900_000))),
        ("dashes", "- ".repeat(500_000)),
        ("parentheses", plant(&format!("tf: {}", "(".repeat(1_000_000)))),
        ("alias bomb", format!("a0: &a0 [x]\n{}", joined(30, "\n", aliases))),
        ("long alias", format!("a: &a {}\nb: [{}]", "x".repeat(500_000), "*a,".repeat(100_000))),
        ("alias of itself", "plant: &a {<<: *a}".into()),
        ("tower", plant("tf: (((9^999)^999)^999)^999/s")),
        ("tower of s", plant("tf: 1/((((((((s+1)^999)^999)^999)^999)^999)^999)^999)^999")),
        ("tower of a name", named("tf: (((p1^999)^999)^999)/s".into())),
        ("long sum", plant(&format!("tf: {}", joined(60_000, "+", |i| format!("1/{}", i + 1))))),
        ("many poles", plant(&format!("tf: {}", joined(50_000, "+", |i| format!("1/(s+{i})"))))),
        ("many factors", plant(&format!("tf: {}", joined(50_000, "*", |i| format!("(s+{i})"))))),
        ("product", named(format!("tf: 1/({})", joined(40, "*", |i| format!("(s+p{i})"))))),
        ("power of a sum", named(format!("tf: ({})^40/s", joined(40, "+", |i| format!("p{i}"))))),
        ("symbolic matrix", named(dense(&|i| format!("p{}", i * i % 37)))),
        ("wide matrix", plant(&dense(&|i| format!("1e{}", (i % 3 * 200) as i64 - 200)))),
        ("matrix of fractions", plant(&dense(&|i| format!("1/{}", 1_000_000_007 + i)))),
        ("many series", plant(&format!("tf: {}/s", joined(50_000, "*", |i| format!("sin({i})"))))),
        ("large argument", plant("tf: exp(1e900)/s")),
        (
            "tower of formulas",
            plant(&format!(
                "tf: p60/s\n  parameters: {{p0: 3, {}}}",
                joined(60, ", ", |i| format!("p{}: p{i}*p{i}", i + 1))
            )),
        ),
        ("macro bomb", format!("{header}{}\nM30", joined(30, "\n", doubled))),
        ("conditions", format!("{header}{}", "#if 1\n".repeat(100_000))),
        ("signs", format!("{header}#if {}1", "-".repeat(1_000_000))),
        ("product in C", format!("{header}#if {}1", "1e999*".repeat(100_000))),
    ]
}

#[test]
fn a_file_past_a_limit_is_refused_in_bounded_memory_and_processor_time() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (name, text) in excessive_files() {
        fs::write(&file, text).unwrap();
        let output = Command::new("sh")
            .args(["-c", "ulimit -v 1048576; ulimit -t 10; exec \"$0\" synth \"$1\""])
            .arg(PROGRAM)
            .arg(file.path())
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{name}: {message}");
        assert!(message.contains("limit") && message.len() < 1000, "{name}: {message}");
    }
}

#[test]
fn a_product_of_twelve_uncertain_factors_is_within_the_limits() {
    let names = joined(12, ", ", |i| format!("p{i}: 1 ± 1%"));
    let factors = joined(12, "*", |i| format!("(s+p{i})"));
    let problem = plant(&format!("parameters: {{{names}}}\n  tf: 1/({factors})"));
    let (code, sampled) = run_json(&["discretize"], &problem);
    assert_eq!((code, sampled["den"].as_array().unwrap().len()), (0, 13));
}

#[test]
fn a_file_of_two_readings_gets_no_verdict_until_it_is_mended() {
    for (case, doubt, (written, meant), verdict) in [
        ("den_without_a0", "a0", ("den: [", "den: [1, "), "proved"),
        ("prefix_apart_from_its_unit", "milli or metres", ("m Ohm", "mOhm"), "refuted"),
    ] {
        let problem = read(project_path(&format!("tests/cases/field/{case}.yaml")));
        let refusal = run(dssynth().args(["verify", "-"]).write_stdin(&*problem));
        assert!(refusal.code == 2 && refusal.stderr.contains(doubt), "{}", refusal.stderr);
        let mended = problem.replace(written, meant);
        assert_eq!(run_json(&["verify", "--engine", "native"], &mended).1["verdict"], verdict);
    }
}

#[test]
fn an_endless_stream_is_refused() {
    dssynth().args(["synth", "/dev/zero"]).assert().code(2);
}

#[test]
fn the_schema_accepts_the_project_s_problems_and_refuses_a_misspelt_key() {
    let script = "
import json, sys, jsonschema, yaml
schema = json.load(open(sys.argv[1]))
jsonschema.Draft7Validator.check_schema(schema)
validator = jsonschema.Draft7Validator(schema)
for path in sys.argv[2:]:
    problem = yaml.safe_load(open(path, encoding='utf-8'))
    validator.validate(problem)
    assert not validator.is_valid(problem | {'requirements': {'overshoot': 1}})
";
    let folders = ["benchmarks/paper", "benchmarks/plants", "tests/cases/verify"];
    let output = Command::new("python3")
        .args(["-c", script])
        .args(["docs/problem.schema.json", "templates/starter.yaml"].map(project_path))
        .args(folders.into_iter().flat_map(problems_in))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

fn condition(random: &mut fastrand::Rng, depth: u8) -> String {
    let leaves = ["0", "1", "2", "7", "A", "B", "UNSET", "defined(A)", "defined UNSET", "0x1f"];
    let operators =
        ["+", "-", "*", "==", "!=", "<", ">=", "&&", "||", "&", "|", "^", "% 3 +", "/ 2 -"];
    if depth == 0 {
        return random.choice(leaves).unwrap().into();
    }
    let (left, right) = (condition(random, depth - 1), condition(random, depth - 1));
    match random.u8(..8) {
        0 => format!("{} ({left})", random.choice(["!", "-", "~"]).unwrap()),
        1 => format!("({left} ? {right} : 1 << 2)"),
        _ => format!("{left} {} {right}", random.choice(operators).unwrap()),
    }
}

#[test]
fn conditions_select_what_gcc_selects() {
    let mut random = fastrand::Rng::with_seed(5);
    let branch = |_| {
        let (first, second) = (condition(&mut random, 3), condition(&mut random, 2));
        format!("#if ({first}) % 2\n1,\n#elif {second}\n2,\n#else\n3,\n#endif\n")
    };
    let source = format!(
        "#define A 1 + B\nimplementation impl = {{ .int_bits = 8, .frac_bits = 8 }};\n\
         digital_system plant = {{ .b = {{ 1 }}, .a = {{\n{}}} }};\n",
        (0..64).map(branch).collect::<String>()
    );
    let convert = |source: Vec<u8>| {
        let mut command = dssynth();
        let run = command.args(["convert", "-", "-D", "B=-3"]).write_stdin(source);
        String::from_utf8(run.assert().success().get_output().stdout.clone()).unwrap()
    };
    let mut gcc = assert_cmd::Command::new("gcc");
    let by_gcc = gcc.args(["-E", "-P", "-DB=-3", "-"]).write_stdin(source.clone()).unwrap().stdout;
    let ours = convert(source.into());
    assert_eq!(ours, convert(by_gcc));
    assert!(["1, ", "2, ", "3, "].iter().all(|taken| ours.contains(taken)));
}
