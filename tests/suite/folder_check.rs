//! `check FOLDER` confirms what the files beside the certificate say, and no more than that.

use std::fs;
use std::path::PathBuf;

use dssynth::{Audit, Options, Verdict};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::certificate::leaves;
use crate::support::{dssynth, integrator, read, run};

const MANIFEST: &str = ".dssynth-files.json";

const ONE_LOOP: &str = "
name: lag
plant: {domain: z, num: [0.5], den: [1, -0.5], sample_time: 1, uncertainty: {num: 10%}}
controller: {num: [0.5, -0.25], den: [1, -1], structure: pi}
implementation: {int_bits: 4, frac_bits: 8, adc: {step: 0.125, range: [-8, 8]}, dac: {step: 0.25},
  actuator: [-3, 5], reference: [-7, 7]}
requirements: {pole_radius: 0.9, overshoot_percent: 20}";

pub const STATE_SPACE: &str = "
plant: {domain: z, a: [[1.25]], b: [[1]], sample_time: 1}
controller: {structure: state_feedback, k: [[0.75]]}
implementation: {int_bits: 4, frac_bits: 12}
safety: {initial: [1], states: [2], inputs: [3]}
requirements: {pole_radius: 0.9}";

const SS_FILE: &str = "implementation <8,8>\nstates = 1;\ninputs = 1;\noutputs = 1;\n\
    A = [0.9]\nB = [1]\nC = [1]\nD = [0]\ninputs = [-5,5]\nK = [0.3]\n";

const DSVERIFIER_FILE: &str = "#include <dsverifier.h>
digital_system controller = { .b = { 0.3 }, .b_size = 1, .a = { 1 }, .a_size = 1, .sample_time = 0.2 };
implementation impl = { .int_bits = 3, .frac_bits = 7 };
digital_system plant = { .b = { 0, 1 }, .b_uncertainty = { 0, 5 }, .b_size = 2, .a = { 1, -1 }, .a_size = 2 };";

struct Written(TempDir);

impl Written {
    fn by(command: &str, problem: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.run(&format!("{command} -"), problem);
        folder
    }

    fn run(&self, command: &str, stdin: &str) {
        let mut dssynth = dssynth();
        dssynth.current_dir(&self.0).args(command.split(' ')).args(["--out", "."]);
        let finished = run(dssynth.write_stdin(stdin));
        assert_eq!(finished.code, 0, "{command}: {}{}", finished.stdout, finished.stderr);
    }

