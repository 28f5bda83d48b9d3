//! Proofs and refutations of a loop in state space. `docs/state-space.md` gives the method.

mod closed_loop;
mod envelope;
mod gains;
mod impossible;
mod lyapunov;
mod obligation;
mod rounding;
mod statements;
mod witness;

use std::sync::Arc;

pub use closed_loop::{Change, ClosedLoop};
pub use gains::MAX_KNOTS;
pub use impossible::Candidate;
pub use obligation::{Claim, Established, Obligation, Passed, Piece, Shortfall, Step};
pub use rounding::{Clamp, CodeBounds};
pub use witness::{Cone, Escape, Failure, Witness};

use super::{Flaw, Proof, Subject};
use crate::kernel::model::state_space::{Arithmetic, Law, Scales, StateController, StateSpace};
use crate::kernel::model::{Problem, Requirement};
use crate::kernel::numeric::Rational;
use crate::kernel::numeric::matrix::{Matrix, TaylorMatrix};
use crate::kernel::numeric::taylor::Taylor;

/// A plant family, and a controller that fits it.
#[derive(Debug)]
pub struct Loop {
    origin: Arc<Subject>,
    space: StateSpace,
    controller: StateController,
    values: Law<Rational>,
    /// Encloses a, b, c and d of `Law::linear`.
    linear: [TaylorMatrix; 4],
    /// `None` if the code could overflow with the formats that were offered.
    arithmetic: Option<Arithmetic>,
}

impl Loop {
    pub fn new(origin: &Arc<Subject>, scales: Option<Scales>) -> Result<Arc<Self>, Flaw> {
        let problem = origin.problem();
        let both = problem.state_space.as_ref().zip(origin.controller().state_space());
        let (space, controller) = both
            .filter(|(space, controller)| controller.suits(space, problem.word()))
            .ok_or(Flaw::new("the controller does not have the problem's sizes and word"))?;
        let values = controller.values();
        Ok(Arc::new(Self {
            origin: origin.clone(),
            space: space.clone(),
            controller: controller.clone(),
            linear: values.linear().map(|matrix| enclosed(&matrix)),
            values,
            arithmetic: scales.and_then(|scales| Arithmetic::new(problem, controller, scales)),
        }))
    }

    /// The same loop, in code with these formats.
    pub fn with_scales(&self, scales: Scales) -> Result<Arc<Self>, Flaw> {
        Self::new(&self.origin, Some(scales))
    }

    pub fn problem(&self) -> &Problem {
        self.origin.problem()
    }

    pub fn space(&self) -> &StateSpace {
        &self.space
    }

    pub fn controller(&self) -> &StateController {
        &self.controller
    }

    pub fn arithmetic(&self) -> Option<&Arithmetic> {
        self.arithmetic.as_ref()
    }

    /// What a proof must establish, the poles first. `None` if a requirement has no meaning here.
    pub fn claims(&self) -> Option<Vec<Claim>> {
        let mut claims = vec![Claim::Poles];
        claims.extend(self.space.safety.as_ref().map(|_| Claim::Safety));
        for &requirement in
            self.problem().requirements.keys().filter(|&&r| r != Requirement::PoleRadius)
        {
            let at_input = [
                (Requirement::GainMarginDb, Claim::GainMargin as fn(usize) -> Claim),
                (Requirement::PhaseMarginDeg, Claim::PhaseMargin),
            ];
            let (_, claim) = at_input.into_iter().find(|(known, _)| *known == requirement)?;
            claims.extend((0..self.space.inputs()).map(claim));
        }
        Some(claims)
    }

    /// Every pole must lie strictly inside this radius, which is at most 1.
    pub fn pole_radius(&self) -> Rational {
        self.problem().pole_radius().clamp(Rational::ZERO, Rational::ONE)
    }

    /// Whether the controller can rest only where each integrated output has no error. A stable
    /// loop comes to rest under any constant load and reference that do not saturate it.
    ///
    /// At rest b·e + (a − I)·w = 0, so it is enough that those rows span each output's.
    pub fn integrates(&self) -> bool {
        let ([a, b, ..], order) = (self.values.linear(), self.values.order());
        let at_rest = b.beside(&a.minus(&Matrix::identity(order)));
        let spanned =
            |rows: Matrix<_>| at_rest.spans(&rows.beside(&Matrix::zeros(rows.rows(), order)));
        self.space.integrate.is_empty() || self.space.integrated_rows().is_some_and(spanned)
    }
}

fn enclosed(matrix: &Matrix<Rational>) -> TaylorMatrix {
    TaylorMatrix::new(&matrix.map(Taylor::rational), 0, 0)
}

/// All that the problem asks holds for the whole family, and the code cannot overflow.
#[derive(Clone, Debug)]
pub struct StateProof {
    subject: Arc<Loop>,
    arithmetic: Arithmetic,
    claims: Vec<Established>,
    /// `None` only for a certificate that has no claim about the gains.
    code_bounds: Option<CodeBounds>,
}

impl Proof {
    pub fn in_state_space(subject: &Arc<Loop>, claims: Vec<Established>) -> Result<Self, Flaw> {
        let needed =
            subject.claims().ok_or(Flaw::new("a requirement has no meaning in state space"))?;
        // Only `safety` depends on the formats of the code.
        let is_ours = |shown: &&Established| match shown.claim() {
            Claim::Safety => Arc::ptr_eq(shown.subject(), subject),
            _ => Arc::ptr_eq(&shown.subject().origin, &subject.origin),
        };
        let ours = || claims.iter().filter(is_ours);
        let shows = |claim: &Claim| ours().any(|shown| shown.claim() == *claim);
        let gains = ours().find(|shown| shown.claim().is_about_gains());
        if let Some(missing) = needed.iter().find(|claim| !shows(claim)) {
            return Err(Flaw(format!("{missing} is not shown")));
        }
        if claims.len() != needed.len() + usize::from(gains.is_some()) {
            return Err(Flaw::new("there are claims left over"));
        }
        if !subject.integrates() {
            return Err(Flaw::new(
                "the controller does not integrate each output under `integrate`",
            ));
        }
        let arithmetic = subject.arithmetic.clone().ok_or(Flaw::new("the code could overflow"))?;
        let code_bounds =
            gains.and_then(|all| CodeBounds::new(subject, &arithmetic, all.bounds()?));
        let state_space =
            Some(StateProof { subject: subject.clone(), arithmetic, claims, code_bounds });
        Ok(Self { subject: subject.origin.clone(), claims: Vec::new(), state_space })
    }

    pub fn state_space(&self) -> Option<&StateProof> {
        self.state_space.as_ref()
    }
}

impl StateProof {
    /// The proof that this is the content of.
    pub fn whole(&self) -> Proof {
        let subject = self.subject.origin.clone();
        Proof { subject, claims: Vec::new(), state_space: Some(self.clone()) }
    }

    pub fn subject(&self) -> &Loop {
        &self.subject
    }

    pub fn arithmetic(&self) -> &Arithmetic {
        &self.arithmetic
    }

    pub fn claims(&self) -> &[Established] {
        &self.claims
    }

    pub fn code_bounds(&self) -> Option<&CodeBounds> {
        self.code_bounds.as_ref()
    }

    /// Whether `code_bounds` may be many times the truth.
    pub fn is_rough(&self) -> bool {
        self.claims.iter().any(|shown| shown.claim() == Claim::RoughGains)
    }
}
