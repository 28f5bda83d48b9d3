//! Overflow, noise and saturation in the emitted code.
