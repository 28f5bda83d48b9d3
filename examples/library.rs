//! Designs a speed controller through the library, then re-checks its proof.
//!
//! Run it with `cargo run --example library`. Give a folder to have the C code written there.

use dssynth::{Engine, Error, Options, Problem};

const MOTOR: &str = "
plant:
  domain: s
  tf: k / (tau*s + 1)
  parameters:
    k: {value: 2, tolerance: 20%}
    tau: {min: 0.4, max: 0.6}
  sample_time: 20 ms
implementation: {int_bits: 4, frac_bits: 12}
requirements: {phase_margin_deg: 60, steady_state_error_percent: 0}
";

fn main() -> Result<(), Error> {
    let mut options = Options::default();
    options.engine = Engine::Native;

    let outcome = dssynth::synthesize(&Problem::parse(MOTOR)?, &options)?;
    println!("verdict: {}", outcome.verdict());
    // Only a proved result has a controller and a certificate.
    let (Some(controller), Some(certificate)) = (outcome.controller(), outcome.certificate())
    else {
        println!("{}", outcome.reason().unwrap_or_default());
        return Ok(());
    };
    println!("{:?} / {:?} in {}", controller.num(), controller.den(), controller.format());
    println!("certificate: {}", dssynth::check(&certificate, &options)?.verdict);

    if let Some(folder) = std::env::args_os().nth(1) {
        for warning in outcome.write_to(folder)? {
            eprintln!("warning: {warning}");
        }
    }
    Ok(())
}
