//! `dssynth simulate`.

use std::fs;

use super::{Build, NATIVE, PLANT, Table, filter, peak, pi_problem};
use crate::support::{Finished, dssynth, project_path, read, run};

#[test]
fn the_csv_is_the_compiled_code_in_a_loop_with_the_plant() {
    let keys = "adc: {step: 0.01}, dac: {step: 0.125}, actuator: ±1";
    let build = Build::new(&NATIVE, &pi_problem("", keys));
    let table = build.simulate(&["--reference", "square", "--amplitude", "2", "--samples", "80"]);
    let (commands, outputs) = (table.column::<f64>("command"), table.column::<f64>("output"));

    assert_eq!(table.column::<f64>("time")[79], 39.5);
    assert_eq!(table.column::<f64>("reference"), [[2.0; 20], [-2.0; 20]].concat().repeat(2));
    assert!(table.saturates() && peak(commands.clone()) == 1.0);
    assert!(commands.iter().all(|command| command % 0.125 == 0.0));
    assert!(peak(filter(PLANT, &commands).iter().zip(&outputs).map(|(a, b)| a - b)) < 1e-12);
    let misread = peak(table.column::<f64>("measurement").iter().zip(&outputs).map(|(a, b)| a - b));
    assert!(0.002 < misread && misread < 0.005_000_1);

    let errors = table.column::<i64>("stored_error");
    let compiled: Vec<i64> = build.with_controller(|step| errors.into_iter().map(step).collect());
    assert_eq!(compiled, table.column::<i64>("stored_command"));
}

#[test]
fn a_counterexample_diverges_where_the_nominal_loop_settles() {
    // The closed-loop pole is a − 1: 0.5 for the nominal plant, and up to 1.25.
    let problem = "\
        plant: {domain: z, tf: 1 / (z - a), parameters: {a: {value: 1.5, tolerance: 50%}}, \
                sample_time: 1}\n\
        controller: {num: [1], den: [1]}\n\
        implementation: {int_bits: 4, frac_bits: 4}";
    let last_output =
        |arguments| *Table::of(problem, arguments).column::<f64>("output").last().unwrap();
    assert!((last_output(&[]) - 2.0).abs() < 1e-3);
    assert!(last_output(&["--counterexample"]).abs() > 1e3);
}

#[test]
fn a_counterexample_shows_an_unstable_pole_that_the_controller_cancels() {
    let problem = read(project_path("tests/cases/verify/hidden_cancellation.yaml"));
    assert!(peak(Table::of(&problem, &["--counterexample"]).column("output")) > 1e6);
}

#[test]
fn a_continuous_plant_follows_its_own_solution_at_the_samples() {
    let problem = "\
        plant: {domain: s, num: [1], den: [1, 1], sample_time: 0.5, delay: 0.2}\n\
        controller: {num: [1], den: [1]}\n\
        implementation: {int_bits: 4, frac_bits: 4}";
    let outputs = Table::of(problem, &[]).column::<f64>("output");
    assert!((outputs[1] - (1.0 - (-0.3f64).exp())).abs() < 1e-12);
    assert!((outputs.last().unwrap() - 0.5).abs() < 1e-3);
}

#[test]
fn an_algebraic_loop_is_solved_within_each_sample() {
    let problem = "\
        plant: {domain: z, num: [3], den: [1], sample_time: 1}\n\
        controller: {num: [1], den: [1]}\n\
        implementation: {int_bits: 4, frac_bits: 4}";
    assert_eq!(Table::of(problem, &["--samples", "3"]).column::<f64>("output"), [0.75; 3]);
}

#[test]
fn a_problem_without_a_controller_is_synthesized_first() {
    let folder = tempfile::tempdir().unwrap();
    let (problem, csv) =
        (project_path("benchmarks/paper/09_Cruise.yaml"), folder.path().join("a.csv"));
    dssynth().arg("simulate").arg(problem).arg("--csv").arg(&csv).assert().success().stdout("");
    let table = Table(read(csv));
    assert!(!table.saturates() && peak(table.column("output")) > 0.0);
}

#[test]
fn a_mistake_is_named() {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in [("words", "1\n\ntwo\n"), ("fraction", "0.5\n"), ("empty", "")] {
        fs::write(folder.path().join(name), content).unwrap();
    }
    for (arguments, message) in [
        ("--counterexample", "no counterexample"),
        ("--plant=1", "from 0 to 0"),
        ("--parameter=m=2", "`m` is not among"),
        ("--samples=0", "--samples"),
        ("--amplitude=nan", "give a number"),
        ("--reference-file=words", "words:3"),
        ("--reference-file=empty", "must hold"),
        ("--errors=fraction", "not an integer"),
        ("--errors=absent", "cannot read"),
    ] {
        let mut command = dssynth();
        command.args(["simulate", "-", arguments]).current_dir(&folder);
        let Finished { code, stderr, .. } = run(command.write_stdin(pi_problem("", "")));
        assert!(code == 2 && stderr.contains(message), "{arguments}: {stderr}");
    }
}
