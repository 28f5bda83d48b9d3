//! Affine forms with outward rounding.