    /// Without the checksums, so that only the certificate can expose an edit.
    fn without_checksums(command: &str, problem: &str) -> Self {
        let folder = Self::by(command, problem);
        fs::remove_file(folder.path(MANIFEST)).unwrap();
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn check(&self) -> Audit {
        dssynth::check_folder(&self.0, &Options::default()).unwrap()
    }

    fn replace(&self, name: &str, old: &str, new: &str) {
        let text = read(self.path(name));
        assert!(text.contains(old), "{old} is not in\n{text}");
        fs::write(self.path(name), text.replace(old, new)).unwrap();
    }

    #[track_caller]
    fn assert_holds(&self) -> Audit {
        let audit = self.check();
        assert_eq!(audit.verdict, Verdict::Proved, "{audit}");
        audit
    }

    /// With `content` for a while in the file `name`, which the reason must then name.
    #[track_caller]
    fn assert_refuted_with(&self, name: &str, content: &str) -> String {
        let written = read(self.path(name));
        fs::write(self.path(name), content).unwrap();
        let audit = self.check();
        fs::write(self.path(name), written).unwrap();
        assert_eq!(audit.verdict, Verdict::Refuted, "{content}");
        assert!(audit.reason.as_ref().unwrap().starts_with(name), "{audit}");
        audit.reason.unwrap()
    }
}

const VERIFY: &str = "verify --engine native";

#[test]
fn an_untouched_folder_of_any_kind_holds_with_either_line_end() {
    let plant = "plant: {domain: s, tf: 1/(s + 1)^2, sample_time: 0.1}\n";
    let pid = |word: &str| {
        format!(
            "{plant}controller: {{pid: {{kp: 1.1, ki: 0.7, kd: 0.1, tf: 0.2}}}}\nimplementation: {{{word}}}"
        )
    };
    let optimized = format!(
        "{plant}controller: {{structure: pi}}\nimplementation: {{word_bits: 16}}\n\
         requirements: {{sensitivity_peak: 1.6, disturbance_iae: 50}}\noptimize: disturbance_iae"
    );
    for (command, problem) in [
        (VERIFY, ONE_LOOP.into()),
        (VERIFY, STATE_SPACE.into()),
        (
            "synth --engine native --min-word",
            STATE_SPACE.replace("int_bits: 4, frac_bits: 12", "word_bits: 15"),
        ),
        ("synth --engine native --min-word", format!("{plant}implementation: {{word_bits: 15}}")),
        ("verify --engine native --initial-box 0.5 --state-box 4", SS_FILE.into()),
        (VERIFY, DSVERIFIER_FILE.into()),
        ("synth --engine one-stage", integrator("1")),
        ("synth --engine native", optimized),
        (VERIFY, pid("format: float32")),
        (VERIFY, pid("word_bits: 16, realization: sections")),
        (VERIFY, pid("word_bits: 16, setpoint_weights: {proportional: 0.3, derivative: 0}")),
    ] {
        let folder = Written::by(command, &problem);
        let audit = folder.assert_holds();
        assert!(audit.claims.iter().any(|claim| claim.starts_with("controller.yaml")), "{audit}");
        for subfolder in [".", "harnesses"].map(|name| folder.path(name)) {
            for path in subfolder.read_dir().into_iter().flatten().map(|e| e.unwrap().path()) {
                if path.is_file() {
                    fs::write(&path, read(&path).replace('\n', "\r\n")).unwrap();
                }
            }
        }
        assert_eq!(folder.assert_holds().to_string(), audit.to_string());
    }
}

#[test]
fn a_folder_that_the_library_saves_holds() {
    let problem = dssynth::Problem::parse(&integrator("1")).unwrap();
    let folder = Written(TempDir::new().unwrap());
    dssynth::verify(&problem, &Options::default()).unwrap().write_to(&folder.0).unwrap();
    assert!(folder.assert_holds().unconfirmed[0].contains("CBMC"));
}

#[test]
fn every_claim_in_the_result_is_derived_from_the_certificate() {
    let claims = [
        "/format",
        "/verdict",
        "/controller",
        "/exact",
        "/counterexample",
        "/reason",
        "/name",
        "/sample_time",
        "/requirements",
        "/signals",
        "/safety",
        "/pid",
        "/optimize",
        "/min_word",
        "/rounding/",
        "/warnings",
        "/version",
    ];
    let measured = ["worst_", "between_samples", "bounds_are_loose", "given"];
    for problem in [ONE_LOOP, STATE_SPACE] {
        let folder = Written::without_checksums(VERIFY, problem);
        folder.assert_holds();
        let text = read(folder.path("result.json"));
        let result: Value = serde_json::from_str(&text).unwrap();
        let mut places = leaves(&result, "");
        places.retain(|at| claims.iter().any(|claim| at.starts_with(claim)));
        places.retain(|at| !measured.iter().any(|word| at.contains(word)));
        // The reader's own warnings are not in a certificate, but that of saturation follows from it.
        places.retain(|at| {
            !at.starts_with("/warnings")
                || result.pointer(at).unwrap().to_string().contains("saturat")
        });
        assert!(places.len() > 30, "{places:?}");
        for place in places {
            let mut edited = result.clone();
            let value = edited.pointer_mut(&place).unwrap();
            *value = match &*value {
                Value::Number(n) if n.is_f64() => json!(n.as_f64().unwrap() * 0.999 + 1e-9),
                Value::Number(n) => json!(n.as_i64().unwrap() + 1),
                Value::Bool(flag) => json!(!flag),
                _ => json!("7"),
            };
            folder.assert_refuted_with("result.json", &edited.to_string());
        }
        let reason = folder.assert_refuted_with("result.json", &text.replacen("0.9,", "0.5,", 1));
        assert!(reason.contains("/requirements/0/") && reason.contains("0.5"), "{reason}");
        for start in [r#"{"verdict": "refuted","#, r#"{"certified": true,"#, ""] {
            folder.assert_refuted_with("result.json", &text.replacen('{', start, 1));
        }
    }
}

#[test]
fn every_number_in_the_problem_is_held_against_the_certificate() {
    for problem in [ONE_LOOP, STATE_SPACE] {
        let folder = Written::without_checksums(VERIFY, problem);
        let text = read(folder.path("controller.yaml"));
        let is_last_digit = |&(at, _): &(usize, &str)| {
            !text[at + 1..].starts_with(|c: char| c.is_ascii_digit() || c == '.')
        };
        for (at, _) in text.match_indices(|c: char| c.is_ascii_digit()).filter(is_last_digit) {
            let (before, after) = text.split_at(at + 1);
            folder.assert_refuted_with("controller.yaml", &format!("{before}1{after}"));
        }
        // A change that rounding would take away again.
        let coefficient = if problem == ONE_LOOP { "-0.25" } else { "0.75" };
        let nudged = text.replace(coefficient, &format!("{coefficient}00001"));
        assert!(folder.assert_refuted_with("controller.yaml", &nudged).contains("00001"));
    }
}

#[test]
fn what_cannot_be_derived_is_held_against_its_checksum_and_is_not_confirmed() {
    let folder = Written::by(VERIFY, ONE_LOOP);
    let mut result: Value = serde_json::from_str(&read(folder.path("result.json"))).unwrap();
    fs::write(folder.path("result.json"), result.to_string()).unwrap();
    let unconfirmed = folder.assert_holds().unconfirmed.join("\n");
    assert!(["margins", "report.html", "scripts"].iter().all(|word| unconfirmed.contains(word)));

    result["margins"]["phase_margin_deg"] = json!(89.0);
    folder.assert_refuted_with("result.json", &result.to_string());
    folder.assert_refuted_with("report.html", "Proved for any plant.");
    folder.assert_refuted_with("controller.yaml", &(read(folder.path("controller.yaml")) + "# ok"));
    folder.replace("closed_loop.py", "import", "import ");
    assert!(folder.assert_holds().warnings[0].contains("closed_loop.py"));

    fs::remove_file(folder.path("result.json")).unwrap();
    assert!(folder.assert_holds().unconfirmed[0].starts_with("result.json"));
}

#[test]
fn a_claim_that_cbmc_checked_the_code_needs_its_record_and_is_not_confirmed() {
    let by_cbmc = Written::without_checksums("verify --engine two-stage", &integrator("1"));
    assert!(by_cbmc.assert_holds().unconfirmed[0].contains("CBMC was not run again"));

    let folder = Written::without_checksums(VERIFY, &integrator("1"));
    let [header, result] = ["controller.h", "result.json"].map(|name| read(by_cbmc.path(name)));
    by_cbmc.assert_refuted_with("result.json", &read(folder.path("result.json")));
    folder.assert_refuted_with("result.json", &result);
    assert!(folder.assert_refuted_with("controller.h", &header).contains("CBMC"));
    fs::write(folder.path("result.json"), result).unwrap();
    folder.assert_refuted_with("controller.h", &header);

    // Neither the record of other code nor an answer that is no success will do.
    let other = Written::by("verify --engine two-stage", &integrator("0.5"));
    fs::rename(other.path("harnesses"), folder.path("harnesses")).unwrap();
    folder.assert_refuted_with("controller.h", &header);
    for entry in by_cbmc.path("harnesses").read_dir().unwrap() {
        let path = entry.unwrap().path();
        fs::write(&path, read(&path).replace("\"success\"", "\"failure\"")).unwrap();
    }
    assert_eq!(by_cbmc.check().verdict, Verdict::Refuted);
}

#[test]
fn a_folder_that_holds_its_own_problem_file_holds() {
    let folder = Written::by(VERIFY, &integrator("1"));
    // The second of these is already as it would be written.
    let written = read(folder.path("controller.yaml"));
    for problem in
        [integrator("0.3"), written.replace("num: [1]\n  den: [1]\n", "num: [0.5]\n  den: [1]\n")]
    {
        fs::write(folder.path("controller.yaml"), problem).unwrap();
        folder.run("verify controller.yaml --engine native", "");
        folder.assert_holds();
    }
}

#[test]
fn the_code_of_another_version_is_not_refuted() {
    for problem in [ONE_LOOP, STATE_SPACE] {
        let folder = Written::by(VERIFY, problem);
        folder.replace("controller.h", env!("CARGO_PKG_VERSION"), "0.0.1");
        assert_eq!(folder.check().verdict, Verdict::Unknown);
    }
}

#[test]
fn both_checkers_print_the_converters_and_ranges() {
    let folder = Written::by(VERIFY, ONE_LOOP);
    let mut alone = assert_cmd::Command::new(env!("CARGO_BIN_EXE_dssynth-check"));
    let printed = [
        run(alone.arg(folder.path("certificate.json"))),
        run(dssynth().args(["check", "--json"]).arg(folder.0.path())),
    ];
    for line in [
        "ADC          step 0.125, range -8 to 8",
        "DAC          step 0.25, range not stated",
        "actuator     -3 to 5",
        "reference    -7 to 7",
    ] {
        printed.iter().for_each(|each| assert!(each.stdout.contains(line), "{}", each.stdout));
    }
}
